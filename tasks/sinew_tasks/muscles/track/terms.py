"""The terms that only tracking needs. Each reward is 1 on the clip, and 1/e when its error is ``scale``."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import torch

from sinew.rotations import inverse, multiply, rotate, rotation_distance

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew_tasks.muscles.mdp.actions import ExcitationAction
    from sinew_tasks.muscles.track.goal import MotionGoal


def _goal(env: ManagerBasedRLEnv, command_name: str) -> MotionGoal:
    return cast("MotionGoal", env.command_manager.get_term(command_name))


def _free(env: ManagerBasedRLEnv, values: torch.Tensor, action_name: str = "muscles") -> torch.Tensor:
    return values.index_select(1, cast("ExcitationAction", env.action_manager.get_term(action_name)).free)


def _nearness(squares: torch.Tensor, scale: float) -> torch.Tensor:
    return (squares / -(scale**2)).exp().nan_to_num()


def joint_pos_error(env: ManagerBasedRLEnv, command_name: str = "goal") -> torch.Tensor:
    """The clip's angles less the body's, in radians, (N, F)."""
    goal = _goal(env, command_name)
    return _free(env, goal.now().wanted.joint_pos - goal.body.joints()[0])


def joint_vel_error(env: ManagerBasedRLEnv, command_name: str = "goal") -> torch.Tensor:
    """The same of their speeds, in rad/s, (N, F)."""
    goal = _goal(env, command_name)
    return _free(env, goal.now().wanted.joint_vel - goal.body.joints()[1])


def root_error(env: ManagerBasedRLEnv, command_name: str = "goal") -> torch.Tensor:
    """In the root's axes: the turn to the clip's rotation, and the two velocities that it lacks, (N, 9)."""
    goal = _goal(env, command_name)
    (pose, velocity), wanted = goal.body.root(), goal.now().wanted
    turn = multiply(back := inverse(pose[:, 3:]), wanted.pose[:, 3:])
    lacking = rotate(back[:, None], (wanted.velocity - velocity).view(-1, 2, 3))
    return torch.cat([2 * turn[:, :3] * turn[:, 3:].sign(), lacking.flatten(1)], dim=1)


def clip_contacts(env: ManagerBasedRLEnv, command_name: str = "goal") -> torch.Tensor:
    """1 where the clip has the left and right heel and forefoot down, (N, 4)."""
    return _goal(env, command_name).now().wanted.contacts


def foot_loads(env: ManagerBasedRLEnv, sensor_name: str = "feet", command_name: str = "goal") -> torch.Tensor:
    """The vertical force on each of the feet's S links, in body weights, (N, S)."""
    loads = env.scene[sensor_name].data.net_forces_w.torch[..., 2] / _goal(env, command_name).weight
    # The sensor still holds the old episode's forces until the physics steps.
    return torch.where(env.episode_length_buf[:, None] > 0, loads, 0.0)


def joint_pos_tracking(env: ManagerBasedRLEnv, scale: float, command_name: str = "goal") -> torch.Tensor:
    """Of the RMS error of the joints' angles, in radians, (N,)."""
    return _nearness(joint_pos_error(env, command_name).square().mean(dim=1), scale)


def joint_vel_tracking(env: ManagerBasedRLEnv, scale: float, command_name: str = "goal") -> torch.Tensor:
    """Of the RMS error of their speeds, in rad/s, (N,)."""
    return _nearness(joint_vel_error(env, command_name).square().mean(dim=1), scale)


def landmark_tracking(env: ManagerBasedRLEnv, scale: float, command_name: str = "goal") -> torch.Tensor:
    """Of the RMS error of the landmarks relative to the pelvis, in metres, (N,)."""
    now = _goal(env, command_name).now()
    misses = now.places - now.wanted.places
    return _nearness((misses - misses[:, :2].mean(dim=1, keepdim=True)).square().sum(dim=2).mean(dim=1), scale)


def pelvis_tracking(env: ManagerBasedRLEnv, scale: float, command_name: str = "goal") -> torch.Tensor:
    """Of the pelvis's distance from the clip's, in metres, (N,)."""
    now = _goal(env, command_name).now()
    return _nearness((now.places - now.wanted.places)[:, :2].mean(dim=1).square().sum(dim=1), scale)


def root_rotation_tracking(env: ManagerBasedRLEnv, scale: float, command_name: str = "goal") -> torch.Tensor:
    """Of the angle between the root's rotation and the clip's, in radians, (N,)."""
    goal = _goal(env, command_name)
    return _nearness(rotation_distance(goal.body.root()[0][:, 3:], goal.now().wanted.pose[:, 3:]).square(), scale)


def root_velocity_tracking(env: ManagerBasedRLEnv, scale: float, command_name: str = "goal") -> torch.Tensor:
    """Of the error of the root's linear velocity, in m/s, (N,)."""
    goal = _goal(env, command_name)
    return _nearness((goal.body.root()[1] - goal.now().wanted.velocity)[:, :3].square().sum(dim=1), scale)


def astray(env: ManagerBasedRLEnv, command_name: str = "goal") -> torch.Tensor:
    """Whether the body has left the recording, by the rule in :mod:`sinew.motion.reference`, (N,)."""
    return _goal(env, command_name).now().astray


def clip_ended(env: ManagerBasedRLEnv, command_name: str = "goal") -> torch.Tensor:
    return _goal(env, command_name).ended()
