"""How the ground is planned to bear a motion: its force, its centre of pressure, and each foot's share."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter1d

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.motion.retargeting.soles import Flags

STEP = 0.01
"""The controller's, in seconds."""
FRICTION = 0.66
"""What it counts on, which is under the soles' own."""
_LOADING, _BUILDING, _FREEING = 0.05, 0.07, 0.085
"""Seconds from a landing or a lift: until a foot may bear weight, until it may bear ``_MOST``, and until a step may be
moved at full speed."""
_MOST = 2.5
"""In body weights on one foot."""
_INSET, _MARGIN = 0.22, 0.2
"""On two feet, the least share of either; and how many deviations of the soles' spheres the pressure may be off
their middle. Both leave room for corrections."""


@dataclass(frozen=True)
class Support:
    """T steps. Forces are for each kilogram of the body.

    Args:
        force: The part of the motion's that the ground can give, (T, 3).
        lever: From the centre of mass to the centre of pressure, in metres, (T, 3).
        spread: The covariance within which the pressure can move, in m^2, (T, 2, 2).
        split: Each foot's share of the force, (T, 2).
        load: How far each foot is ready for weight, from 0 to 1, (T, 2); and how ``free`` it is to be moved.
    """

    force: Array
    lever: Array
    spread: Array
    split: Array
    load: Array
    free: Array


def ramp(on: Flags, seconds: float) -> Array:
    """From 0 where ``on`` (T, 2) is false to 1 so many ``seconds`` inside where it is true."""
    depth = [np.full(len(on), np.inf) if each.all() else np.asarray(distance_transform_edt(each)) for each in on.T]
    return (np.transpose(depth) * STEP / seconds).clip(max=1.0)


def plan_support(wrench: Array, center: Array, spheres: Array, shares: Array, down: Flags) -> Support:
    """The support nearest to a motion's ``wrench`` (T, 6) about its ``center`` of mass (T, 3).

    Args:
        spheres: The places of the soles' K spheres over the floor, (T, K, 2).
        shares: Of each foot's load on each, (T, 2, K).
        down: Which feet are on the floor, (T, 2).
    """
    force, load, soles = wrench[:, :3].copy(), ramp(down, _LOADING), shares @ spheres
    force[:, 2] = force[:, 2].clip(0.0, _MOST * GRAVITY * ramp(down, _BUILDING).sum(axis=1))
    shear = np.linalg.norm(force[:, :2], axis=1, keepdims=True)
    force[:, :2] *= np.minimum(1.0, 0.8 * FRICTION * force[:, 2:] / (shear + 1e-9))
    tipping = center[:, 2:] * force[:, :2] + wrench[:, [4, 3]] * [1, -1]
    pressure = center[:, :2] - tipping / np.maximum(force[:, 2:], 1.0)

    span = soles[:, 1] - soles[:, 0]
    along = np.vecdot(pressure - soles[:, 0], span) / (np.vecdot(span, span) + 1e-6)
    along = gaussian_filter1d(along.clip(_INSET, 1 - _INSET), 2.0, mode="nearest")
    split = np.stack([1 - along, along], axis=1) * load + 1e-9
    split /= split.sum(axis=1, keepdims=True)

    corners, middle = spheres[:, None] - soles[:, :, None], np.vecmat(split, soles)
    spread = np.einsum("tf,tfk,tfki,tfkj->tij", split, shares, corners, corners) + 0.008**2 * np.eye(2)
    far = np.sqrt(np.vecdot(pressure - middle, np.matvec(np.linalg.inv(spread), pressure - middle)))
    pressure = middle + (pressure - middle) * np.minimum(1.0, _MARGIN / (far + 1e-9))[:, None]
    # It can move between the feet only as far as the nearer one.
    room = span * (split.min(axis=1) * load.min(axis=1))[:, None]
    lever = np.pad(pressure, ((0, 0), (0, 1))) - center
    return Support(force, lever, spread + room[:, :, None] * room[:, None], split, load, ramp(~down, _FREEING))
