"""The rewards of ``Sinew-Walk-v0``, each (N,). Isaac Lab multiplies each by its weight and the step's seconds."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import torch
from torch import Tensor

from sinew_tasks.locomotion.mdp.terms import controller_of

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew.control.locomotion.muscle_space.controller import MuscleSpaceController


def _controller(env: ManagerBasedRLEnv, action_name: str) -> MuscleSpaceController:
    return cast("MuscleSpaceController", controller_of(env, action_name))


def fall(env: ManagerBasedRLEnv) -> Tensor:
    """Once, on falling: the share of the episode that is lost."""
    return env.termination_manager.terminated * (1 - env.episode_length_buf / env.max_episode_length) / env.step_dt


def new_footstep(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """Once for each step that follows one of the other foot."""
    return _controller(env, action_name).legs.alternated / env.step_dt


def mimic_joints(env: ManagerBasedRLEnv, sharpness: float, action_name: str = "cpg") -> Tensor:
    """1 when the joints have the reference's angles; ``sharpness`` is per square radian."""
    controller = _controller(env, action_name)
    return torch.exp(-sharpness * (controller.legs.angles - controller.reference("angles")).square().sum(dim=1))


def mimic_feet(env: ManagerBasedRLEnv, sharpness: float, action_name: str = "cpg") -> Tensor:
    """1 when the feet are where the reference's are; ``sharpness`` is per square metre."""
    controller = _controller(env, action_name)
    return torch.exp(-sharpness * (controller.legs.feet - controller.reference("feet")).square().sum(dim=(1, 2)))


def mimic_loads(env: ManagerBasedRLEnv, sharpness: float, action_name: str = "cpg") -> Tensor:
    """1 when each foot bears what the reference's does; ``sharpness`` is per square body weight."""
    controller = _controller(env, action_name)
    error = controller.legs.ground_force[..., 2] - controller.reference("loads")
    return torch.exp(-sharpness * error.square().sum(dim=1))


def speed_error(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The square of the pelvis's error in horizontal velocity, in (m/s)^2, up to 1."""
    controller = _controller(env, action_name)
    velocity = controller.legs.velocity
    return ((velocity[:, 0] - controller.command.speed).square() + 0.5 * velocity[:, 1].square()).clamp(max=1.0)


def direction_error(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The square of the angle from the heading to the goal's direction, up to 0.5."""
    controller = _controller(env, action_name)
    return controller.command.error(controller.legs.heading).square().clamp(max=0.5)


def height_error(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The square of the pelvis's height less the reference's, in m^2."""
    controller = _controller(env, action_name)
    return (controller.legs.position[:, 2] - controller.reference("root_pose")[:, 2]).square()


def lean(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The square of the angle between the pelvis's up axis and the reference's."""
    controller = _controller(env, action_name)
    return (controller.legs.lean - controller.reference("lean")).square().sum(dim=1)


def effort(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The sum of squared activations."""
    return _controller(env, action_name).state.muscles.activation.square().sum(dim=1)
