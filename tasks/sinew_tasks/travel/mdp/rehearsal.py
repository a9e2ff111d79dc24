"""The goal of ``Sinew-Imitate-v0``: one of the recordings."""

from typing import Any

import torch

from sinew_tasks.travel.mdp.access import drive
from sinew_tasks.travel.mdp.commands import Pace


class Rehearsal(Pace):
    """``chosen`` (N,) is the place of each instance's recording. They are dealt out in turn."""

    def __init__(self, cfg: Any, env: Any) -> None:
        super().__init__(cfg, env)
        self.chosen = torch.arange(self.num_envs, device=self.device) % len(env.cfg.actions.cpg.recordings)

    def _mix(self) -> torch.Tensor:
        return torch.nn.functional.one_hot(self.chosen, len(drive(self._env).reference.speeds)).float()

    def _ask(self, env_ids: Any, wandering: float) -> None:
        super()._ask(env_ids, wandering)
        self.asked_speed[env_ids] = drive(self._env).reference.speeds[self.chosen[env_ids]]
