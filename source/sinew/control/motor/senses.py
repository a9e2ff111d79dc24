"""Between an articulation's state and the coordinates of :mod:`~sinew.control.motor.mechanics`."""

import warp as wp

wp.set_module_options({"enable_backward": False})


@wp.kernel
def read_state(
    root_pose: wp.array2d[float],
    root_velocity: wp.array2d[float],
    origins: wp.array2d[float],
    joints: wp.array[int],
    joint_pose: wp.array2d[float],
    joint_speed: wp.array2d[float],
    pose: wp.array2d[float],
    speed: wp.array2d[float],
) -> None:
    """Write ``pose`` and ``speed`` (N, D). ``joints`` holds where ``joint_pose`` has each column after the root's.

    The yaw goes on from the one in ``pose``, through whole turns.
    """
    instance = wp.tid()
    root, motion = root_pose[instance], root_velocity[instance]
    axes = wp.quat_to_matrix(wp.quat(root[3], root[4], root[5], root[6]))
    yaw, pitch = wp.atan2(axes[1, 0], axes[0, 0]), wp.asin(-axes[2, 0])
    turns = wp.round((pose[instance, 3] - yaw) / (2.0 * wp.pi))
    rolling = (wp.cos(yaw) * motion[3] + wp.sin(yaw) * motion[4]) / wp.max(wp.cos(pitch), 0.05)
    for axis in range(3):
        pose[instance, axis] = root[axis] - origins[instance, axis]
        speed[instance, axis] = motion[axis]
    pose[instance, 3] = yaw + 2.0 * wp.pi * wp.where(wp.isfinite(turns), turns, 0.0)
    pose[instance, 4] = pitch
    pose[instance, 5] = wp.atan2(axes[2, 1], axes[2, 2])
    speed[instance, 3] = motion[5] + wp.sin(pitch) * rolling
    speed[instance, 4] = wp.cos(yaw) * motion[4] - wp.sin(yaw) * motion[3]
    speed[instance, 5] = rolling
    for joint in range(joints.shape[0]):
        pose[instance, 6 + joint] = joint_pose[instance, joints[joint]]
        speed[instance, 6 + joint] = joint_speed[instance, joints[joint]]
