"""What walking well is worth. Each term is (N,). Isaac Lab multiplies it by its weight and by the step's seconds."""

from typing import Any

import torch

from sinew_tasks.locomotion.mdp.access import drive, goal, legs, taught


def alive(env: Any) -> torch.Tensor:
    """1 until the episode ends badly."""
    return (~env.termination_manager.terminated).float()


def fall(env: Any) -> torch.Tensor:
    """Once, on falling: the share of the episode that is lost."""
    return env.termination_manager.terminated * (1 - env.episode_length_buf / env.max_episode_length) / env.step_dt


def new_footstep(env: Any) -> torch.Tensor:
    """Once for each step that follows one of the other foot."""
    return legs(env).alternated / env.step_dt


def mimic_joints(env: Any, sharpness: float) -> torch.Tensor:
    """1 when the joints have the teacher's angles; ``sharpness`` is per square radian."""
    return torch.exp(-sharpness * (legs(env).angles - taught(env, "angles")).square().sum(dim=1))


def mimic_feet(env: Any, sharpness: float) -> torch.Tensor:
    """1 when the feet are where the teacher's are; ``sharpness`` is per square metre."""
    return torch.exp(-sharpness * (legs(env).feet - taught(env, "feet")).square().sum(dim=(1, 2)))


def mimic_loads(env: Any, sharpness: float) -> torch.Tensor:
    """1 when each foot bears what the teacher's does; ``sharpness`` is per square body weight."""
    return torch.exp(-sharpness * (legs(env).ground_force[..., 2] - taught(env, "loads")).square().sum(dim=1))


def speed_error(env: Any) -> torch.Tensor:
    """The square of the pelvis's error in horizontal velocity, in (m/s)^2, up to 1."""
    velocity = legs(env).velocity
    return ((velocity[:, 0] - goal(env).speed).square() + 0.5 * velocity[:, 1].square()).clamp(max=1.0)


def direction_error(env: Any) -> torch.Tensor:
    """The square of the angle from the heading to the goal's direction, up to 0.5."""
    return goal(env).error(legs(env).heading).square().clamp(max=0.5)


def height_error(env: Any) -> torch.Tensor:
    """The square of the pelvis's height less the teacher's, in m^2."""
    return (legs(env).position[:, 2] - taught(env, "root_pose")[:, 2]).square()


def lean(env: Any) -> torch.Tensor:
    """The square of the angle between the pelvis's up axis and the teacher's."""
    return (legs(env).lean - taught(env, "lean")).square().sum(dim=1)


def foot_slip(env: Any) -> torch.Tensor:
    """The soles' sliding speed times their load, in m/s, up to 1."""
    state = legs(env)
    return (state.slip * state.ground_force[..., 2]).sum(dim=1).clamp(max=1.0)


def effort(env: Any) -> torch.Tensor:
    """The sum of squared activations."""
    return drive(env).muscles.activation.square().sum(dim=1)


def detuning(env: Any) -> torch.Tensor:
    """The square of the share by which the policy changes the CPG's frequency."""
    return (drive(env).tuning - 1).square()


def action_size(env: Any) -> torch.Tensor:
    """The mean square of the action, which keeps the CPG in charge."""
    return drive(env).raw_actions.square().mean(dim=1)


def action_change(env: Any) -> torch.Tensor:
    """The mean square of the action's change since the last step."""
    action = drive(env)
    return (action.raw_actions - action.previous).square().mean(dim=1)
