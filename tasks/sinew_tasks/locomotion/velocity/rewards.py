"""The rewards of ``Sinew-Velocity-v0``, (N,). Isaac Lab multiplies each by its weight and the step's seconds."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import torch
from torch import Tensor

from sinew.motion.gait.cycles import LANDED, LIFTED
from sinew_tasks.locomotion.mdp.terms import controller_of

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew.control.locomotion.joint_space.controller import JointSpaceController


def _controller(env: ManagerBasedRLEnv, action_name: str) -> JointSpaceController:
    return cast("JointSpaceController", controller_of(env, action_name))


def _loads(env: ManagerBasedRLEnv, action_name: str) -> tuple[Tensor, Tensor]:
    controller = _controller(env, action_name)
    return controller.legs.ground_force[..., 2], controller.errors.reference.loads


def _bounded(error: Tensor, scale: float) -> Tensor:
    """From 0 to 1: about the error over ``scale`` while that is small, but smooth at 0."""
    size = torch.hypot(error / scale, error.new_tensor(0.1)) - 0.1
    return size / (1 + size)


def mimic_joints(env: ManagerBasedRLEnv, sharpness: float, action_name: str = "cpg") -> Tensor:
    """1 when the legs have the reference's angles; ``sharpness`` is per square radian."""
    return 1 / (1 + sharpness * _controller(env, action_name).errors.angles.square().sum(dim=1))


def mimic_ankles(env: ManagerBasedRLEnv, sharpness: float, turn: float, action_name: str = "cpg") -> Tensor:
    """1 when the ankles follow the reference. It fades by half at ``turn`` rad/s, for which a foot must pivot."""
    controller = _controller(env, action_name)
    error = controller.errors.angles[:, controller.library.legs.places("ankle_angle")].square().sum(dim=1)
    return 1 - (1 - 1 / (1 + sharpness * error)) / (1 + (controller.command.turn / turn).square())


def mimic_feet(env: ManagerBasedRLEnv, sharpness: float, action_name: str = "cpg") -> Tensor:
    """1 when the feet are where the reference's are; ``sharpness`` is per square metre."""
    return 1 / (1 + sharpness * _controller(env, action_name).errors.feet.square().sum(dim=(1, 2)))


def stance(env: ManagerBasedRLEnv, scale: float, action_name: str = "cpg") -> Tensor:
    """From 0 to 1, for a body that stands with its feet out of place; half at ``scale`` metres."""
    controller = _controller(env, action_name)
    return _bounded(controller.errors.feet[..., :2].flatten(1).norm(dim=1), scale) * (1 - controller.command.stepping)


def mimic_loads(env: ManagerBasedRLEnv, sharpness: float, action_name: str = "cpg") -> Tensor:
    """1 when each foot bears the reference's load; its error is in body weights, or in that load if it is more."""
    load, wanted = _loads(env, action_name)
    return 1 / (1 + sharpness * ((load - wanted) / wanted.clamp(min=1.0)).square().sum(dim=1))


def scuff(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """From 0 to 1 for each foot that bears weight while it should swing."""
    load, wanted = _loads(env, action_name)
    return ((load / LANDED).clamp(0, 1) * (wanted < 0.01)).sum(dim=1)


def hover(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """From 0 to 1 for each foot that is in the air while it should bear weight."""
    load, wanted = _loads(env, action_name)
    return ((1 - load / LANDED).clamp(0, 1) * (wanted > LIFTED)).sum(dim=1)


def velocity_error(env: ManagerBasedRLEnv, scale: float, action_name: str = "cpg") -> Tensor:
    """From 0 to 1, for the pelvis's error in horizontal velocity; half at ``scale`` m/s."""
    return _bounded(_controller(env, action_name).errors.velocity[:, :2].norm(dim=1), scale)


def drift(env: ManagerBasedRLEnv, scale: float, action_name: str = "cpg") -> Tensor:
    """From 0 to 1, for the recent mean error in forward speed; half at ``scale`` m/s."""
    return _bounded(_controller(env, action_name).drift[:, 0], scale)


def direction_error(env: ManagerBasedRLEnv, scale: float, action_name: str = "cpg") -> Tensor:
    """From 0 to 1, for the angle from the heading to the goal's direction, while the body steps."""
    controller = _controller(env, action_name)
    return _bounded(controller.errors.heading, scale) * controller.command.stepping


def turning(env: ManagerBasedRLEnv, scale: float, action_name: str = "cpg") -> Tensor:
    """How fast the heading gains on the goal's direction, in rad/s. It fades within ``scale`` radians of it."""
    controller = _controller(env, action_name)
    gaining = controller.legs.spin[:, 2].clamp(-4, 4) - controller.command.turn
    return gaining * (controller.errors.heading / scale).clamp(-1, 1) * controller.command.stepping


def lean(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The square of the angle between the pelvis's up axis and the reference's."""
    return _controller(env, action_name).errors.lean.square().sum(dim=1)


def posture(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The sum of squared errors above the pelvis, in square radians, up to 1."""
    return _controller(env, action_name).errors.upper_angles.square().sum(dim=1).clamp(max=1.0)


def effort(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The mean square of the activations."""
    return _controller(env, action_name).state.muscles.activation.nan_to_num().square().mean(dim=1)
