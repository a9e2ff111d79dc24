"""The skin, as the lattice needs it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sinew.tissue.flesh.lattice import Embedding
from sinew.tissue.flesh.voxels import voxelise

_STEP = 0.004
"""Metres: how far one pass of parting draws skin in."""


@dataclass(frozen=True, eq=False)
class Surface:
    """A skin in a lattice: ``vertices`` (V, 3) at rest, ``faces`` (F, 3), and which vertices ``collide`` (V,)."""

    vertices: NDArray
    faces: NDArray
    embedding: Embedding
    collide: NDArray[np.bool_]


def vertex_areas(vertices: NDArray, faces: NDArray) -> tuple[NDArray, NDArray]:
    """The area (V,) around each vertex, in square metres, and its unit normal (V, 3)."""
    corners, sums = vertices[faces], np.zeros(vertices.shape)
    np.add.at(sums, faces, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None] / 6)
    areas = np.linalg.norm(sums, axis=1)
    return areas, sums / np.maximum(areas, 1e-15)[:, None]


def neighbour_means(faces: NDArray, count: int) -> sparse.csr_array:
    """The matrix (count, count) that averages over each vertex and its neighbours."""
    links = sparse.csr_array((np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, axis=1).ravel())), (count, count))
    links = links + sparse.eye_array(count)
    return sparse.csr_array(sparse.diags_array(1 / links.sum(axis=1)) @ links)


def parted(vertices: NDArray, faces: NDArray) -> NDArray:
    """``vertices`` (V, 3), drawn in where the skin passes through itself, as that of two thighs may.

    Finely meshed parts, such as lips and toes, are left as they are.
    """
    mean, (areas, normals) = neighbour_means(faces, len(vertices)), vertex_areas(vertices, faces)
    broad = areas > (2 * _STEP) ** 2
    for _ in range(10):
        flesh = voxelise(vertices, faces, 1.5 * _STEP)
        # A vertex is buried if there is flesh outside it. The step out clears the voxels of its own side.
        buried = broad & flesh.holds(vertices + 1.4 * _STEP * normals) & flesh.holds(vertices + 2 * _STEP * normals)
        if buried.sum() < 4:
            break
        vertices = vertices - _STEP * (mean @ (mean @ (normals * buried[:, None])))
    return vertices
