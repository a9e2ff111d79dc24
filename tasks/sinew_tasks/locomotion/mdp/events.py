"""How an episode starts."""

import math
from typing import Any

import torch
from isaaclab.utils.math import quat_from_euler_xyz, quat_mul

from sinew.motion.gait_cycles import LANDED
from sinew_tasks.locomotion.mdp.access import drive, goal


def start_in_stride(env: Any, env_ids: Any, angle: float, speed: float, heading: float) -> None:
    """Start at a random phase of the teacher's gait, at the middle of the goal's speeds.

    Args:
        angle: The most by which each joint, and the pelvis's tilt and list, are off, in radians.
        speed: The most by which the pelvis's velocity is off along each axis, in m/s; for spins, ten times ``angle``.
        heading: The most by which the heading is off, in radians.
    """
    action, robot = drive(env), env.scene["robot"]
    instances = torch.arange(env.num_envs, device=env.device)[slice(None) if env_ids is None else env_ids]
    reference, pace = action.reference, sum(goal(env).cfg.speed) / 2

    def noise(most: float, *shape: int) -> torch.Tensor:
        return (2 * torch.rand(len(instances), *shape, device=env.device) - 1) * most

    phase = noise(math.pi) + math.pi
    rows, rate = reference.rows(phase), action.phase_rate(pace) * action.frequency_scale[instances, None]
    joints = robot.num_joints
    joint_pos = reference.joint_pos[rows] + noise(angle, joints)
    joint_vel = reference.joint_slope[rows] * rate + reference.joint_travel * pace + noise(10 * angle, joints)
    robot.write_joint_state_to_sim_index(position=joint_pos, velocity=joint_vel, env_ids=instances)
    if not robot.is_fixed_base:
        pose, motion = reference.root_pose[rows], reference.root_slope[rows] * rate
        pose[:, :3] += env.scene.env_origins[instances]
        pose[:, 3:] = quat_mul(quat_from_euler_xyz(noise(angle), noise(angle), noise(heading)), pose[:, 3:])
        motion[:, 0] += pace
        motion += torch.cat([noise(speed, 3), noise(10 * angle, 3)], dim=1)
        robot.write_root_link_pose_to_sim_index(root_pose=pose, env_ids=instances)
        robot.write_root_link_velocity_to_sim_index(root_velocity=motion, env_ids=instances)
    action.cpg.reset(instances, phase, action.amplitude_scale[instances])
    action.muscles.settle(instances, joint_pos, action.cpg.output[instances].clamp(0.0, 1.0))
    action.legs.reset(instances, airborne=reference.loads[rows] < LANDED)
