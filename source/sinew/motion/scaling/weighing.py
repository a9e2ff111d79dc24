"""A person's mass, from the ground's force on them."""

import numpy as np

from sinew.anatomy.body import GRAVITY, GROUND, Body
from sinew.anatomy.kinematics import bone_frames, transform
from sinew.motion.axes import anatomical_axes
from sinew.motion.signals import resample
from sinew.motion.trial import Trial

_WINDOW = 0.1
"""Seconds to each side over which force and acceleration are averaged."""
_STILL, _OFF_CENTRE = 0.03, 0.07
"""Metres: the sway of someone who stands, and how far from under them the force acts if a foot is off the plates."""


def weigh(body: Body, trial: Trial) -> float:
    """The upward force over the acceleration that it gives, in kg; 0 if the forces do not carry the whole person.

    It is a median over the times at which they bear half of ``body``'s weight, so steps may miss the plates.
    """
    loads = [load for load in trial.loads if load.force_frame == load.point_frame == GROUND]
    if not loads or not body.mass:
        return 0.0
    up, step = anatomical_axes(body)[:, 2], _WINDOW / 10
    start, end = (
        max(trial.times[0], *(each.times[0] for each in loads)),
        min(trial.times[-1], *(each.times[-1] for each in loads)),
    )
    if end - start < 3 * _WINDOW:
        return 0.0
    times = np.arange(start, min(end, start + 60), step)
    places = transform(
        bone_frames(body, resample(trial.times, trial.poses, times)), [each.center_of_mass for each in body.bones]
    )
    centre = np.average(places, axis=1, weights=[bone.mass for bone in body.bones])
    pushes = np.array([resample(load.times, load.force, times) @ up for load in loads])
    # A second difference is the acceleration averaged under a triangle, so the force is averaged likewise.
    height, triangle = centre @ up, np.bartlett(21) / 10
    lift = GRAVITY + (height[20:] - 2 * height[10:-10] + height[:-20]) / _WINDOW**2
    force = np.convolve(pushes.sum(axis=0), triangle, "valid")
    borne = (force > 0.5 * GRAVITY * body.mass) & (lift > 0.5 * GRAVITY)
    if not borne.any():
        return 0.0
    if np.ptp(centre, axis=0).max() < _STILL:
        points = np.array([resample(load.times, load.point, times) for load in loads])
        offset = np.nansum(pushes[..., None] * (points - centre), axis=(0, 1)) / pushes.sum()
        if np.linalg.norm(offset - up * (offset @ up)) > _OFF_CENTRE:
            return 0.0
    return float(np.median(force[borne] / lift[borne]))
