"""How a face feels about what the eyes perceive."""

import torch

from sinew.rotations import angle_between
from sinew.vision.eyes import Gaze

PLEASED = {"AU12": 0.75, "AU06": 0.45, "AU25": 0.5}
SURPRISED = {"AU01": 0.9, "AU02": 1.0, "AU05": 0.85, "AU25": 0.3, "AU26": 0.7}
LOOMING = (0.6, 1.2)
"""The target's speed of approach over its distance, in 1/s, at which surprise begins and is full."""
FOVEA = 0.05
"""The target is being followed while it seems this near the line of sight, in radians."""
FAMILIAR, MISSED = 0.4, 0.1
"""The seconds for which a target must be seen before it can surprise, and unseen before it is lost."""
WARMING, STARTLING, CALMING = 0.8, 0.06, 0.6
"""The time constants of pleasure, and of surprise as it rises and falls, in seconds."""


class Mood:
    """Pleasure grows while the eyes follow their target. Surprise takes its place when the target looms or is lost.

    Attributes:
        pleasure: From 0 to 1, (N,), as is ``surprise``.
    """

    def __init__(self, count: int, device: str, step: float) -> None:
        self._state, self._step = torch.zeros(4, count, device=device), step
        self.pleasure, self.surprise, self._seen, self._unseen = self._state

    def reset(self, instances: torch.Tensor) -> None:
        """Calm K instances."""
        self._state[:, instances] = 0.0

    def step(self, gaze: Gaze) -> None:
        """Move on by a step."""
        offset, step, (mild, stark) = gaze.target - gaze.origin, self._step, LOOMING
        self._unseen[:] = (self._unseen + step) * ~gaze.seen
        self._seen[:] = (self._seen + step * gaze.seen) * (self._unseen < FAMILIAR)
        approach = -(gaze.target_velocity * offset).sum(dim=1) / offset.square().sum(dim=1).clamp(min=1e-4)
        alarm = torch.where(gaze.seen, ((approach - mild) / (stark - mild)).clamp(0.0, 1.0), self._unseen > MISSED)
        alarm = alarm.nan_to_num() * (self._seen > FAMILIAR)
        self.surprise.lerp_(alarm, torch.where(alarm > self.surprise, step / STARTLING, step / CALMING))
        following = gaze.seen & (angle_between(offset, gaze.direction) < FOVEA)
        self.pleasure.lerp_(following.float(), step / WARMING).clamp_(max=1 - self.surprise)
