"""Telling the grimace of weeping from a smile.

Both widen the mouth and deepen the folds beside it, and the tracker's landmarks turn up the corners of either. What
differs is the rest of the face, so this is a rule and no measurement: under knitted brows and shut eyes, with the
upper teeth hidden, a smile gives way to the muscles of weeping.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sinew.face.meshes import ramp
from sinew.face.units import excitations

_WIDENING = {"zygomaticus_major": 1, "buccinator": 1}
"""The muscles whose pull goes to the risorius, which keeps the mouth as wide."""
_YIELDING = {"frontalis_lateralis": 1, "procerus": 0.7, "levator_labii_superioris_alaeque_nasi": 0.7}
"""The share that others lose in a full grimace."""
_WEEPING = {"corrugator_supercilii": 0.9, "frontalis_medialis": 0.6, "orbicularis_oculi_orbitalis": 0.75}
_WEEPING |= {"depressor_anguli_oris": 0.7, "mentalis": 0.55, "zygomaticus_minor": 0.35}
"""The least that these do in it."""
_ONSET, _RELEASE = 0.2, 0.45
"""Time constants, in seconds. A blink is over too soon to count as shut eyes."""


class Grief:
    """Follows one face. ``level`` says how fully it grimaces, from 0 to 1."""

    def __init__(self, muscles: tuple[str, ...]) -> None:
        groups = _WIDENING, _YIELDING, _WEEPING, {"risorius": 1}
        self._widening, self._yielding, self._weeping, self._stretch = (excitations(each, muscles) for each in groups)
        self.level, self._begun = 0.0, False

    def __call__(self, excitation: NDArray, units: Mapping[str, float], furrows: float, seconds: float) -> NDArray:
        """The excitations (M,) of a frame under the rule, ``seconds`` after the last.

        ``units`` are its scored levels, and ``furrows`` how much deeper those between the brows are than at rest.
        """
        width = min(float(self._widening @ excitation) / 2, 1)
        signs = ramp([furrows, units["AU45"], units["AU10"], width], [0.07, 0.25, 0.5, 0], [0.2, 0.5, 0.2, 0.2])
        level = float(signs.prod())
        kept = math.exp(-seconds / (_ONSET if level > self.level else _RELEASE)) if self._begun else 0
        self.level, self._begun = level + kept * (self.level - level), True
        left = excitation * (1 - self.level * (self._widening + self._yielding))
        return np.maximum(left, self.level * (self._weeping + width * self._stretch))
