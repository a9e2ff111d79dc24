"""A person's resting face, gathered from the network's guess in each frame."""

import numpy as np
from numpy.typing import NDArray

from sinew.face.network import ExpressionNetwork

_MEMORY = 30.0
"""The seconds over which guesses are averaged."""
_SINKING, _LOWER = 10.0, 0.2
"""A guess whose brows are lower by the second number, in centimetres, counts the first number of times more.

Smooth foreheads let raised brows pass for a build, and letting those down would then look like a frown.
"""


class RestingFace:
    """The weighted mean of the guesses, in which calm frames count most. ``names`` are the tracker's features'."""

    def __init__(self, network: ExpressionNetwork, names: tuple[str, ...]) -> None:
        known = np.char.lower(names[: len(network.rest)])
        self._network, self._brows = network, np.char.find(known, "brow") >= 0
        heights = np.char.startswith(known, "inner_brow") | np.char.startswith(known, "outer_brow")
        # The network knows what brows can do, whatever the mouth does.
        self._least_trust = np.where(self._brows, 0.25, 0.01)
        self._height = heights / max(heights.sum(), 1)
        self._rest, self._evidence = np.zeros(len(known)), np.zeros(len(known))

    def __call__(self, features: NDArray, pose: NDArray, seconds: float, trust: float = 1.0) -> NDArray:
        """The resting features (K,), with a frame that comes ``seconds`` after the last and deserves ``trust``."""
        guess, weight = self._network.guess_rest(features, pose)
        sinking = np.clip((self._rest - guess) @ self._height / _LOWER, 0, 1)
        weight = (weight * np.maximum(trust, self._least_trust)) ** 2 * (1 + _SINKING * sinking * self._brows)
        self._evidence = self._evidence * np.exp(-seconds / _MEMORY) + weight
        self._rest = self._rest + (guess - self._rest) * weight / self._evidence
        return self._rest
