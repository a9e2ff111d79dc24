"""How much a head looks like the person in other pictures."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.face.appearance.portrait import Portrait
from sinew.face.asset import load_face
from sinew.face.build.likeness import align
from sinew.face.build.views import View, choose_views, find_landmarks
from sinew.face.judges import Judge
from sinew.face.model import FaceModel
from sinew.face.performance import Options
from sinew.face.simulation import SETTLING_TIME, FaceSimulation
from sinew.face.tracking.landmarker import Landmarker

_SIZE = 512


class Comparison:
    """The pictures in a ``source`` that a head is compared with, by the tracker and by dlib if it is to ``judge``."""

    def __init__(self, source: str | Path, judge: bool = False) -> None:
        self._tracker = Landmarker()
        self._markers = {"landmarker": self._mark} | ({"dlib": Judge().landmarks} if judge else {})
        self._views, self.warnings = choose_views(source, load_face().muscles, Options(), self._tracker)

    def _mark(self, picture: NDArray[np.uint8]) -> NDArray | None:
        found = find_landmarks(self._tracker, picture)
        return None if found is None else found[0][:468, :2]

    def figures(self, model: FaceModel, device: str | None = "cpu") -> dict[str, dict[str, float]]:
        """By each marker, the mean error of Sinew's own head and of ``model`` in per cent, where it finds all three."""
        drawn, figures = [_copies(head, self._views, device) for head in (load_face(), model)], {}
        for name, mark in self._markers.items():
            rows = [
                [mark(picture) for picture in row] for row in zip((v.picture for v in self._views), *drawn, strict=True)
            ]
            found = [[each for each in row if each is not None] for row in rows]
            errors = [[landmark_error(head, row[0]) for head in row[1:]] for row in found if len(row) == 3]
            figures[name] = {"pictures": len(errors)}
            if errors:
                usual, built = 100 * np.mean(errors, axis=0)
                figures[name] |= {"default_head": usual, "built_head": built, "ratio": built / usual}
        return figures


def _copies(model: FaceModel, views: list[View], device: str | None) -> list[NDArray[np.uint8]]:
    """The head as it copies each view."""
    simulation, portrait, pictures = FaceSimulation(model, 1, device), Portrait(model, _SIZE, device), []
    for view in views:
        simulation.step(view.excitation, SETTLING_TIME)
        pictures.append(portrait.draw(simulation.state(), view.pose))
    return pictures


def landmark_error(head: NDArray, person: NDArray) -> float:
    """The mean gap between landmarks (n, 2) once aligned, over the RMS distance of the person's from their centre."""
    return float(np.linalg.norm(align(head, person) - person, axis=1).mean() / np.sqrt(person.var(axis=0).sum()))
