"""How an episode starts, and what disturbs it."""

import math
from typing import Any

import torch
from isaaclab.utils.math import quat_from_euler_xyz, quat_mul

from sinew.motion.gait.cycles import LANDED
from sinew.rotations import about_vertical
from sinew_tasks.locomotion.mdp.access import drive, goal


def start_in_stride(env: Any, env_ids: Any, angle: float, speed: float, heading: float, roll: float = 0.0) -> None:
    """Start at a random phase of the teacher's gait, at the speed and in the direction of a new goal.

    Args:
        angle: The most by which each joint, and the pelvis's tilt and list, are off, in radians.
        speed: The most by which the pelvis's velocity is off along each axis, in m/s; for spins, ten times ``angle``.
        heading: The most by which the heading is off, in radians.
        roll: The share of the teacher's pelvic roll rate to start with. A person's trunk does not roll with the
            pelvis and the walker's does, so 1 is a hard sideways disturbance at some phases.
    """
    action, robot = drive(env), env.scene["robot"]
    instances = torch.arange(env.num_envs, device=env.device)[slice(None) if env_ids is None else env_ids]
    goal(env).restart(instances)
    action.follow_goal()
    pace, rate = goal(env).speed[instances, None], action.asked_rate[instances, None]

    def noise(most: float, *shape: int) -> torch.Tensor:
        return (2 * torch.rand(len(instances), *shape, device=env.device) - 1) * most

    phase = noise(math.pi) + math.pi

    def taught(table: str) -> torch.Tensor:
        return action.reference.at(table, phase, action.stride[instances])

    joint_pos = taught("joint_pos") + noise(angle, robot.num_joints)
    joint_vel = (
        taught("joint_slope") * rate + action.reference.joint_travel * pace + noise(10 * angle, robot.num_joints)
    )
    robot.write_joint_state_to_sim_index(position=joint_pos, velocity=joint_vel, env_ids=instances)
    if not robot.is_fixed_base:
        pose, motion = taught("root_pose"), taught("root_slope") * rate
        facing = goal(env).direction[instances]
        pose[:, :3] += env.scene.env_origins[instances]
        pose[:, 3:] = quat_mul(quat_from_euler_xyz(noise(angle), noise(angle), facing + noise(heading)), pose[:, 3:])
        motion[:, :1] += pace
        motion[:, 3] *= roll
        motion = about_vertical(motion.view(-1, 2, 3), facing).flatten(1)
        motion += torch.cat([noise(speed, 3), noise(10 * angle, 3)], dim=1)
        robot.write_root_link_pose_to_sim_index(root_pose=pose, env_ids=instances)
        robot.write_root_link_velocity_to_sim_index(root_velocity=motion, env_ids=instances)
    action.cpg.reset(instances, phase, action.amplitude_scale[instances])
    action.muscles.settle(instances, joint_pos, action.cpg.output[instances].clamp(0.0, 1.0))
    action.legs.reset(instances, airborne=taught("loads") < LANDED)


def shove(env: Any, env_ids: Any, speed: float) -> None:
    """Disturb a floating body, by up to ``speed`` m/s along each horizontal axis."""
    robot = env.scene["robot"]
    if not robot.is_fixed_base:
        velocity = robot.data.root_com_vel_w.torch[env_ids].clone()
        velocity[:, :2] += (2 * torch.rand_like(velocity[:, :2]) - 1) * speed
        robot.write_root_com_velocity_to_sim_index(root_velocity=velocity, env_ids=env_ids)
