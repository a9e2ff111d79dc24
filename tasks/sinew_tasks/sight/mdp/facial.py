"""A skill that sees, and has a face."""

from collections.abc import Mapping

import torch
from isaaclab.envs import ManagerBasedRLEnv

from sinew.behaviors.expressing import Expression
from sinew_tasks.sight.mdp.seeing import Seeing
from sinew_tasks.skills.mdp.cfgs import SkillCfg


class Expressing(Seeing):
    """Puts the simulated head in the skill's recordings. Its lids follow the eyes up and down.

    Attributes:
        expression: The excitations of the face's M muscles, to write in place, (N, M). An episode starts at 0.
    """

    def __init__(self, cfg: SkillCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self._face = Expression(self.num_envs, self.device)
        self.expression = self._face.excitation

    def excitations_of(self, levels: Mapping[str, float]) -> torch.Tensor:
        """The excitations (M,) for levels from 0 to 1 of emotions, action units or muscles, by name."""
        return self._face.of(levels)

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        self.expression[instances] = 0.0

    def snapshot(self) -> dict[str, torch.Tensor]:
        return super().snapshot() | self._face.snapshot(self.eyes.rotations)
