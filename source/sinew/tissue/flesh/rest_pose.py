"""The pose in which flesh is fitted, and so is free of stress."""

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body, Skin
from sinew.anatomy.kinematics import Array, bone_jacobians

_EASED = {"hip_adduction": -0.2, "hip_flexion": 0.25, "knee_angle": 0.3}
"""Radians. Thighs that touched would be fitted as one, and a joint that starts bent has less far to go."""


def eased(body: Body, pose: Array) -> Array:
    """``pose`` (C,) with the legs a little apart and bent."""
    pose = pose.copy()
    for index, coordinate in enumerate(body.coordinates):
        angle = _EASED.get(coordinate.name.removesuffix("_r").removesuffix("_l"))
        if angle and not coordinate.locked:
            # Models differ in the sign of a knee's flexion.
            backwards = coordinate.name.startswith("knee") and sum(coordinate.range) < 0
            pose[index] = np.clip(-angle if backwards else angle, *coordinate.range)
    return pose


def bind_pose(body: Body, skin: Skin) -> Array:
    """The pose (C,) whose bones are turned most nearly as they were when the skin was bound to them."""
    pose, bones = body.default_pose, [body.bone_index[name] for name in skin.bones]
    free = [body.coordinate_index[name] for name in body.free_coordinates]
    low, high = np.array([body.coordinates[index].range for index in free]).reshape(-1, 2).T
    wanted = np.reshape(skin.binds, (-1, 3, 4))[..., :3].swapaxes(1, 2)
    for _ in range(10):
        frames, motions = bone_jacobians(body, pose)
        miss = Rotation.from_matrix(wanted @ frames[bones, :3, :3].swapaxes(1, 2)).as_rotvec().ravel()
        if np.abs(miss).max() < 1e-3:
            break
        slope = motions[bones][:, free, :3].swapaxes(1, 2).reshape(len(miss), -1)
        step = np.linalg.solve(slope.T @ slope + 0.02 * np.eye(len(free)), slope.T @ miss)
        pose[free] = np.clip(pose[free] + step, low, high)
    return pose
