"""The goal: how fast to walk, and which way."""

import math
from typing import Any

import torch
from isaaclab.managers import CommandTerm


class WalkGoal(CommandTerm):
    """A speed (m/s), a ``direction`` in the world that turns at ``turn`` (rad/s), and a ``cadence`` multiplier."""

    cfg: Any

    def __init__(self, cfg: Any, env: Any) -> None:
        super().__init__(cfg, env)
        self._command = torch.zeros(4, self.num_envs, device=self.device)
        self.speed, self.turn, self.cadence, self.direction = self._command
        self._resample_command(slice(None))

    @property
    def command(self) -> torch.Tensor:
        """Speed, turn, cadence and direction, (N, 4)."""
        return self._command.T

    def error(self, heading: torch.Tensor) -> torch.Tensor:
        """The angle from ``heading`` (N,) to the direction, from -pi to pi."""
        return (self.direction - heading + math.pi) % (2 * math.pi) - math.pi

    def reset(self, env_ids: Any = None) -> dict[str, Any]:
        self.direction[slice(None) if env_ids is None else env_ids] = self.cfg.direction
        return super().reset(env_ids)

    def _resample_command(self, env_ids: Any) -> None:
        for name in ("speed", "turn", "cadence"):
            values = getattr(self, name)
            values[env_ids] = torch.empty_like(values[env_ids]).uniform_(*getattr(self.cfg, name))

    def _update_command(self) -> None:
        self.direction += self.turn * self._env.step_dt

    def _update_metrics(self) -> None:
        """There are none: the reward terms log the errors."""
