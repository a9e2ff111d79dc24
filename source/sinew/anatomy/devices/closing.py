"""Posing a device's own joints to suit the body that wears it."""

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import WORN, Body
from sinew.anatomy.kinematics import Array, bone_frames, frame

ROUNDS, NUDGE = 8, 1e-5


def _gaps(body: Body, poses: Array) -> Array:
    """How far the worn loops are from closed, (..., G), in metres and tenths of radians."""
    frames, gaps = bone_frames(body, poses), []
    for loop in (each for each in body.loops if each.name.startswith(WORN)):
        one = frames[..., body.bone_index[loop.bone], :, :] @ frame(loop.position, loop.rotation)
        other = frames[..., body.bone_index[loop.other], :, :] @ frame(loop.other_position, loop.other_rotation)
        apart = other[..., :3, 3] - one[..., :3, 3]
        gaps.append(np.linalg.norm(apart, axis=-1, keepdims=True) - loop.distance if loop.distance else apart)
        if loop.kind == "weld":
            gaps.append(0.1 * Rotation.from_matrix(other[..., :3, :3] @ one[..., :3, :3].swapaxes(-1, -2)).as_rotvec())
    return np.concatenate(gaps, axis=-1)


def close_loops(body: Body, poses: Array) -> None:
    """Move the worn coordinates of ``poses`` (K, C) so that their loops are closed, by Gauss and Newton's method."""
    own = [at for at, each in enumerate(body.coordinates) if each.name.startswith(WORN)]
    if own and any(each.name.startswith(WORN) for each in body.loops):
        nudges = NUDGE * np.eye(poses.shape[1] + 1, poses.shape[1], -1)[[0, *np.add(own, 1)]]
        low, high = np.transpose([body.coordinates[at].range for at in own])
        for _ in range(ROUNDS):
            gaps = _gaps(body, poses[:, None] + nudges)
            slopes = (gaps[:, 1:] - gaps[:, :1]) / NUDGE
            step = np.einsum("kgc,kg->kc", np.linalg.pinv(slopes, rcond=1e-3), gaps[:, 0])
            poses[:, own] = (poses[:, own] - step.clip(-0.5, 0.5)).clip(low, high)
