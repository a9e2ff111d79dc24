"""How much a head looks like the person in other pictures."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sinew.face.appearance.portrait import Portrait
from sinew.face.build.likeness import align
from sinew.face.build.views import View
from sinew.face.model import FaceModel
from sinew.face.simulation import SETTLING_TIME, FaceSimulation

Marker = Callable[[NDArray[np.uint8]], NDArray | None]
"""Gives the landmarks (n, 2) of the face in a picture, if it finds one."""
_SIZE = 512


def landmark_errors(model: FaceModel, views: list[View], mark: Marker, device: str | None = "cpu") -> NDArray:
    """For each view, the mean gap between the person's landmarks and those of the head as it copies them.

    Gaps are taken after aligning, as shares of the landmarks' RMS distance from their centre. NaN if either is not found.
    """
    simulation, portrait, errors = FaceSimulation(model, 1, device), Portrait(model, _SIZE, device), []
    for view in views:
        simulation.step(view.excitation, SETTLING_TIME)
        ours, theirs = mark(portrait.draw(simulation.state(), view.pose)), mark(view.picture)
        if ours is None or theirs is None:
            errors.append(np.nan)
            continue
        errors.append(np.linalg.norm(align(ours, theirs) - theirs, axis=1).mean() / np.sqrt(theirs.var(axis=0).sum()))
    return np.array(errors)
