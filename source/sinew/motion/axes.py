"""Turning a laboratory's axes into a body's."""

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError

AXES: dict[str, Array] = dict(zip(("x", "y", "z", "-x", "-y", "-z"), np.vstack([np.eye(3), -np.eye(3)]), strict=True))


def anatomical_axes(body: Body) -> Array:
    """Forwards, left and up, as the columns of a matrix (3, 3) in the source model's ground axes."""
    return Rotation.from_quat(body.ground_rotation).as_matrix().T


def nearest_axis(direction: Array, least: float = 0.8) -> str:
    """The name of the axis along which ``direction`` (3,) reaches at least ``least``; "" if there is none."""
    name = max(AXES, key=lambda name: float(AXES[name] @ direction))
    return name if AXES[name] @ direction >= least else ""


def upright_rotation(body: Body, up: str) -> Array:
    """The least rotation (3, 3) that makes the axis named ``up`` the body's up."""
    axis = AXES.get(up.lower().removeprefix("+"))
    if axis is None:
        raise SinewError(f"--up {up}: not an axis. Use one of {', '.join(AXES)}.")
    forwards, _, target = anatomical_axes(body).T
    if axis @ target < -0.999:
        return Rotation.from_rotvec(np.pi * forwards).as_matrix()
    return Rotation.align_vectors(target, axis)[0].as_matrix()


def unit(vectors: Array) -> Array:
    """``vectors`` (..., 3) at length 1; those of length 0 stay so."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def basis(left: Array, up: Array) -> Array:
    """Forwards, left and up as columns (..., 3, 3), from an exact ``up`` and a rough ``left`` (..., 3)."""
    forwards, up = unit(np.cross(left, up)), unit(up)
    return np.stack([forwards, np.cross(up, forwards), np.broadcast_to(up, forwards.shape)], axis=-1)
