"""How an episode starts, and what disturbs it."""

import math
from typing import Any

import torch
from isaaclab.utils.math import quat_from_euler_xyz, quat_mul

from sinew.motion.gait.cycles import LANDED
from sinew.rotations import about_vertical
from sinew_tasks.travel.mdp.access import drive, goal


def start_in_stride(env: Any, env_ids: Any, angle: float, speed: float, heading: float) -> None:
    """Start at a random phase of the taught stride, at the speed and in the direction of a new goal.

    Args:
        angle: The most by which each joint of the legs, and the pelvis's tilt and list, are off, in radians.
        speed: The most by which the pelvis's velocity is off along each horizontal axis, in m/s.
        heading: The most by which the heading is off, in radians.
    """
    action, wanted, robot = drive(env), goal(env), env.scene["robot"]
    instances = torch.arange(env.num_envs, device=env.device)[slice(None) if env_ids is None else env_ids]

    def noise(most: float, *shape: int) -> torch.Tensor:
        return (2 * torch.rand(len(instances), *shape, device=env.device) - 1) * most

    origins = env.scene.env_origins[instances]
    wanted.restart(instances, origins[:, :2])
    phase, blend = noise(math.pi) + math.pi, wanted.blend[instances]
    joint_pos, joint_vel, pose, velocity, excitation, slope = action.reference.starts(phase, blend)
    in_legs = joint_pos.new_tensor([name in action.reference.names for name in action.muscles.coordinates])
    joint_pos = joint_pos + in_legs * noise(angle, robot.num_joints)
    joint_vel = joint_vel + in_legs * noise(10 * angle, robot.num_joints)
    robot.write_joint_state_to_sim_index(position=joint_pos, velocity=joint_vel, env_ids=instances)
    taught, facing = action.reference.at(phase, blend), wanted.direction[instances]
    if not robot.is_fixed_base:
        place = about_vertical(pose[:, :3], facing) + origins * origins.new_tensor([1, 1, 0])
        soles = place[:, None] + about_vertical(taught.feet.unflatten(1, (2, 3)), facing)
        toes = soles + about_vertical(soles.new_tensor([0.16, 0, 0]).expand_as(soles), facing)
        place[:, 2] += action.ground_height(torch.cat([soles, toes], dim=1)[..., :2]).amax(dim=1)
        turn = quat_from_euler_xyz(noise(angle), noise(angle), facing + noise(heading))
        pose = torch.cat([place, quat_mul(turn, torch.nn.functional.normalize(pose[:, 3:], dim=1))], dim=1)
        velocity = about_vertical(velocity, facing) + torch.nn.functional.pad(noise(speed, 2), (0, 1))
        robot.write_root_link_pose_to_sim_index(root_pose=pose, env_ids=instances)
        motion = torch.cat([velocity, noise(5 * angle, 3)], dim=1)
        robot.write_root_link_velocity_to_sim_index(root_velocity=motion, env_ids=instances)
    excitation = excitation * action.amplitude_scale[instances]
    action.cpg.start(instances, phase, excitation, slope * action.amplitude_scale[instances])
    action.muscles.settle(instances, joint_pos, excitation.clamp(0.0, 1.0))
    action.legs.reset(instances, airborne=taught.loads < LANDED)
    action.forget()


def shove(env: Any, env_ids: Any, speed: float, standing: float = 1.0) -> None:
    """Change a floating body's velocity by up to ``speed`` m/s, in any horizontal direction.

    One that stands cannot step to save itself, and gets the share ``standing`` of that.
    """
    robot = env.scene["robot"]
    if not robot.is_fixed_base:
        velocity = robot.data.root_com_vel_w.torch[env_ids].clone()
        size, angle = torch.rand_like(velocity[:, :2]).unbind(dim=1)
        size = speed * size.sqrt() * (standing + (1 - standing) * goal(env).stepping[env_ids])
        velocity[:, :2] += torch.view_as_real(torch.polar(size, 2 * math.pi * angle))
        robot.write_root_com_velocity_to_sim_index(root_velocity=velocity, env_ids=env_ids)
