"""From a person's measurements, frame by frame, to muscle excitations and a head pose."""

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.face.grief import Grief
from sinew.face.network import ExpressionNetwork, rebase
from sinew.face.resting import RestingFace
from sinew.face.tracking.tracker import Measurement, Tracker
from sinew.face.units import excitations, unit_matrix

_HOLD, _RELAX = 0.5, 0.3
"""A lost face keeps its expression for the first time, in seconds, and then relaxes with the second."""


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
        neutral: The person's features at rest, which will then leave the head at rest. Without it the network guesses.

    Attributes:
        units: The levels of the tracker's units in the last frame; None if the face was not found.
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
        self._tracker, self._muscles, self._network, self._neutral = tracker, muscles, network, neutral
        self._by_unit = unit_matrix(tracker.units, muscles)
        self._readings = {unit: excitations(shares, muscles) / 2 for unit, shares in tracker.unscored.items()}
        self._smile = excitations({"zygomaticus_major": 1}, muscles)
        self._names = (*tracker.scores, *tracker.distances)
        self._glabella = np.char.startswith(self._names, "glabella") / 2
        self.units: dict[str, float] | None = None
        self.restart()

    def restart(self) -> None:
        """Forget the past, for a picture that does not continue it."""
        self._features, self._poses, self._grief = Smoother(0.04, 0.04), Smoother(0.06, 1.0), Grief(self._muscles)
        self._last = np.zeros(len(self._muscles)), np.zeros(3)
        self._resting, self._unseen = self._network and RestingFace(self._network, self._names), 0.0

    def __call__(self, seen: Measurement | None, seconds: float) -> tuple[NDArray, NDArray]:
        """Excitations (M,) and the pose for a frame that comes ``seconds`` after the last."""
        seconds = max(seconds, 1e-3)
        if seen is None:
            self._unseen, self.units = self._unseen + seconds, None
            kept = fading(self._unseen)
            return self._last[0] * kept, self._last[1] * kept
        features, pose = self._features(seen.features, seconds), self._poses(seen.pose, seconds)
        self.units, network = self._levels(seen.features), self._network
        if network is None or self._resting is None:
            own = features if self._neutral is None else self._beyond(features, self._neutral)
            excitation = np.minimum(self._tracker.to_units(own) @ self._by_unit, 1)
        else:
            known = features[: len(network.rest)]
            if self._neutral is None:
                # The network does not know a grimace, and would take its width and its furrows for the person's own.
                rest = self._resting(known, pose, seconds, 1 - self._grief.level)
            else:
                rest = self._neutral[: len(known)]
            excitation = network(rebase(known, rest, network.rest, network.scores), pose)
            if self._readings:
                scored = self._levels(self._beyond(seen.features, rest))
                furrows = float((known - rest) @ self._glabella[: len(rest)])
                excitation = self._grief(excitation, scored, furrows, seconds)
                # Anything that widens the mouth raises the smile's score.
                smile = min(scored["AU12"], float(self._smile @ excitation))
                self.units = scored | self._read(excitation) | {"AU12": smile}
        self._last, self._unseen = (excitation, pose), 0.0
        return self._last

    def _levels(self, features: NDArray) -> dict[str, float]:
        return dict(zip(self._tracker.units, self._tracker.to_units(features).tolist(), strict=True))

    def _read(self, excitation: NDArray) -> dict[str, float]:
        return {unit: min(float(row @ excitation), 1.0) for unit, row in self._readings.items()}

    def _beyond(self, features: NDArray, rest: NDArray) -> NDArray:
        """``features`` with their scores counted from those at ``rest``."""
        count = len(self._tracker.scores)
        return np.concatenate([rebase(features[:count], rest[:count], np.zeros(count), count), features[count:]])
