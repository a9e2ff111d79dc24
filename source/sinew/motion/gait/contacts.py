"""When the walker's feet are on the ground in a stride, and how fast the ground passes under them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import label

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.errors import SinewError
from sinew.motion.gait.strides import COLUMNS, STEPS

_LANDING, _LEAVING = 0.5, 0.6
"""A foot is down from when its heel or toe slows to the first share of the gait's speed until it passes the second."""
_FLAT = (0.25, 0.45)
"""The part of a stance in which heel and toe are both down, in a walk and in most runs."""
_ON_TOE = (0.2, 0.7)
_LEAST_SPEED = 0.15


@dataclass(frozen=True)
class Stance:
    """A foot's time on the ground: its first sample in the stride, and how many it lasts."""

    start: int
    length: int

    def samples(self, first: float = 0.0, last: float = 1.0) -> np.ndarray:
        """Its places in the stride, between two shares of its length."""
        return (self.start + np.arange(round(first * self.length), round(last * self.length))) % STEPS


def sole_points(walker: Body, stride: Array) -> Array:
    """The underside of the right and left heel and toe in metres, (S, 2, 2, 3), over ``stride`` (S, 14)."""
    poses = np.tile(walker.default_pose, (len(stride), 1))
    poses[:, [walker.coordinate_index[name] for name in COLUMNS]] = stride
    frames, points = bone_frames(walker, poses), []
    for bone in (walker.bone_index[f"{name}_{side}"] for side in "rl" for name in ("calcn", "toes")):
        spheres = walker.bones[bone].contacts
        center = np.mean([sphere.position for sphere in spheres], axis=0)
        points.append(transform(frames[:, bone], center) - [0.0, spheres[0].size[0], 0.0])
    return np.stack(points, axis=1).reshape(len(stride), 2, 2, 3)


def find_stances(soles: Array, period: float, source: str) -> tuple[list[Stance], float]:
    """The right and left stance, and the speed in m/s at which the feet then move back, from ``sole_points``."""
    velocities = (np.roll(soles, -1, axis=0) - np.roll(soles, 1, axis=0)) * STEPS / (2 * period)
    lowest = np.argsort(soles[:, :, 0, 1], axis=0)[: STEPS // 5]
    speed = -float(np.median(np.take_along_axis(velocities[:, :, 1, 0], lowest, axis=0)))
    stances = []
    for _ in range(2):
        if speed < _LEAST_SPEED:
            raise SinewError(f"{source}: no walk or run, as the steps go backwards, sideways or nowhere.")
        slips = np.hypot(velocities[..., 0] + speed, velocities[..., 1]).min(axis=2) / speed
        stances = [_stance(slip, source) for slip in slips.T]
        backwards = [velocities[stance.samples(*_ON_TOE), side, 1, 0] for side, stance in enumerate(stances)]
        speed = -float(np.concatenate(backwards).mean())
    return stances, speed


def _stance(slip: Array, source: str) -> Stance:
    """The longest stretch in which a foot is slow over the ground, given that speed over the gait's, (STEPS,)."""
    swing = int(slip.argmax())
    slip, stretches = np.roll(slip, -swing), np.zeros(STEPS, dtype=int)
    label(slip < _LEAVING, output=stretches)
    longest = np.bincount(stretches[slip < _LANDING], minlength=1).argmax()
    down = np.flatnonzero((stretches == longest) & (slip < _LEAVING))
    down = down[np.maximum.accumulate(slip[down] < _LANDING)]
    if not 0.1 * STEPS < len(down) < 0.9 * STEPS:
        raise SinewError(f"{source}: no walk or run, as the feet do not stand and swing in turn.")
    return Stance((swing + int(down[0])) % STEPS, len(down))


def level_soles(stride: Array, soles: Array, stances: list[Stance]) -> None:
    """Offset each ankle in ``stride`` (STEPS, 14) so that its sole is flat in mid-stance."""
    for side, stance in enumerate(stances):
        heel, toe = soles[stance.samples(*_FLAT), side].mean(axis=0)
        ahead, above, _ = toe - heel
        stride[:, COLUMNS.index(f"ankle_angle_{'rl'[side]}")] -= np.arctan2(above, ahead)
