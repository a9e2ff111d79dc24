"""Training pairs that the face makes for itself: excite, simulate, render, measure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.face.appearance.portrait import Portrait
from sinew.face.model import FaceModel
from sinew.face.simulation import FaceSimulation
from sinew.face.tracking.tracker import Measurement, Tracker

_HOLD = 0.1
"""Seconds for which each expression is held before its picture is taken."""
_RUN = 50
_ASTRAY = 25.0
"""The error of pose, in degrees, past which the tracker has mistaken something else for the face."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """``excitations`` (n, M) and true ``poses`` (n, 3), with the ``features`` (n, K) that the tracker saw."""

    excitations: NDArray
    poses: NDArray
    features: NDArray

    def __add__(self, other: "Pairs") -> "Pairs":
        return Pairs(*(np.concatenate([ours, vars(other)[name]]) for name, ours in vars(self).items()))


class FaceSampler:
    """Poses a face and has a tracker measure its picture."""

    def __init__(self, model: FaceModel, tracker: Tracker, size: int, device: str | None = "cpu") -> None:
        self.model, self.tracker = model, tracker
        self._simulation, self._portrait = FaceSimulation(model, 1, device), Portrait(model, size, device)

    def measure(self, excitation: NDArray, pose: NDArray) -> Measurement | None:
        """What the tracker sees, if it finds the face."""
        return self.tracker.measure(self._picture(excitation, pose), follow=False)

    def _picture(self, excitation: NDArray, pose: NDArray) -> NDArray[np.uint8]:
        self._simulation.step(excitation, _HOLD)
        return self._portrait.draw(self._simulation.state(), pose)

    def rest(self) -> Measurement:
        """The face at rest, from the front."""
        self._simulation.reset()
        seen = self.tracker.measure(self._portrait.draw(self._simulation.state()), follow=False)
        if seen is None:
            raise SinewError(f"The {self.tracker.name} tracker finds no face in a picture of this head.")
        return seen

    def _look(self, image: NDArray[np.uint8], pose: NDArray) -> Measurement | None:
        """The tracker follows from picture to picture, which is quick, and starts afresh when that goes astray."""
        for follow in (True, False):
            seen = self.tracker.measure(image, follow)
            if seen is not None and np.abs(seen.pose - pose).max() < _ASTRAY:
                return seen
        return None

    def pairs(self, excitations: NDArray, poses: NDArray, done: Callable[[], None] = lambda: None) -> Pairs:
        """Pairs from each picture and its mirror image, where the face is found. ``done`` follows each picture."""
        rows, swapped = [], np.arange(len(self.model.muscles)) ^ 1
        for first in range(0, len(poses), _RUN):
            shots = []
            for excitation, pose in zip(excitations[first : first + _RUN], poses[first : first + _RUN], strict=True):
                shots.append((excitation, pose, self._picture(excitation, pose)))
                done()
            shots += [(e[swapped], pose * [1, -1, -1], image[:, ::-1].copy()) for e, pose, image in shots[::-1]]
            found = [(e, pose, seen.features) for e, pose, image in shots if (seen := self._look(image, pose))]
            if len(found) < len(shots) / 4:
                raise SinewError(f"The {self.tracker.name} tracker finds this head in too few of its pictures.")
            rows += found
        return Pairs(*map(np.array, zip(*rows, strict=True)))
