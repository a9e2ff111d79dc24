"""Telling the grimace of weeping from a smile.

Both widen the mouth and deepen the folds beside it, and the tracker's landmarks, which were learned mostly from
smiles, turn up the corners of either. What differs is the rest of the face, so this is a rule and no measurement:
under knitted brows and shut eyes, with the upper teeth hidden, a smile's pull is given to the muscles of weeping.
"""

import numpy as np
from numpy.typing import NDArray

from sinew.face.meshes import ramp
from sinew.face.units import excitations

_GRIMACE = {"risorius": 0.75, "depressor_anguli_oris": 0.9, "mentalis": 0.7, "zygomaticus_minor": 0.5}
"""What a smile of 1 becomes."""
_BROWS = {"corrugator_supercilii": 0.9, "frontalis_medialis": 0.45}
"""The least that the brows then do: the landmarks miss their slant when the eyes are shut."""
_LAG = 0.25
"""Seconds. A blink is over too soon to count as shut eyes."""


class Grief:
    """Follows one face. ``level`` says how surely it weeps, from 0 to 1."""

    def __init__(self, muscles: tuple[str, ...]) -> None:
        signs = "corrugator_supercilii", "orbicularis_oculi_palpebralis_superior", "levator_labii_superioris"
        self._signs = np.array([excitations({name: 1}, muscles) / 2 for name in signs])
        self._smile = excitations({"zygomaticus_major": 1}, muscles)
        self._grimace, self._brows = excitations(_GRIMACE, muscles), excitations(_BROWS, muscles)
        self.level, self._begun = 0.0, False

    def __call__(self, excitation: NDArray, seconds: float) -> NDArray:
        """The excitations (M,) of a frame that comes ``seconds`` after the last, with the rule applied."""
        knitted, shut, bared = self._signs @ excitation
        level = float(ramp(knitted, 0.12, 0.35) * ramp(shut, 0.25, 0.5) * ramp(bared, 0.55, 0.3))
        self.level += (level - self.level) * (1 - np.exp(-seconds / _LAG) * self._begun)
        self._begun, pull = True, self.level * self._smile * excitation
        weeping = np.maximum(pull.sum() / 2 * self._grimace, ramp(pull.sum() / 2, 0, 0.25) * self._brows)
        return np.maximum(excitation - pull, weeping)
