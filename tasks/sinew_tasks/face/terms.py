"""Observations and rewards."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import torch

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew_tasks.face.actions import FaceAction
    from sinew_tasks.face.commands import ExpressionGoal


def marker_errors(
    env: ManagerBasedRLEnv, command_name: str = "expression", action_name: str = "muscles"
) -> torch.Tensor:
    """From each marker to its goal, (N, 81) in metres."""
    wanted = cast("ExpressionGoal", env.command_manager.get_term(command_name)).markers()
    return (wanted - cast("FaceAction", env.action_manager.get_term(action_name)).markers()).flatten(1)


def activations(env: ManagerBasedRLEnv, action_name: str = "muscles") -> torch.Tensor:
    """(N, M)."""
    return cast("FaceAction", env.action_manager.get_term(action_name)).activation.clone()


def marker_distance(
    env: ManagerBasedRLEnv, command_name: str = "expression", action_name: str = "muscles"
) -> torch.Tensor:
    """The markers' mean distance from their goals, in millimetres."""
    return 1000 * marker_errors(env, command_name, action_name).unflatten(1, (-1, 3)).norm(dim=2).mean(dim=1)


def effort(env: ManagerBasedRLEnv, action_name: str = "muscles") -> torch.Tensor:
    """The mean squared activation."""
    return activations(env, action_name).square().mean(dim=1)


def idle_action(env: ManagerBasedRLEnv) -> torch.Tensor:
    """How far actions lie below zero, where they do nothing and so could never learn to."""
    return env.action_manager.action.nan_to_num().clamp(-10, 0).square().mean(dim=1)
