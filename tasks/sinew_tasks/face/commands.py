"""The goal: an expression, as levels of 17 action units."""

from collections.abc import Sequence
from typing import cast

import torch
from isaaclab.envs import ManagerBasedRLEnv
from isaaclab.managers import CommandTerm

from sinew.face.simulation import SETTLING_TIME, FaceSimulation
from sinew.face.units import PAPER_UNITS, unit_matrix
from sinew_tasks.face.actions import FaceAction
from sinew_tasks.face.cfgs import ExpressionGoalCfg


class ExpressionGoal(CommandTerm):
    """A few units at random levels. The markers should move by the sum of what each unit alone does to them."""

    cfg: ExpressionGoalCfg

    def __init__(self, cfg: ExpressionGoalCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self._levels = torch.zeros(self.num_envs, len(PAPER_UNITS), device=self.device)
        self._effects: torch.Tensor | None = None

    @property
    def command(self) -> torch.Tensor:
        """Levels from 0 to 1, (N, 17)."""
        return self._levels

    def markers(self) -> torch.Tensor:
        """Where the markers should move, (N, 27, 3) in metres."""
        if self._effects is None:
            # Isaac Lab makes actions after commands, so the face is not there to ask any sooner.
            action = cast(FaceAction, self._env.action_manager.get_term(self.cfg.action_name))
            model = action.faces.model
            examples = FaceSimulation(model, len(PAPER_UNITS), self.device)
            examples.step(unit_matrix(PAPER_UNITS, model.muscles), SETTLING_TIME / 2)
            self._effects = action.markers(examples)
        return torch.einsum("nu,umi->nmi", self._levels, self._effects)

    def _resample_command(self, env_ids: Sequence[int] | slice) -> None:
        draws = torch.rand_like(self._levels[env_ids])
        chosen = (draws < self.cfg.chance) | (draws == draws.amax(dim=1, keepdim=True))
        self._levels[env_ids] = chosen * torch.empty_like(draws).uniform_(*self.cfg.level)

    def _update_command(self) -> None:
        """A goal holds until the next is drawn."""

    def _update_metrics(self) -> None:
        """There are none: the reward terms log the error."""
