"""The goal: how fast to walk, and which way."""

import math
from typing import Any

import torch
from isaaclab.managers import CommandTerm

from sinew_tasks.locomotion.mdp.access import legs

MOST_LEAD = 0.5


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

    def restart(self, instances: torch.Tensor) -> None:
        """Draw the first goal of an episode."""
        self.direction[instances] = self.cfg.direction
        self._resample(instances)  # type: ignore[arg-type]

    def reset(self, env_ids: Any = None) -> dict[str, Any]:
        """Nothing: an episode starts at its goal's speed, so the event that starts it has called :meth:`restart`."""
        return {}

    def _resample_command(self, env_ids: Any) -> None:
        for name in ("speed", "turn", "cadence"):
            values = getattr(self, name)
            values[env_ids] = torch.empty_like(values[env_ids]).uniform_(*getattr(self.cfg, name))

    def _update_command(self) -> None:
        # The direction waits for a body that falls behind it.
        heading = legs(self._env).heading
        behind = self.error(heading) * self.turn.sign() > MOST_LEAD
        self.direction += self.turn * self._env.step_dt * ~behind

    def _update_metrics(self) -> None:
        """There are none: the reward terms log the errors."""
