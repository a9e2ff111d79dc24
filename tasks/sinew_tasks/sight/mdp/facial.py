"""A skill that sees, and has a face."""

from collections.abc import Mapping

import torch
from isaaclab.envs import ManagerBasedRLEnv

from sinew.face.asset import load_face
from sinew.face.units import excitations
from sinew.rotations import rotate
from sinew_tasks.sight.mdp.seeing import Seeing
from sinew_tasks.skills.mdp.cfgs import SkillCfg

LIDS = ({"levator_palpebrae_superioris": 1.0}, {"orbicularis_oculi_palpebralis_superior": 0.7})
"""What lifts and lowers the upper lids with the eyes, for each unit of the sine of their elevation."""


class Expressing(Seeing):
    """Puts the simulated head in the skill's recordings. Its lids follow the eyes up and down.

    Attributes:
        expression: The excitations of the face's M muscles, to write in place, (N, M). An episode starts at 0.
    """

    def __init__(self, cfg: SkillCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self._lids = torch.stack([self.excitations_of(each) for each in LIDS])
        self.expression = self.zeros(self._lids.shape[1])

    def excitations_of(self, levels: Mapping[str, float]) -> torch.Tensor:
        """The excitations (M,) for levels from 0 to 1 of emotions, action units or muscles, by name."""
        return self.tensor(excitations(levels, load_face().muscles))

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        self.expression[instances] = 0.0

    def snapshot(self) -> dict[str, torch.Tensor]:
        up = rotate(self.eyes.rotations, self.tensor((1.0, 0.0, 0.0)))[..., 2].mean(dim=1)
        face = (self.expression + torch.stack([up, -up], dim=1).relu() @ self._lids).clamp(0.0, 1.0)
        return super().snapshot() | {"face_excitations": face, "eye_rotations": self.eyes.rotations}
