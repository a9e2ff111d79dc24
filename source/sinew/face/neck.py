"""Having a muscle-driven neck turn the head to each cue's pose (Zeng et al.). The caller brings the simulation."""

import math
from array import array
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body
from sinew.face.appearance.bust import AXES, Bust, NeckState
from sinew.face.model import FaceModel
from sinew.face.performance import Cue
from sinew.face.pose import head_rotation

LONGEST = 1.0
"""The seconds that the neck gets to reach the first pose, and the most that are simulated between two."""
APART = 0.3
"""Poses further apart than these seconds are not one movement: the head goes to each, and waits."""
FAR = 8.0
"""A head that is this many degrees from its pose is worth a warning."""


class Neck(Protocol):
    """A running simulation of ``body``, with C coordinates and M muscles, whose chest is still.

    Attributes:
        step: The seconds of one :meth:`turn`.
        lag: The seconds by which the skull trails its goal.
    """

    body: Body
    step: float
    lag: float

    def turn(self, goal: NDArray) -> None:
        """Move on by a step, towards an xyzw rotation of the skull in the world: x is forwards and z is up."""
        ...

    def state(self) -> tuple[NDArray, NDArray]:
        """The coordinates (C,) and the activations (M,)."""
        ...


class Carrier:
    """Carries a ``model``'s head on a ``neck``, and notes how well it followed the last cues. See ``Bust``."""

    def __init__(self, neck: Neck, model: FaceModel, bare: bool = False) -> None:
        self._neck, self.bust = neck, Bust(neck.body, model.skin, bare)
        self._errors = array("d")  # Of each frame, in degrees.

    def carry(self, cues: Iterable[Cue]) -> Iterator[tuple[Cue, NeckState]]:
        """Each cue, and the neck at its time. Cues are read ahead by the neck's lag, so that it keeps time."""
        del self._errors[:]
        neck, steps = self._neck, 0
        for cue, due, path in _with_paths(cues, neck.lag + neck.step):
            while steps < round(due / neck.step):
                steps += 1
                pose = [np.interp(steps * neck.step + neck.lag, path[:, 0], angles) for angles in path[:, 1:].T]
                neck.turn(Rotation.from_matrix(AXES.T @ head_rotation(pose) @ AXES).as_quat())
            state = self.bust.place(*neck.state())
            miss = Rotation.from_matrix(head_rotation(cue.pose).T @ head_rotation(state.pose))
            self._errors.append(math.degrees(miss.magnitude()))
            yield cue, state

    def figures(self) -> dict[str, float]:
        """The angle of the turn from the cues' poses to the head's, in degrees."""
        errors = np.array(self._errors or [0.0])
        return {"head_error_rms": float(np.sqrt(np.mean(errors**2))), "head_error_max": float(errors.max())}

    def warnings(self) -> list[str]:
        """What the user should know of the poses that it missed."""
        if not (far := sum(error > FAR for error in self._errors)):
            return []
        return [
            f"In {far} of {len(self._errors)} frames the pose was too far or too fast for the neck, which missed it "
            f"by up to {max(self._errors):.0f} degrees. --no-neck sets the pose directly."
        ]


def _with_paths(cues: Iterable[Cue], ahead: float) -> Iterator[tuple[Cue, float, NDArray]]:
    """Each cue, its time on the neck's clock, and the head's path until ``ahead`` seconds after that.

    A path (K, 4) has rows of a time, a pitch, a yaw and a roll.
    """
    waiting: deque[tuple[Cue, float]] = deque()
    path, clock, last = [[0.0, 0.0, 0.0, 0.0]], 0.0, -math.inf
    for cue in cues:
        gap, last = min(cue.time - last, LONGEST), cue.time
        if gap > APART:
            path += [[clock + ahead, *path[-1][1:]], [clock + ahead + 0.4 * (gap - ahead), *cue.pose]]
        clock += gap
        path.append([clock, *cue.pose])
        waiting.append((cue, clock))
        while waiting and waiting[0][1] + ahead <= clock:
            first, due = waiting.popleft()
            yield first, due, np.array(path)
            path = path[sum(row[0] <= due for row in path) - 1 :]
    for cue, due in waiting:
        yield cue, due, np.array(path)
