"""The head's turn on the neck."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

_NECK = np.array([0.0, -0.055, -0.075])
"""The point that the head turns about."""
_LEVEL = 4.0
"""The MakeHuman head looks this many degrees lower than the average face from which poses are measured."""


def head_rotation(pose: ArrayLike) -> NDArray:
    """The matrix for a pose in degrees: pitch (up), yaw (to the face's left) and roll (crown to its right)."""
    pitch, yaw, roll = np.asarray(pose, dtype=float)
    return Rotation.from_euler("ZYX", [roll, yaw, -pitch], degrees=True).as_matrix()


def head_pose(rotation: NDArray) -> NDArray:
    """The inverse of ``head_rotation``."""
    return Rotation.from_matrix(rotation).as_euler("ZYX", degrees=True)[::-1] * [-1, 1, 1]


def head_motion(pose: ArrayLike) -> NDArray:
    """The head's motion on the neck, (4, 4)."""
    motion = np.eye(4)
    motion[:3, :3] = head_rotation(pose) @ head_rotation((_LEVEL, 0, 0))
    motion[:3, 3] = _NECK - motion[:3, :3] @ _NECK
    return motion
