"""The simulated face as blend shapes: one for each action unit, and the weights that best give a performance."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from sinew.anatomy.kinematics import Array, transform
from sinew.face.appearance.hairs import Hairs
from sinew.face.model import FaceModel
from sinew.face.simulation import SETTLING_TIME, FaceSimulation
from sinew.face.units import unit_matrix, unit_names

TOLERANCE, MOST_CORRECTIONS = 0.0007, 8
"""Shapes are added until no vertex is so many metres from the simulation's, or until there are so many of them."""
STILL = 2e-5
"""A vertex that a shape moves by less than this is left out of it, in metres."""


@lru_cache(maxsize=4)
def _hairs(model: FaceModel) -> Hairs:
    return Hairs(model.skin)


def moving_points(model: FaceModel, skin: NDArray, jaw: Array) -> Array:
    """The P points of a head that shapes move, (P, 3): its ``skin``, brows and lashes, and lower teeth."""
    return np.vstack([skin, _hairs(model).on(skin).points, transform(jaw, model.lower_teeth.points)])


@lru_cache(maxsize=4)
def unit_shapes(model: FaceModel) -> tuple[list[str], NDArray[np.float32]]:
    """The name of each unit that moves the skin, and its offsets (K, P, 3) once the tissue has settled at level 1."""
    units = [unit for unit in unit_names() if int(unit[2:]) < 61]
    simulation = FaceSimulation(model, len(units))
    simulation.step(unit_matrix(units, model.muscles), SETTLING_TIME)
    states, rest = map(simulation.state, range(len(units))), moving_points(model, model.skin.points, np.eye(4))
    offsets = np.array([moving_points(model, state.points, state.jaw) - rest for state in states], dtype=np.float32)
    return [f"{unit}_{unit_names()[unit].replace(' ', '_')}" for unit in units], offsets


def fit_shapes(model: FaceModel, offsets: NDArray[np.float32]) -> tuple[list[str], NDArray, NDArray]:
    """The names, shapes (K, P, 3) and weights (T, K) from 0 to 1 that give a performance's ``offsets`` (T, P, 3).

    Tissue is not linear, so the frames that the units give worst become shapes too.
    """
    (names, shapes), targets = unit_shapes(model), offsets.reshape(len(offsets), -1)
    for added in range(MOST_CORRECTIONS + 1):
        basis = shapes.reshape(len(shapes), -1)
        gram = basis.astype(float) @ basis.T
        root = np.linalg.cholesky(gram + 1e-4 * np.diag(gram.diagonal()) + 1e-12 * np.eye(len(gram)))
        wanted = np.linalg.solve(root, basis @ targets.T).T
        weights = np.array([nnls(root.T, each)[0] for each in wanted], dtype=np.float32).clip(max=1.0)
        errors = np.linalg.norm((weights @ basis - targets).reshape(offsets.shape), axis=2).max(axis=1)
        if errors.max() < TOLERANCE or added == MOST_CORRECTIONS:
            break
        names, shapes = [*names, f"Take{added + 1}"], np.concatenate([shapes, offsets[None, errors.argmax()]])
    return names, shapes * (np.linalg.norm(shapes, axis=2, keepdims=True) > STILL), weights  # pyright: ignore[reportPossiblyUnbound]
