"""Where a body's bones are at a pose, and how they move with it, in NumPy.

A pose is (..., C), a value for each of ``body.coordinates``. Frames are 4 x 4 matrices in the source model's
ground axes. Coupled coordinates follow their drivers, whatever the pose says of them.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GROUND, ORIGIN, Axis, Body, Joint

Array = NDArray[np.float64]


def frame(position: ArrayLike, rotation: ArrayLike) -> Array:
    """The matrix (..., 4, 4) of a position (..., 3) and an (x, y, z, w) rotation (..., 4)."""
    turn = Rotation.from_quat(np.asarray(rotation, dtype=float)).as_matrix()
    matrix = np.zeros((*turn.shape[:-2], 4, 4))
    matrix[..., :3, :3], matrix[..., :3, 3], matrix[..., 3, 3] = turn, position, 1.0
    return matrix


def position_and_rotation(matrix: Array) -> tuple[Array, Array]:
    """The inverse of :func:`frame`."""
    return matrix[..., :3, 3], Rotation.from_matrix(matrix[..., :3, :3]).as_quat()


def transform(matrix: Array, points: ArrayLike) -> Array:
    """``points`` (..., 3), given in the frames ``matrix`` (..., 4, 4), in those frames' parent."""
    return np.einsum("...ij,...j->...i", matrix[..., :3, :3], np.asarray(points, dtype=float)) + matrix[..., :3, 3]


def axis_motion(axis: Axis, amount: ArrayLike) -> Array:
    """The matrix (..., 4, 4) that moves by ``amount`` (...) radians or metres along an axis."""
    amount = np.asarray(amount, dtype=float)
    matrix = np.tile(np.eye(4), (*amount.shape, 1, 1))
    if axis.kind == "translation":
        matrix[..., :3, 3] = amount[..., None] * axis.direction
    else:
        cross, angle = np.cross(np.eye(3), axis.direction), amount[..., None, None]
        matrix[..., :3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * (cross @ cross)
        matrix[..., :3, 3] = axis.pivot - matrix[..., :3, :3] @ axis.pivot
    return matrix


def follow(body: Body, name: str, pose: Array) -> tuple[Array, Array, int]:
    """A coordinate's value (...), its slope (...) against the uncoupled coordinate behind it, and that one's index.

    The empty name has the value 0 and the index -1.
    """
    if not name:
        return np.zeros(pose.shape[:-1]), np.zeros(pose.shape[:-1]), -1
    index = body.coordinate_index[name]
    coordinate = body.coordinates[index]
    if not coordinate.driver:
        return pose[..., index], np.ones(pose.shape[:-1]), index
    value, slope, source = follow(body, coordinate.driver, pose)
    return coordinate.coupling(value), coordinate.coupling(value, 1) * slope, source


def with_couplings(body: Body, pose: ArrayLike) -> Array:
    """A copy of ``pose`` (..., C) in which coupled coordinates have their values."""
    pose = np.array(pose, dtype=float)
    for index, coordinate in enumerate(body.coordinates):
        if coordinate.driver:
            pose[..., index] = follow(body, coordinate.name, pose)[0]
    return pose


def joint_frames(body: Body, joint: Joint, pose: Array) -> list[Array]:
    """In the parent bone's frame: the frame (..., 4, 4) in which each axis acts, and last the child bone's."""
    frames = [np.broadcast_to(frame(joint.parent_position, joint.parent_rotation), (*pose.shape[:-1], 4, 4))]
    for axis in joint.axes:
        frames.append(frames[-1] @ axis_motion(axis, axis.curve(follow(body, axis.coordinate, pose)[0])))
    frames[-1] = frames[-1] @ np.linalg.inv(frame(joint.child_position, joint.child_rotation))
    return frames


def bone_frames(body: Body, pose: ArrayLike) -> Array:
    """Every bone's frame, (..., B, 4, 4)."""
    pose = np.asarray(pose, dtype=float)
    frames = np.zeros((*pose.shape[:-1], len(body.bones), 4, 4))
    for joint in body.joints_from_ground:
        parent = np.eye(4) if joint.parent == GROUND else frames[..., body.bone_index[joint.parent], :, :]
        frames[..., body.bone_index[joint.child], :, :] = parent @ joint_frames(body, joint, pose)[-1]
    return frames


def world_frames(body: Body, pose: ArrayLike, origins: ArrayLike = ORIGIN) -> Array:
    """Every bone's frame (..., B, 4, 4) in the z-up world, with the ground's origin at ``origins`` (..., 3)."""
    frames = frame(ORIGIN, body.ground_rotation) @ bone_frames(body, pose)
    frames[..., :3, 3] += np.asarray(origins)[..., None, :]
    return frames


def bone_jacobians(body: Body, pose: ArrayLike) -> tuple[Array, Array]:
    """Every bone's frame (..., B, 4, 4), and its motion for a unit speed of each coordinate (..., B, C, 6).

    A motion is an angular velocity, then the velocity of the bone's point that is at the ground's origin.
    A coupled coordinate's effect is counted under its driver.
    """
    pose = np.asarray(pose, dtype=float)
    frames = np.zeros((*pose.shape[:-1], len(body.bones), 4, 4))
    motions = np.zeros((*frames.shape[:-2], len(body.coordinates), 6))
    for joint in body.joints_from_ground:
        child, parent = body.bone_index[joint.child], np.eye(4)
        if joint.parent != GROUND:
            parent = frames[..., body.bone_index[joint.parent], :, :]
            motions[..., child, :, :] = motions[..., body.bone_index[joint.parent], :, :]
        placed = [parent @ local for local in joint_frames(body, joint, pose)]
        frames[..., child, :, :] = placed[-1]
        for axis, place in zip(joint.axes, placed, strict=False):
            value, slope, source = follow(body, axis.coordinate, pose)
            if source < 0:
                continue
            direction = (axis.curve(value, 1) * slope)[..., None] * (place[..., :3, :3] @ axis.direction)
            if axis.kind == "translation":
                motions[..., child, source, 3:] += direction
            else:
                motions[..., child, source, :3] += direction
                motions[..., child, source, 3:] += np.cross(transform(place, axis.pivot), direction)
    return frames, motions


def mass_matrix(body: Body, pose: ArrayLike) -> Array:
    """The mass matrix (C, C) at one pose (C,), armature included."""
    frames, motions = bone_jacobians(body, pose)
    matrix = np.diag([coordinate.armature for coordinate in body.coordinates]).astype(float)
    for bone, place, motion in zip(body.bones, frames, motions, strict=True):
        spin = motion[:, :3] @ place[:3, :3]
        drift = motion[:, 3:] + np.cross(motion[:, :3], transform(place, bone.center_of_mass))
        matrix += bone.mass * drift @ drift.T + spin @ bone.inertia_matrix @ spin.T
    return matrix
