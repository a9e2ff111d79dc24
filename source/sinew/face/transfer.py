"""From a person's measurements, frame by frame, to muscle excitations and a head pose."""

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.face.network import ExpressionNetwork
from sinew.face.tracking.tracker import Measurement, Tracker
from sinew.face.units import unit_matrix

_HOLD, _RELAX = 0.5, 0.3
"""A lost face keeps its expression for the first time, in seconds, and then relaxes with the second."""
_MEMORY = 20.0
"""The seconds over which a person's build is averaged."""


def fading(unseen: float) -> float:
    """The share of its last expression that the head keeps when the face has been lost for so many seconds."""
    return float(np.exp(-max(unseen - _HOLD, 0) / _RELAX))


class Smoother:
    """Smooths what is nearly still and lets what moves through, as the one-euro filter does (Casiez et al. 2012).

    Args:
        lag: The time constant when still, in seconds.
        jitter: The size of change that halves it.
    """

    def __init__(self, lag: float, jitter: NDArray | float) -> None:
        self._lag, self._jitter, self._value = lag, jitter, None

    def __call__(self, value: NDArray, seconds: float) -> NDArray:
        if self._value is not None:
            lag = self._lag / (1 + ((value - self._value) / self._jitter) ** 2)
            value = self._value + (value - self._value) * seconds / (seconds + lag)
        self._value = value
        return value


class Transfer:
    """Follows one person.

    Args:
        tracker: What measures them.
        muscles: The head's muscles.
        network: Trained for that tracker; without one, each action unit excites its own muscles.
        neutral: The person's features at rest, which will then leave the head at rest.
    """

    def __init__(
        self,
        tracker: Tracker,
        muscles: tuple[str, ...],
        network: ExpressionNetwork | None,
        neutral: NDArray | None = None,
    ) -> None:
        if network is not None and network.tracker != tracker.name:
            raise SinewError(f"The network was trained for the {network.tracker} tracker, not {tracker.name}.")
        if network is not None and network.muscles != muscles:
            raise SinewError("The network was trained for a head with other muscles. Run: sinew face-train --head HEAD")
        self._tracker, self._network, self._neutral = tracker, network, neutral
        self._by_unit = unit_matrix(tracker.units, muscles)
        self.restart()

    def restart(self) -> None:
        """Forget the past, for a picture that does not continue it."""
        self._features, self._poses = Smoother(0.04, 0.04), Smoother(0.06, 1.0)
        self._last = np.zeros(self._by_unit.shape[1]), np.zeros(3)
        self._build, self._watched, self._unseen = 0.0, 0.0, 0.0

    def __call__(self, seen: Measurement | None, seconds: float) -> tuple[NDArray, NDArray]:
        """Excitations (M,) and the pose for a frame that comes ``seconds`` after the last."""
        seconds = max(seconds, 1e-3)
        if seen is None:
            self._unseen += seconds
            kept = fading(self._unseen)
            return self._last[0] * kept, self._last[1] * kept
        features, pose = self._features(seen.features, seconds), self._poses(seen.pose, seconds)
        self._last, self._unseen = (self._excite(features, pose, seconds), pose), 0.0
        return self._last

    def _excite(self, features: NDArray, pose: NDArray, seconds: float) -> NDArray:
        count, network = len(self._tracker.scores), self._network
        scores = features[:count]
        if self._neutral is not None:
            own, wanted = self._neutral[:count], np.zeros(count) if network is None else network.rest
            below = scores * wanted / np.maximum(own, 1e-6)
            scores = np.where(scores < own, below, 1 - (1 - scores) * (1 - wanted) / np.maximum(1 - own, 1e-6))
        if network is None:
            return np.minimum(self._tracker.to_units(np.concatenate([scores, features[count:]])) @ self._by_unit, 1)
        # What the scores do not explain of the distances is, on average, the person's build and not their expression.
        self._watched = min(self._watched + seconds, _MEMORY)
        unexplained = features[count:] - network.expected_distances(scores, pose)
        self._build = self._build + (unexplained - self._build) * min(seconds / self._watched, 1)
        return network(np.concatenate([scores, features[count:] - self._build]), pose)
