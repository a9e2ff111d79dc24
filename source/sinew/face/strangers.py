"""The training pairs' features as real people might show them, who differ more than any drawn heads do."""

import re

import numpy as np
from numpy.typing import NDArray

from sinew.face.network import rebase
from sinew.face.pairs import Pairs
from sinew.face.tracking.furrows import RESTING
from sinew.face.tracking.tracker import Tracker

_GAIN, _FURROW_GAIN = 0.2, 0.45
"""The deviations of the logarithm of how far a feature moves with the same expression."""
_SCORE_NOISE, _DISTANCE_NOISE = 0.06, 0.06
_BUILD, _QUIRKS = 1.0, 0.5
"""How widely resting faces differ in the ways that the drawn people do, and feature by feature, over those people."""
_HABITS = (
    (0.2, ("frontalis_medialis", "frontalis_lateralis")),
    (0.25, ("depressor_supercilii",)),
    (0.15, ("orbicularis_oculi_palpebralis_inferior",)),
    (0.1, ("orbicularis_oculi_orbitalis",)),
    (0.1, ("levator_palpebrae_superioris",)),
    (0.25, ("orbicularis_oris_marginalis_superior", "orbicularis_oris_marginalis_inferior")),
    (0.07, ("zygomaticus_major",)),
    (0.04, ("depressor_anguli_oris",)),
    (0.17, ("mentalis",)),
    (0.18, ("levator_labii_superioris_alaeque_nasi",)),
)
"""Builds that look like an expression, such as high brows or thin lips: the mean excitation that would mimic each."""
_COVERS = ((0.3, 1.0, ("nose_", "under_eye", "crows_feet")), (0.2, 0.6, ("chin", "marionette", "dimple", "lower_fold")))
"""Spectacles and beards: the share of people who have them, the depth that they add, and the furrows they cross."""
_FURTHEST = 2.0
"""Some people pull a face up to this many times as far as the head can."""
_DRAWN = 0.2
"""The share of faces that are left as they were drawn."""


class Strangers:
    """Draws variations of ``pairs``. ``rest`` holds the features of the head at rest."""

    def __init__(
        self, pairs: Pairs, tracker: Tracker, muscles: tuple[str, ...], rest: NDArray, random: np.random.Generator
    ) -> None:
        names = (*tracker.scores, *tracker.distances)
        self._pairs, self._rest, self._random, self._count = pairs, rest, random, len(tracker.scores)
        self._is_score = np.arange(len(names)) < self._count
        self._kind = np.unique([re.sub("(Left|Right|_l|_r)$", "", name) for name in names], return_inverse=True)[1]
        self._furrows = np.array([RESTING.get(name, 0) for name in names])
        self._covers = [
            (share, depth * np.char.startswith(np.array(names)[:, None], crossed).any(axis=1))
            for share, depth, crossed in _COVERS
        ]
        self._rebased = rebase(pairs.features, pairs.rests, rest, self._count)
        self._rests = self._spread(np.unique(pairs.rests, axis=0))
        terms = np.column_stack([pairs.excitations, pairs.poses / 20, np.ones(len(pairs.poses))])
        effects = np.linalg.solve(terms.T @ terms + np.eye(terms.shape[1]), terms.T @ self._spread(self._rebased))
        habits = np.array([[level * (name[:-2] in group) for name in muscles] for level, group in _HABITS])
        self._habits = habits @ effects[: len(muscles)] * (self._furrows == 0)
        moving = [not name.startswith(("rectus", "levator_palp", "orbicularis_oculi_palp")) for name in muscles]
        self._calm = pairs.excitations[:, moving].max(axis=1) < 0.05

    def _spread(self, features: NDArray) -> NDArray:
        return np.where(self._is_score, np.sqrt(features.clip(0)), features)

    def _features(self, spread: NDArray) -> NDArray:
        return np.where(self._is_score, spread.clip(0, 1) ** 2, spread)

    def _noise(self, rows: int) -> NDArray:
        """Normal noise, (rows, K), that is much the same on both sides of the face."""
        both, each = self._random.standard_normal((2, rows, len(self._kind)), np.float32)
        return 0.9 * both[:, self._kind] + 0.45 * each

    def choose(self, count: int, calm: float) -> NDArray:
        """The numbers of ``count`` pairs, of which the share ``calm`` show no expression if any do."""
        chances = np.where(self._calm, calm / max(self._calm.sum(), 1), (1 - calm) / max((~self._calm).sum(), 1))
        return self._random.choice(len(chances), count, p=chances / chances.sum())

    def expressions(self, rows: NDArray) -> NDArray:
        """The features (n, K) of some pairs, rebased on the head's rest, each with its own gain and bias."""
        strength, rest = self._random.random((len(rows), 1)), self._spread(self._rest)
        gain = np.exp(np.where(self._furrows > 0, _FURROW_GAIN, _GAIN) * strength * self._noise(len(rows)))
        bias = (np.where(self._is_score, _SCORE_NOISE, _DISTANCE_NOISE) + self._furrows / 2) * self._noise(len(rows))
        return self._features(rest + gain * (self._spread(self._rebased[rows]) - rest) + strength * bias)

    def faces(self, rows: NDArray) -> tuple[NDArray, NDArray]:
        """The features (n, K) of some pairs on random resting faces, and those faces' own."""
        count, random, middle = len(rows), self._random, self._rests.mean(axis=0)
        build = random.normal(size=(count, len(self._rests))) @ (self._rests - middle) / np.sqrt(len(self._rests))
        quirks = np.hypot(_QUIRKS * self._rests.std(axis=0), 0.04 * (self._furrows == 0)) * self._noise(count)
        lined = self._furrows * np.exp(0.7 * self._noise(count) + random.normal(-0.4, 0.5, (count, 1)))
        for share, depths in self._covers:
            lined += (random.random((count, 1)) < share) * depths * (1 + 0.6 * self._noise(count)).clip(0)
        habits = random.gamma(0.5, 2, (count, len(self._habits))) @ self._habits
        rests = middle + _BUILD * build + quirks + habits
        rests = self._features(np.where(self._furrows > 0, rests.clip(0) + lined, rests))
        shown, rest = self._spread(self.expressions(rows)), self._spread(self._rest)
        reach = random.uniform(1, _FURTHEST, (count, 1)) ** (
            (random.random((count, 1)) < 0.4) & ~self._calm[rows, None]
        )
        features = rebase(self._features(rest + reach * (shown - rest)), self._rest, rests, self._count)
        drawn, pairs = random.random((count, 1)) < _DRAWN, self._pairs
        return np.where(drawn, pairs.features[rows], features), np.where(drawn, pairs.rests[rows], rests)
