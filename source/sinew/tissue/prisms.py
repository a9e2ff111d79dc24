"""The six-node prism element: its shape functions, and the matrices of a mesh of them."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from sinew.tissue.layer import Flesh, Patches


def _shape_derivatives(a: float, b: float, height: float) -> NDArray:
    """(6, 3), at a point of the triangle and a height from 0 (inner face) to 1 (outer face)."""
    values, slopes = np.array([[1 - a - b], [a], [b]]), np.array([[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])
    return np.block([[slopes * height, values], [slopes * (1 - height), -values]])


_GAUSS = np.array(
    [
        _shape_derivatives(a, b, 0.5 + side * 0.5 / np.sqrt(3))
        for a, b in ((1 / 6, 1 / 6), (2 / 3, 1 / 6), (1 / 6, 2 / 3))
        for side in (-1, 1)
    ]
)
_GAUSS_WEIGHT = 1 / 12


def _jacobians(points: NDArray, prisms: NDArray) -> NDArray:
    return np.swapaxes(np.asarray(points, dtype=float)[prisms], 1, 2)[:, None] @ _GAUSS


def point_volumes(points: NDArray, prisms: NDArray) -> NDArray:
    """The signed volume at each of a prism's six Gauss points, (P, 6). They add up to its exact volume."""
    return np.linalg.det(_jacobians(points, prisms)) * _GAUSS_WEIGHT


def integrate(points: NDArray, prisms: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Volumes (P,), mean shape-function gradients (P, 6, 3), and integrals of their dot products (P, 6, 6)."""
    gradients = _GAUSS @ np.linalg.inv(_jacobians(points, prisms))
    weights = np.abs(point_volumes(points, prisms))
    volumes = weights.sum(axis=1)
    weighted = gradients * weights[..., None, None]
    return volumes, weighted.sum(axis=1) / volumes[:, None, None], (weighted @ np.swapaxes(gradients, 2, 3)).sum(axis=1)


def _assemble(blocks: NDArray, indices: NDArray, size: int) -> sparse.csc_array:
    rows, columns = np.broadcast_arrays(indices[:, :, None], indices[:, None, :])
    return sparse.csc_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))


def masses(flesh: Flesh) -> NDArray:
    """Each node's mass, (N,)."""
    each = np.abs(point_volumes(flesh.rest, flesh.prisms)).sum(axis=1) * flesh.density / 6
    return np.bincount(flesh.prisms.ravel(), np.repeat(each, 6), len(flesh.rest))


def axis_stiffness(flesh: Flesh) -> sparse.csc_array:
    """The constant part of the elastic and ligament stiffness, (N, N), which is the same along every axis."""
    products = integrate(flesh.rest, flesh.prisms)[2]
    elastic = _assemble(2 * flesh.shear[:, None, None] * products, flesh.prisms, len(flesh.rest))
    return sparse.csc_array(elastic + sparse.diags_array(flesh.tether.astype(float)))


def rest_stiffness(flesh: Flesh) -> sparse.csc_array:
    """The whole tangent stiffness at rest, (3N, 3N), without contact."""
    volumes, gradients, _ = integrate(flesh.rest, flesh.prisms)
    moduli = flesh.shear * (1 - flesh.tautness), flesh.bulk
    shear, bulk = ((modulus * volumes)[:, None, None, None, None] for modulus in moduli)
    swelling = np.einsum("pia,pjb->piajb", gradients, gradients)
    turning = np.einsum("pic,pjc,ab->piajb", gradients, gradients, np.eye(3)) - np.swapaxes(swelling, 2, 4)
    indices = (3 * flesh.prisms[:, :, None] + np.arange(3)).reshape(-1, 18)
    coupled = _assemble((bulk * swelling - shear * turning).reshape(-1, 18, 18), indices, 3 * len(flesh.rest))
    return sparse.csc_array(sparse.kron(axis_stiffness(flesh), sparse.eye_array(3)) + coupled)


def factorise(matrix: sparse.csc_array) -> SuperLU:
    """The factors of a positive definite matrix. Without pivoting, U is its own diagonal times L's transpose."""
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def patch_matrix(patches: Patches, nodes: int) -> sparse.csr_array:
    """(Q, N): it averages nodes into patches, and its transpose spreads a patch's force over its nodes."""
    return sparse.csr_array((patches.weights, patches.nodes, patches.starts), shape=(len(patches.starts) - 1, nodes))
