"""Finding the strength and direction of a muscle's fibres from the movement that it should cause."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from sinew.tissue import prisms
from sinew.tissue.layer import Flesh, Patches

_CONE_EDGES = 6
_EFFORT = 0.004
"""The cost of tension beside that of missing the movement. It spreads the load over neighbouring fibres."""


def _cone(axis: NDArray, half_angle: float) -> NDArray:
    """Unit vectors (edges + 1, 3), whose positive sums fill a cone."""
    axis = axis / np.linalg.norm(axis)
    across = np.cross(axis, [0.0, 1e-3, 1.0])
    across /= np.linalg.norm(across)
    turns = np.linspace(0, 2 * np.pi, _CONE_EDGES, endpoint=False)[:, None]
    rim = np.cos(turns) * across + np.sin(turns) * np.cross(axis, across)
    return np.vstack([axis, np.cos(half_angle) * axis + np.sin(half_angle) * rim])


class FibreFitter:
    """Non-negative least squares on the tissue's response at rest.

    Args:
        flesh: The tissue.
        patches: Where fibres may insert.
        importance: The weight of each node's miss, (N,).
    """

    def __init__(self, flesh: Flesh, patches: Patches, importance: NDArray) -> None:
        spread = sparse.kron(prisms.patch_matrix(patches, len(flesh.rest)), sparse.eye_array(3)).T
        response = prisms.factorise(prisms.rest_stiffness(flesh)).solve(spread.toarray())
        self._seen = np.flatnonzero(importance)
        self._scale = np.sqrt(importance[self._seen])[:, None]
        seen = response.reshape(len(flesh.rest), 3, -1)[self._seen] * self._scale[..., None]
        self._response = seen.reshape(-1, response.shape[1])
        self._gram = self._response.T @ self._response

    def forces(self, movement: NDArray, zone: NDArray, axis: NDArray, half_angle: float) -> NDArray:
        """Forces (len(zone), 3) on the patches ``zone``, within a cone, that best cause ``movement`` (N, 3)."""
        columns = (3 * zone[:, None] + np.arange(3)).ravel()
        edges = np.kron(np.eye(len(zone)), _cone(axis, half_angle).T)
        gram = edges.T @ self._gram[np.ix_(columns, columns)] @ edges
        wanted = edges.T @ ((movement[self._seen] * self._scale).ravel() @ self._response)[columns]
        root = cholesky(gram + np.diag(_EFFORT * np.diag(gram)))
        tensions = nnls(root, solve_triangular(root.T, wanted, lower=True), maxiter=50 * len(wanted))[0]
        return (edges @ tensions).reshape(-1, 3)
