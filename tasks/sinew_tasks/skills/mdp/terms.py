"""What a policy that refines a skill sees, earns and is stopped by."""

from typing import Any

import torch


def skill(env: Any) -> Any:
    """The task's :class:`~sinew_tasks.skills.mdp.skill.Skill`."""
    return env.command_manager.get_term("skill")


def pose_errors(env: Any) -> torch.Tensor:
    """The pose less the wanted one, in radians and metres, (N, D)."""
    mover = skill(env).mover
    return (mover.actual.pose - mover.signals.pose).nan_to_num().clamp(-1.0, 1.0)


def speed_errors(env: Any) -> torch.Tensor:
    """The speeds less the wanted ones, (N, D)."""
    mover = skill(env).mover
    return (mover.actual.speed - mover.signals.speed).nan_to_num().clamp(-10.0, 10.0)


def wanted(env: Any) -> torch.Tensor:
    """The wanted pose and speeds, (N, 2 D)."""
    signals = skill(env).mover.signals
    return torch.cat([signals.pose, signals.speed], dim=1).nan_to_num()


def tracking(env: Any, scale: float) -> torch.Tensor:
    """1 at the wanted pose, and a half where the error is ``scale`` radians RMS, (N,)."""
    return 1 / (1 + pose_errors(env).square().mean(dim=1) / scale**2)


def effort(env: Any) -> torch.Tensor:
    """The mean squared activation, (N,)."""
    return skill(env).muscles.activation.square().mean(dim=1).nan_to_num()


def fallen(env: Any) -> torch.Tensor:
    return skill(env).fallen()
