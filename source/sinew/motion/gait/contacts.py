"""When the walker's feet are on the ground in a stride, and how fast the ground passes under them."""

from dataclasses import dataclass

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.errors import SinewError
from sinew.motion.gait.strides import COLUMNS, STEPS
from sinew.motion.signals import harmonics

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
    rough = harmonics(soles.reshape(STEPS, -1), 3).reshape(soles.shape).mean(axis=2)
    # The first guess is from a foot's foremost place to its hindmost (Zeni et al. 2008). It must be low then.
    stances = [Stance(int(x.argmax()), int(x.argmin() - x.argmax()) % STEPS) for x in rough[..., 0].T]
    lifts = [y.mean() - y[stance.samples()].mean() for stance, y in zip(stances, rough[..., 1].T, strict=True)]
    speed = _speed(soles, stances, period, source) * np.sign(sum(lifts))
    for _ in range(3):
        if speed < _LEAST_SPEED:
            raise SinewError(f"{source}: no walk or run, as the steps go backwards, sideways or nowhere.")
        stances = [_stance(soles[:, side, :, :2] * STEPS / (speed * period), stances[side]) for side in range(2)]
        speed = _speed(soles, stances, period, source)
    return stances, speed


def _speed(soles: Array, stances: list[Stance], period: float, source: str) -> float:
    """How fast the toes move back while they stand, in m/s."""
    if not all(0.1 * STEPS < stance.length < 0.9 * STEPS for stance in stances):
        raise SinewError(f"{source}: no walk or run, as the feet do not stand and swing in turn.")
    velocities = (np.roll(soles, -1, axis=0) - np.roll(soles, 1, axis=0)) * STEPS / (2 * period)
    backwards = [velocities[stance.samples(*_ON_TOE), side, 1, 0] for side, stance in enumerate(stances)]
    return -float(np.concatenate(backwards).mean())


def _stance(foot: Array, guess: Stance) -> Stance:
    """A foot's stance, from its heel and toe (STEPS, 2, 2) forwards and up, in what the ground travels in a sample.

    A little noise in the angles is a large speed, but a small distance. So each end of the stance is found by the
    distance from where the foot stood: it is where that starts to grow for good at the speed that marks the end.
    """
    middle, half = guess.start + guess.length // 2, np.arange(STEPS // 2)
    ends = []
    for way, limit, flat in ((-1, _LANDING, (0.1, 0.45)), (1, _LEAVING, (0.45, 0.8))):
        path = foot[(middle + way * half) % STEPS] + np.outer(way * half, [1, 0])[:, None]
        stood = foot[guess.samples(*flat)].mean(axis=0) + np.array([(np.mean(flat) - 0.5) * guess.length, 0])
        end = int((np.linalg.norm(path - stood, axis=2) - limit * half[:, None]).argmin(axis=0).max())
        # The speed itself is more exact, where it agrees.
        slow = np.linalg.norm(np.gradient(path, axis=0), axis=2).min(axis=1) < limit
        crossings = np.flatnonzero(slow[:-1] & ~slow[1:] & (np.abs(half[:-1] - end) <= 0.02 * STEPS))
        ends.append(int(min(crossings, key=lambda at: abs(at - end), default=end)))
    return Stance((middle - ends[0]) % STEPS, sum(ends) + 1)


def level_soles(stride: Array, soles: Array, stances: list[Stance]) -> None:
    """Offset each ankle in ``stride`` (STEPS, 14) so that its sole is flat in mid-stance."""
    for side, stance in enumerate(stances):
        heel, toe = soles[stance.samples(*_FLAT), side].mean(axis=0)
        ahead, above, _ = toe - heel
        stride[:, COLUMNS.index(f"ankle_angle_{'rl'[side]}")] -= np.arctan2(above, ahead)
