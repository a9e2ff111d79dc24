"""The goal: an expression, as levels of 17 action units."""

from collections.abc import Sequence

import torch
from isaaclab.envs import ManagerBasedRLEnv
from isaaclab.managers import CommandTerm

from sinew.errors import SinewError
from sinew.face.asset import load_face
from sinew.face.performance import Options, perform
from sinew.face.units import PAPER_UNITS
from sinew.tensors import floats
from sinew_tasks.face.cfgs import ExpressionGoalCfg
from sinew_tasks.face.markers import scanned_movements

_EXPRESSIVE, _LONGEST = 0.3, 600.0
"""A source's frame is a goal if one of its units reaches this level, within its first so many seconds."""


def _measured(source: str) -> list[list[float]]:
    """The levels of the 17 units in each frame of a photo, video or table that shows an expression."""
    cues = perform(source, load_face().muscles, Options(seconds=_LONGEST)).cues
    frames = [[cue.units.get(unit, 0.0) for unit in PAPER_UNITS] for cue in cues if cue.units]
    if not (expressive := [levels for levels in frames if max(levels) >= _EXPRESSIVE]):
        raise SinewError(f"{source}: no action unit in it reaches {_EXPRESSIVE}, so it holds no expression to make.")
    return expressive


class ExpressionGoal(CommandTerm):
    """Some units' levels. The markers should move by the sum of what each unit does to them on scanned people."""

    cfg: ExpressionGoalCfg

    def __init__(self, cfg: ExpressionGoalCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self._levels = torch.zeros(self.num_envs, len(PAPER_UNITS), device=self.device)
        self._movements = floats(scanned_movements(), self.device)
        self._measured = floats(_measured(cfg.source), self.device) if cfg.source else None

    @property
    def command(self) -> torch.Tensor:
        """Levels from 0 to 1, (N, 17)."""
        return self._levels

    def markers(self, levels: torch.Tensor | None = None) -> torch.Tensor:
        """Where the markers should move, (N, 27, 3) in metres: for these ``levels`` (N, 17), or the command's."""
        return torch.einsum("nu,umi->nmi", self._levels if levels is None else levels, self._movements)

    def sample(self, count: int) -> torch.Tensor:
        """The levels (count, 17) of fresh goals: frames of the config's ``source``, or else a few units at random."""
        if self._measured is not None:
            return self._measured[torch.randint(len(self._measured), (count,), device=self.device)]
        draws = torch.rand(count, len(PAPER_UNITS), device=self.device)
        chosen = (draws < self.cfg.chance) | (draws == draws.amax(dim=1, keepdim=True))
        return chosen * torch.empty_like(draws).uniform_(*self.cfg.level)

    def _resample_command(self, env_ids: Sequence[int] | slice) -> None:
        self._levels[env_ids] = self.sample(len(self._levels[env_ids]))

    def _update_command(self) -> None:
        """A goal holds until the next is drawn."""

    def _update_metrics(self) -> None:
        """There are none: the reward terms log the error."""
