"""What a body's face is told to do."""

import math
from collections.abc import Mapping

import torch

from sinew.behaviors.saying import Saying
from sinew.errors import SinewError
from sinew.face.asset import load_face
from sinew.face.units import excitations
from sinew.rotations import rotate
from sinew.tensors import floats

LIDS = ({"levator_palpebrae_superioris": 1.0}, {"orbicularis_oculi_palpebralis_superior": 0.7})
"""What lifts and lowers the upper lids with the eyes, for each unit of the sine of their elevation."""
ONSET = 0.15
"""The time constant with which one expression gives way to the next, in seconds."""


class Expression:
    """The excitations of the M ``muscles`` of N faces. Their lids follow the eyes up and down.

    Attributes:
        excitation: (N, M). Write it in place, or else call :meth:`aim` and :meth:`step`.
        said: What they have been given to say, in order. The last is laid over the expression while it lasts.
    """

    def __init__(self, count: int, device: str) -> None:
        self.muscles, self._device = load_face().muscles, device
        self.excitation, self._aim = torch.zeros(2, count, len(self.muscles), device=device)
        self.said: list[Saying] = []
        self._lids, self._forwards = torch.stack([self.of(each) for each in LIDS]), floats((1.0, 0.0, 0.0), device)

    def of(self, levels: Mapping[str, float]) -> torch.Tensor:
        """The excitations (M,) for levels from 0 to 1 of emotions, action units or muscles, by name."""
        return floats(excitations(levels, self.muscles), self._device)

    def aim(self, levels: Mapping[str, torch.Tensor]) -> None:
        """Head for these levels, each (N,)."""
        total = torch.zeros_like(self._aim)
        for name, level in levels.items():
            if not 0 <= level.min() <= level.max() <= 1:
                raise SinewError(f"{name}: the level must be from 0 to 1.")
            total += level[:, None] * self.of({name: 1.0})
        self._aim = total.clamp(max=1.0)

    def step(self, seconds: float) -> None:
        """Move on towards the aim."""
        self.excitation.lerp_(self._aim, 1 - math.exp(-seconds / ONSET))

    def snapshot(self, eyes: torch.Tensor) -> dict[str, torch.Tensor]:
        """A frame of a recording, with the globes turned by ``eyes`` (N, 2, 4)."""
        up = rotate(eyes, self._forwards)[..., 2].mean(dim=1)
        face = self.said[-1].over(self.excitation) if self.said else self.excitation
        face = (face + torch.stack([up, -up], dim=1).relu() @ self._lids).clamp(0.0, 1.0)
        return {"face_excitations": face, "eye_rotations": eyes}
