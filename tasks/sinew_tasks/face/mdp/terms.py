"""Observations, rewards and the end of an episode."""

from typing import Any

import torch


def goal(env: Any) -> torch.Tensor:
    """The levels of the 17 units, (N, 17)."""
    return env.command_manager.get_command("expression")


def marker_errors(env: Any) -> torch.Tensor:
    """From each marker to its goal, (N, 81) in metres."""
    wanted = env.command_manager.get_term("expression").markers()
    return (wanted - env.action_manager.get_term("muscles").markers()).flatten(1)


def activations(env: Any) -> torch.Tensor:
    """(N, M)."""
    return env.action_manager.get_term("muscles").activation.clone()


def marker_distance(env: Any) -> torch.Tensor:
    """The markers' mean distance from their goals, in millimetres."""
    return 1000 * marker_errors(env).unflatten(1, (-1, 3)).norm(dim=2).mean(dim=1)


def effort(env: Any) -> torch.Tensor:
    """The mean squared activation."""
    return activations(env).square().mean(dim=1)


def idle_action(env: Any) -> torch.Tensor:
    """How far actions lie below zero, where they do nothing and so could never learn to."""
    return env.action_manager.action.nan_to_num().clamp(-10, 0).square().mean(dim=1)


def time_out(env: Any) -> torch.Tensor:
    """Whether the episode has run its length."""
    return env.episode_length_buf >= env.max_episode_length
