"""What every face tracker offers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Measurement:
    """One face in one picture.

    Args:
        features: The tracker's scores, then its distances.
        pose: Pitch, yaw and roll in degrees; see ``head_rotation``.
        box: The face's left, top, right and bottom, in pixels.
    """

    features: NDArray
    pose: NDArray
    box: NDArray


class Tracker(Protocol):
    """Measures one face through a run of pictures.

    Attributes:
        name: As ``--tracker`` takes it.
        scores: The names of the features that run from 0 to 1 and mean the same on anyone's face.
        distances: The names of the rest, which depend on the face's build.
        importance: How much it matters that the head matches each feature, (K,).
        units: The action units that it reports.
        unscored: Those of them that no score shows, each with the shares of the muscles that it is read from.
        most_faces: The most faces that it has found in one picture.
    """

    name: str
    scores: tuple[str, ...]
    distances: tuple[str, ...]
    importance: NDArray
    units: tuple[str, ...]
    unscored: Mapping[str, Mapping[str, float]]
    most_faces: int

    def measure(self, image: NDArray[np.uint8], follow: bool = True) -> Measurement | None:
        """Measure an RGB picture; None if the face is not there. ``follow`` says that it continues the last one."""
        ...

    def to_units(self, features: NDArray) -> NDArray:
        """Levels of ``units``, (..., U) from 0 to 1, for ``features`` (..., K)."""
        ...


def choose_face(boxes: NDArray, number: int | None, last: NDArray | None) -> int | None:
    """Which of ``boxes`` (n, 4) to measure: the nearest to ``last``, or ``number`` from the left, or the largest."""
    if len(boxes) == 0:
        return None
    centers = (boxes[:, :2] + boxes[:, 2:]) / 2
    if last is not None:
        return int(np.linalg.norm(centers - (last[:2] + last[2:]) / 2, axis=1).argmin())
    if number is None:
        return int((boxes[:, 2:] - boxes[:, :2]).prod(axis=1).argmax())
    return int(np.argsort(centers[:, 0])[number - 1]) if number <= len(boxes) else None
