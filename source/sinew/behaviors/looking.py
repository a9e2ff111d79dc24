"""Looking at a point with the head and the eyes, whatever the rest of the body does."""

import torch

from sinew.behaviors.standing import HEAD, Standing
from sinew.control.state import BodyState
from sinew.motion.scene.props import SKULL
from sinew.rotations import angle_between, from_euler, inverse, multiply, rotate, yaw_and_pitch
from sinew.vision.globes import Globes
from sinew.vision.oculomotor import Oculomotor

FARTHEST = (1.15, 0.6, 0.0)
"""The most by which the head then turns, nods and rolls, in radians. The eyes do the rest."""
SHARE = 0.85
"""The head's share of a turn."""
TURNING, FASTEST = 0.2, 2.5
"""The time constant with which it follows, in seconds, and its greatest speed in rad/s."""
AHEAD = (10.0, 0.0, -0.5)
"""With nothing to look at, the eyes rest on this point, in metres from the head."""


class Looking(Standing):
    """Call :meth:`look` each step, once the head's goal faces the way that the body does.

    Attributes:
        looking: Which instances have something to look at, (N,), and that point in the world, ``sight`` (N, 3).
        eyes: What drives the globes.
        head: The head's yaw, pitch and roll from that goal, in radians, (N, 3).
        turned: What those are to be while it looks at nothing, (N, 3).
        nod: What talking adds to those, (3,), and the ``glance`` (3,) of eyes that look at nothing.
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        self.eyes, self._skull = (
            Oculomotor(Globes(state.count, state.device), dt),
            state.links[state.rig.link_of(SKULL)],
        )
        self.looking, self.sight, self.head = self.zeros().bool(), self.zeros(3), self.zeros(3)
        self.turned, (self.nod, self.glance) = self.zeros(3), self.tensor([[0.0] * 3] * 2)
        self._farthest, self._ahead = self.tensor(FARTHEST), self.tensor(AHEAD)

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        self.looking[instances], self.head[instances] = False, 0.0
        self.eyes.reset(instances)

    def gaze_error(self) -> torch.Tensor:
        """The angle between the line of sight and the way to ``sight``, in radians, (N,)."""
        return angle_between(self.eyes.gaze, self.sight - self.eyes.origin)

    def look(self) -> None:
        """Move the eyes, and turn the head's goal."""
        skull, looking = self.state.link_poses()[:, self._skull], self.looking[:, None]
        ahead = rotate(from_euler(self.glance), self._ahead)
        point = torch.where(looking, self.sight, skull[:, :3] + rotate(skull[:, 3:], ahead))
        self.eyes.step(skull, self.state.link_velocities()[:, self._skull, 3:], point)
        facing = self.goals.rotation[:, HEAD]
        way = rotate(inverse(facing), self.local(self.sight) - self.actual.position[:, HEAD])
        towards = (SHARE * yaw_and_pitch(way).nan_to_num()).clamp(-self._farthest, self._farthest)
        wanted = torch.where(looking, towards, self.turned) + self.nod
        self.head += self.dt * ((wanted - self.head) / TURNING).clamp(-FASTEST, FASTEST)
        facing.copy_(multiply(facing, from_euler(self.head)))
