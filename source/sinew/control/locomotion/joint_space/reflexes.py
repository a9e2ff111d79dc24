"""The built-in reflexes, on which the policy builds. They ask muscles for moments, and cannot walk on their own.

In the legs they are those of SIMBICON (Yin et al. 2007): joints follow the reference, the standing hip rights the
trunk, and the swinging hip puts the foot where the body is falling. Above the pelvis they hold its posture.
"""

from functools import partial

import numpy as np
import torch

from sinew.control.locomotion.joint_space.motion_library import MotionLibrary, TrackingErrors
from sinew.control.locomotion.legs import LegState
from sinew.tensors import floats

MASS = 75.0
"""The gains are for a body of this many kilograms, and grow with its mass."""
GAINS = {
    "hip_flexion": ((80.0, 7.0, 22.0), (30.0, 0.0, 28.0)),
    "hip_adduction": ((110.0, 10.0, 18.0), (0.0, 0.0, 22.0)),
    "hip_rotation": ((12.0, 0.4, 3.0), (50.0, 2.5, 10.0)),
    "knee_angle": ((45.0, 3.0, 9.0), (150.0, 6.0, 28.0)),
    "ankle_angle": ((18.0, 0.0, 3.0), (70.0, 1.0, 22.0)),
    "subtalar_angle": ((10.0, 0.0, 1.5), (30.0, 0.3, 6.0)),
}
"""In swing and in stance: stiffness (N m/rad), damping (N m s/rad), and the moment of an action of 1 (N m)."""
RIGHTING = (230.0, 26.0)
"""The stiffness and damping with which a standing hip rights the trunk."""
STEPS = (0.15, 0.42, 0.9), (0.1, 0.24, 0.0)
"""Walking and running: radians of swinging hip per m/s too fast, per m/s sideways, per metre off the other foot."""
BRAKING = 60.0
"""The standing ankle's push for each m/s too fast, in N m."""
SETTLING, MOST_SAG = 1.0, 0.3
"""Above the pelvis a lasting error is made up for within these seconds, up to that of so many radians."""


class BalanceReflexes:
    """Gives the moments that N instances' J driven joints should add to the CPG's."""

    def __init__(self, library: MotionLibrary, mass: float, count: int, step: float, device: str) -> None:
        tensor = partial(floats, device=device)

        roles, known = library.legs.roles, library.musculature
        self._scale, self._step, self._signs = mass / MASS, step, library.signs
        self._gains = tensor([GAINS[role] for role in roles * 2]).permute(1, 2, 0)
        self._sides = tensor(np.repeat(np.eye(2), len(roles), axis=1))
        self._flexion, adduction, self._ankle = (
            tensor([role == each for role in roles * 2]) for each in ("hip_flexion", "hip_adduction", "ankle_angle")
        )
        self._steps = tensor(STEPS)
        self._aside = adduction * (self._sides[0] - self._sides[1])
        self._stiffness, self._damping = tensor(known.stiffness), tensor(known.damping)
        self.sag = torch.zeros(count, len(known.stiffness), device=device)

    def moments(
        self, errors: TrackingErrors, state: LegState, reflex: torch.Tensor, gain: torch.Tensor
    ) -> torch.Tensor:
        """In N m and the coordinates' signs, (N, J). ``reflex`` (N, L) is the policy's; ``gain`` (N, 1) scales all."""
        swing = (1 - 2.5 * errors.reference.loads).clamp(0, 1) @ self._sides
        stance = (state.ground_force[..., 2] / 0.7).clamp(0, 1) @ self._sides
        tip = errors.lean[:, :1] * self._flexion + errors.lean[:, 1:] * self._aside
        tipping = state.spin[:, 1:2] * self._flexion - state.spin[:, :1] * self._aside
        hurry, drift = errors.velocity[:, :1].clamp(-0.7, 0.7), errors.velocity[:, 1:2]
        off_foot = -errors.feet[..., 1].flip(1) @ self._sides
        ahead, aside, out = torch.lerp(self._steps[0], self._steps[1], errors.reference.running).split(1, dim=1)
        step = ahead * hurry * self._flexion + (aside * drift + out * off_foot) * self._aside
        (swing_spring, swing_damper, swing_reach), (spring, damper, reach) = self._gains
        swinging = swing_spring * (tip + step - errors.angles) + swing_damper * (tipping - errors.speeds)
        standing = -spring * errors.angles - damper * errors.speeds
        balancing = RIGHTING[0] * tip + RIGHTING[1] * tipping + BRAKING * hurry * self._ankle
        legs = torch.lerp(standing + reach * reflex, swinging + swing_reach * reflex, swing) - stance * balancing
        legs = gain * self._scale * self._signs * legs
        if not self.sag.shape[1]:
            return legs
        self.sag = (self.sag + errors.upper_angles * self._step / SETTLING).clamp(-MOST_SAG, MOST_SAG)
        holding = (errors.upper_angles + self.sag) * self._stiffness + errors.upper_speeds * self._damping
        return torch.cat([legs, -gain * holding], dim=1)
