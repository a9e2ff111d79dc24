"""What travelling well is worth. Each term is (N,). Isaac Lab multiplies it by its weight and by the step's seconds."""

from typing import Any

import torch

from sinew.motion.gait.cycles import LANDED, LIFTED
from sinew_tasks.travel.mdp.access import drive, errors, goal


def _bounded(error: torch.Tensor, scale: float) -> torch.Tensor:
    """From 0 to 1: about the error over ``scale`` while that is small, but smooth at 0."""
    size = torch.hypot(error / scale, error.new_tensor(0.1)) - 0.1
    return size / (1 + size)


def mimic_joints(env: Any, sharpness: float) -> torch.Tensor:
    """1 when the legs have the taught angles; ``sharpness`` is per square radian."""
    return 1 / (1 + sharpness * errors(env).angles.square().sum(dim=1))


def mimic_ankles(env: Any, sharpness: float, turn: float) -> torch.Tensor:
    """1 when the ankles have the taught angles. It fades by half at ``turn`` rad/s, for which a foot must pivot."""
    error = errors(env).angles[:, drive(env).reference.legs.places("ankle_angle")].square().sum(dim=1)
    return 1 - (1 - 1 / (1 + sharpness * error)) / (1 + (goal(env).turn / turn).square())


def mimic_feet(env: Any, sharpness: float) -> torch.Tensor:
    """1 when the feet are where they are taught; ``sharpness`` is per square metre."""
    return 1 / (1 + sharpness * errors(env).feet.square().sum(dim=(1, 2)))


def stance(env: Any, scale: float) -> torch.Tensor:
    """From 0 to 1, for a body that stands with its feet out of place; half at ``scale`` metres."""
    return _bounded(errors(env).feet[..., :2].flatten(1).norm(dim=1), scale) * (1 - goal(env).stepping)


def mimic_loads(env: Any, sharpness: float) -> torch.Tensor:
    """1 when each foot bears the taught load; ``sharpness`` is per square body weight, of the larger load or of 1."""
    off = errors(env)
    error = (off.legs.ground_force[..., 2] - off.taught.loads) / off.taught.loads.clamp(min=1.0)
    return 1 / (1 + sharpness * error.square().sum(dim=1))


def scuff(env: Any) -> torch.Tensor:
    """From 0 to 1 for each foot that bears weight while it should swing."""
    off = errors(env)
    return ((off.legs.ground_force[..., 2] / LANDED).clamp(0, 1) * (off.taught.loads < 0.01)).sum(dim=1)


def hover(env: Any) -> torch.Tensor:
    """From 0 to 1 for each foot that is in the air while it should bear weight."""
    off = errors(env)
    return ((1 - off.legs.ground_force[..., 2] / LANDED).clamp(0, 1) * (off.taught.loads > LIFTED)).sum(dim=1)


def velocity_error(env: Any, scale: float) -> torch.Tensor:
    """From 0 to 1, for the pelvis's error in horizontal velocity; half at ``scale`` m/s."""
    return _bounded(errors(env).velocity[:, :2].norm(dim=1), scale)


def drift(env: Any, scale: float) -> torch.Tensor:
    """From 0 to 1, for the recent mean error in forward speed; half at ``scale`` m/s."""
    return _bounded(goal(env).drift[:, 0], scale)


def direction_error(env: Any, scale: float) -> torch.Tensor:
    """From 0 to 1, for the angle from the heading to the goal's direction, while the body steps."""
    return _bounded(errors(env).heading, scale) * goal(env).stepping


def turning(env: Any, scale: float) -> torch.Tensor:
    """How fast the heading gains on the goal's direction, in rad/s. It fades within ``scale`` radians of it."""
    off = errors(env)
    return (off.legs.spin[:, 2].clamp(-4, 4) - goal(env).turn) * (off.heading / scale).clamp(-1, 1) * goal(env).stepping


def lean(env: Any) -> torch.Tensor:
    """The square of the angle between the pelvis's up axis and the taught one."""
    return errors(env).lean.square().sum(dim=1)


def posture(env: Any) -> torch.Tensor:
    """The sum of squared errors above the pelvis, in square radians, up to 1."""
    return errors(env).upper_angles.square().sum(dim=1).clamp(max=1.0)


def foot_slip(env: Any) -> torch.Tensor:
    """The soles' sliding speed times their load, in m/s, up to 1."""
    legs = errors(env).legs
    return (legs.slip * legs.ground_force[..., 2]).sum(dim=1).clamp(max=1.0)


def effort(env: Any) -> torch.Tensor:
    """The mean square of the activations."""
    return drive(env).muscles.activation.nan_to_num().square().mean(dim=1)
