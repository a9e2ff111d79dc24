"""Training pairs that the face makes for itself: excite, simulate, render, measure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.face.model import FaceModel
from sinew.face.portrait import Portrait
from sinew.face.simulation import FaceSimulation
from sinew.face.tracker import Measurement, Tracker

_HOLD = 0.1
"""Seconds for which each expression is held before its picture is taken."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """``excitations`` (n, M) and true ``poses`` (n, 3), with the ``features`` (n, K) that the tracker saw."""

    excitations: NDArray
    poses: NDArray
    features: NDArray

    def __add__(self, other: "Pairs") -> "Pairs":
        return Pairs(*(np.concatenate([ours, vars(other)[name]]) for name, ours in vars(self).items()))


class Studio:
    """Poses a face and has a tracker measure its picture."""

    def __init__(self, model: FaceModel, tracker: Tracker, size: int, device: str | None = "cpu") -> None:
        self.model, self.tracker = model, tracker
        self._simulation, self._portrait = FaceSimulation(model, 1, device), Portrait(model, size, device)

    def measure(self, excitation: NDArray, pose: NDArray) -> Measurement | None:
        """What the tracker sees, if it finds the face."""
        self._simulation.step(excitation, _HOLD)
        return self.tracker.measure(self._portrait.draw(self._simulation.state(), pose))

    def rest(self) -> Measurement:
        """The face at rest, from the front."""
        self._simulation.reset()
        seen = self.tracker.measure(self._portrait.draw(self._simulation.state()), follow=False)
        if seen is None:
            raise SinewError(f"The {self.tracker.name} tracker finds no face in a picture of this head.")
        return seen

    def pairs(self, excitations: NDArray, poses: NDArray, done: Callable[[], None] = lambda: None) -> Pairs:
        """The pairs in which the face was found. ``done`` is called after each try."""
        seen = []
        for excitation, pose in zip(excitations, poses, strict=True):
            seen.append(self.measure(excitation, pose))
            done()
        found = np.array([measurement is not None for measurement in seen])
        if found.mean() < 0.5:
            raise SinewError(f"The {self.tracker.name} tracker finds this head in only {found.mean():.0%} of pictures.")
        return Pairs(excitations[found], poses[found], np.array([item.features for item in seen if item is not None]))
