"""Training pairs that the face makes for itself: excite, simulate, render, measure."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.face.appearance.portrait import Portrait
from sinew.face.model import FaceModel
from sinew.face.people import Person
from sinew.face.simulation import FaceSimulation, FaceState
from sinew.face.tracking.tracker import Measurement, Tracker

_HOLD = 0.1
"""Seconds for which each expression is held before its picture is taken."""
_RUN = 50
_ASTRAY = 25.0
"""The error of pose, in degrees, past which the tracker has mistaken something else for the face."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """What a tracker saw of n pictures.

    Args:
        excitations: (n, M).
        poses: The true ones, (n, 3).
        features: (n, K).
        rests: The features of the same person at rest, (n, K).
        own: Whether the person is the head itself, (n,).
    """

    excitations: NDArray
    poses: NDArray
    features: NDArray
    rests: NDArray
    own: NDArray

    def __add__(self, other: "Pairs") -> "Pairs":
        return Pairs(*(np.concatenate([ours, vars(other)[name]]) for name, ours in vars(self).items()))


class FaceSampler:
    """Poses a face and has a tracker measure its picture."""

    def __init__(self, model: FaceModel, tracker: Tracker, size: int, device: str | None = "cpu") -> None:
        self.model, self.tracker, self._size, self._device = model, tracker, size, device
        self._simulation, self._portrait = FaceSimulation(model, 1, device), Portrait(model, size, device)

    def measure(self, excitation: NDArray, pose: NDArray) -> Measurement | None:
        """What the tracker sees, if it finds the face."""
        return self.tracker.measure(self._portrait.draw(self._held(excitation), pose), follow=False)

    def _held(self, excitation: NDArray) -> FaceState:
        self._simulation.step(excitation, _HOLD)
        return self._simulation.state()

    def _resting(self) -> FaceState:
        self._simulation.reset()
        return self._simulation.state()

    def rest(self) -> Measurement:
        """The face at rest, from the front."""
        seen = self.tracker.measure(self._portrait.draw(self._resting()), follow=False)
        if seen is None:
            raise SinewError(f"The {self.tracker.name} tracker finds no face in a picture of this head.")
        return seen

    def _camera(self, person: Person | None) -> Callable[[FaceState, NDArray], NDArray[np.uint8]]:
        """What takes a picture of a state and a pose: of the head, or of ``person`` with the head's movements."""
        if person is None:
            return self._portrait.draw
        portrait = Portrait(person.model, self._size, self._device)
        build = person.model.skin.points - self.model.skin.points
        return lambda state, pose: person.photograph(
            portrait.draw(replace(state, points=state.points + build), pose, person.look)
        )

    def _look(self, image: NDArray[np.uint8], pose: NDArray) -> Measurement | None:
        """The tracker follows from picture to picture, which is quick, and starts afresh when that goes astray."""
        for follow in (True, False):
            seen = self.tracker.measure(image, follow)
            if seen is not None and np.abs(seen.pose - pose).max() < _ASTRAY:
                return seen
        return None

    def pairs(
        self,
        excitations: NDArray,
        poses: NDArray,
        done: Callable[[], None] = lambda: None,
        person: Person | None = None,
    ) -> Pairs:
        """Pairs from each picture and its mirror image, where the face is found. ``done`` follows each picture."""
        rows, camera, muscles = [], self._camera(person), np.arange(len(self.model.muscles))
        resting = camera(self._resting(), np.zeros(3))
        rests = [self._look(image, np.zeros(3)) for image in (resting, resting[:, ::-1].copy())]
        for first in range(0, len(poses), _RUN):
            shots = []
            for excitation, pose in zip(excitations[first : first + _RUN], poses[first : first + _RUN], strict=True):
                shots.append((excitation, pose, camera(self._held(excitation), pose)))
                done()
            mirrored = [(e[muscles ^ 1], pose * [1, -1, -1], image[:, ::-1].copy()) for e, pose, image in shots[::-1]]
            for rest, run in zip(rests, (shots, mirrored), strict=True):
                found = [(e, pose, seen) for e, pose, image in run if (seen := self._look(image, pose))]
                rows += [(e, pose, seen.features, rest.features, person is None) for e, pose, seen in found if rest]
        if len(rows) < len(poses) / 2:
            raise SinewError(f"The {self.tracker.name} tracker finds this head in too few of its pictures.")
        return Pairs(*map(np.array, zip(*rows, strict=True)))
