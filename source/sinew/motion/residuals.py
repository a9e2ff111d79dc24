"""Residuals: the forces and moments on a free body's root that no measured load explains."""

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.motion.inverse_kinematics import root_coordinates

UNEXPLAINED = 0.5
"""A residual of this many body weights means that a load was not measured, as when a foot is off the plates."""


def root_columns(body: Body) -> tuple[list[int], list[int]]:
    """The places in a pose of the root's slides and of its turns. A body that is fixed has none."""
    places = [body.coordinate_index[name] for name in root_coordinates(body)]
    turns = [at for at in places if body.coordinates[at].angular]
    return [at for at in places if at not in turns], turns


def residual_sizes(body: Body, moments: Array) -> tuple[Array, Array]:
    """The size of the residual force in N and of the residual moment in N m, each (F,), in ``moments`` (F, C)."""
    slides, turns = root_columns(body)
    return np.linalg.norm(moments[:, slides], axis=1), np.linalg.norm(moments[:, turns], axis=1)
