"""Finding the steady strides of a recording, and their mean."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.motion.signals import FEWEST_FRAMES, harmonics, resample, smooth

JOINTS = tuple(
    f"{name}_{side}" for side in "rl" for name in ("hip_flexion", "hip_adduction", "knee_angle", "ankle_angle")
)
ROOT = ("pelvis_tilt", "pelvis_list", "pelvis_rotation", "pelvis_tx", "pelvis_ty", "pelvis_tz")
COLUMNS = (*ROOT, *JOINTS)
STEPS = 400
"""The samples in a mean stride: enough to place a foot strike to a few milliseconds."""

_HARMONICS = 10
_LEAST_SWING = np.radians(20)
_PERIODS = (0.35, 3.0)
_FEWEST_FRAMES_A_STRIDE = 12
_WIDEST_SEAM = np.radians(12)


@dataclass(frozen=True, eq=False)
class LegMotion:
    """A pelvis and two legs over T frames, in the walker's axes (x forwards, y up, z right) and signs.

    Args:
        source: The file, for messages.
        times: Seconds, (T,).
        attitudes: The pelvis's rotation matrices, (T, 3, 3).
        places: The pelvis's position in metres, (T, 3).
        joints: The angles named by ``JOINTS`` in radians, (T, 8).
    """

    source: str
    times: Array
    attitudes: Array
    places: Array
    joints: Array


class NoCycleError(SinewError):
    """A motion that is no steady walk or run."""


def find_strides(motion: LegMotion) -> Array:
    """The start and end times (N, 2) of the full strides that are like the usual one, all cut at the same phase."""
    times = motion.times
    split = motion.joints[:, JOINTS.index("hip_flexion_r")] - motion.joints[:, JOINTS.index("hip_flexion_l")]
    if len(times) >= FEWEST_FRAMES and np.ptp(split) < _LEAST_SWING:
        raise NoCycleError(f"{motion.source}: no walk or run, as the legs do not swing in turn.")
    choices = []
    if len(times) >= FEWEST_FRAMES:
        split, rate, _ = smooth(times, split - split.mean(), cutoff=4.0)
        turns = np.maximum.accumulate(np.unwrap(np.arctan2(-rate / rate.std(), split / split.std()))) / (2 * np.pi)
        for offset in (np.arange(40) + 0.5) / 40:
            cuts = np.interp(np.arange(turns[0] + offset, turns[-1], 1.0), turns, times)
            choices.append(_steady(motion, split, np.stack([cuts[:-1], cuts[1:]], axis=1)))
    if not any(len(strides) for strides, _ in choices):
        raise NoCycleError(
            f"{motion.source}: no full cycle of a steady walk or run in its {times[-1] - times[0]:.2f} s."
            f" A cycle is two steps, in {_PERIODS[0]:g} to {_PERIODS[1]:g} s and {_FEWEST_FRAMES_A_STRIDE} frames"
            " or more."
        )
    return max(choices, key=lambda choice: (len(choice[0]), -choice[1]))[0]


def _steady(motion: LegMotion, split: Array, strides: Array) -> tuple[Array, float]:
    """Those ``strides`` (N, 2) that are no start, stop or stumble, and how far from their start they end (rad)."""
    frames = np.searchsorted(motion.times, strides)
    swings = np.array([np.ptp(split[start : end + 1]) for start, end in frames])
    seams = np.sqrt(np.mean(np.diff(resample(motion.times, motion.joints, strides), axis=1) ** 2, axis=(1, 2)))
    periods = strides[:, 1] - strides[:, 0]
    kept = (swings > _LEAST_SWING) & (seams < _WIDEST_SEAM) & (periods > _PERIODS[0]) & (periods < _PERIODS[1])
    kept &= frames[:, 1] - frames[:, 0] >= _FEWEST_FRAMES_A_STRIDE
    if not kept.any():
        return strides[kept], np.inf
    kept &= seams < 2 * np.quantile(seams[kept], 0.25) + np.radians(1.5)
    usual = np.flatnonzero(kept)[np.argsort(swings[kept])[kept.sum() // 2]]
    kept &= (np.abs(periods / periods[usual] - 1) < 0.15) & (np.abs(swings / swings[usual] - 1) < 0.15)
    return strides[kept], float(seams[kept].mean())


def mean_stride(motion: LegMotion, strides: Array) -> Array:
    """The ``COLUMNS`` (STEPS, 14) over the mean of ``strides`` (N, 2), facing forwards and on the spot."""
    return harmonics(np.mean([_stride(motion, start, end) for start, end in strides], axis=0), _HARMONICS)


def _stride(motion: LegMotion, start: float, end: float) -> Array:
    """One stride (STEPS, 14), less its travel and turning, and made to end where it starts."""
    times, ramp = np.linspace(start, end, STEPS + 1), np.linspace(-0.5, 0.5, STEPS + 1)
    attitudes = resample(motion.times, motion.attitudes, times)
    yaw = np.unwrap(np.arctan2(attitudes[:, 0, 2], attitudes[:, 2, 2]))
    straighten = Rotation.from_rotvec(np.outer(yaw.mean() + ramp * (yaw[-1] - yaw[0]), [0.0, -1.0, 0.0]))
    places = resample(motion.times, motion.places, times)
    path = np.cumsum(straighten.apply(np.gradient(places, axis=0)), axis=0)
    angles = (straighten * Rotation.from_matrix(attitudes)).as_euler("ZXY")
    values: Array = np.hstack([angles, path - path.mean(axis=0), resample(motion.times, motion.joints, times)])
    return values[:-1] - ramp[:-1, None] * (values[-1] - values[0])
