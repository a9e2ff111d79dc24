"""Operations on polygon meshes that building and drawing a head share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from sinew.anatomy.meshes import concatenate
from sinew.face.model import Solid


def ramp(value: ArrayLike, start: ArrayLike, end: ArrayLike) -> NDArray:
    """0 at ``start``, rising smoothly to 1 at ``end``, which may be the smaller."""
    share = np.clip(np.subtract(value, start) / np.subtract(end, start), 0, 1)
    return share * share * (3 - 2 * share)


def _sides(faces: NDArray) -> NDArray:
    return np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)


def _incidence(rows: NDArray, count: int) -> sparse.csr_array:
    """(len(rows), count), with a 1 at each column that a row names."""
    starts = np.arange(len(rows) + 1) * rows.shape[1]
    return sparse.csr_array((np.ones(rows.size), rows.ravel().copy(), starts), shape=(len(rows), count))


def row_means(matrix: sparse.csr_array) -> sparse.csr_array:
    """``matrix`` with every row scaled to add up to 1."""
    return sparse.csr_array(sparse.diags_array(1 / np.maximum(matrix.sum(axis=1), 1e-30)) @ matrix)


def adjacency(faces: NDArray, count: int) -> sparse.csr_array:
    """(count, count), 1 where an edge joins two vertices."""
    first, second = _sides(faces).T.astype(np.int32)
    graph = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return sparse.csr_array((graph + graph.T).sign())


def smooth(values: NDArray, faces: NDArray, rounds: int) -> NDArray:
    """Vertex ``values`` after ``rounds`` of averaging with their neighbours."""
    mean = row_means(sparse.csr_array(adjacency(faces, len(values)) + 2 * sparse.eye_array(len(values))))
    for _ in range(rounds):
        values = mean @ values
    return values


def triangulate(quads: NDArray, points: NDArray) -> NDArray:
    """Triangles (2Q, 3), cut along each quad's shorter diagonal so that a symmetric mesh stays so."""
    first, second = (np.linalg.norm(points[quads[:, k]] - points[quads[:, k + 2]], axis=1) for k in (0, 1))
    turned = np.where((first <= second)[:, None], quads, np.roll(quads, 1, axis=1))
    return np.concatenate([turned[:, [0, 1, 2]], turned[:, [0, 2, 3]]])


def subdivide(quads: NDArray, count: int) -> tuple[sparse.csr_array, NDArray]:
    """One round of Catmull-Clark: the matrix that makes fine vertices from coarse ones, and the fine quads.

    The first ``count`` fine vertices stand for the coarse ones. An open border stays where it is.
    """
    edges, edge_of, uses = np.unique(np.sort(_sides(quads), axis=1), axis=0, return_inverse=True, return_counts=True)
    edge_of = edge_of.reshape(-1, 4)
    corners, ends = _incidence(quads, count), _incidence(edges, count)
    centers, middles = corners / 4, ends / 2
    beside = row_means(sparse.csr_array(_incidence(edge_of, len(edges)).T)) @ centers
    inner = (uses == 2) / 2
    edge_points = sparse.diags_array(inner) @ beside + sparse.diags_array(1 - inner) @ middles
    free = ~np.isin(np.arange(count), edges[uses == 1]) / np.maximum(ends.sum(axis=0), 1)
    around = row_means(sparse.csr_array(corners.T)) @ centers + 2 * row_means(sparse.csr_array(ends.T)) @ middles
    vertex_points = sparse.diags_array(free) @ around + sparse.diags_array(1 - 3 * free)
    center_of = np.broadcast_to(count + len(edges) + np.arange(len(quads))[:, None], quads.shape)
    fine = np.stack([quads, count + edge_of, center_of, count + np.roll(edge_of, 1, axis=1)], axis=-1).reshape(-1, 4)
    return sparse.csr_array(sparse.vstack([vertex_points, edge_points, centers])), fine


def grid_faces(rows: int, columns: int) -> NDArray:
    """Triangles over a grid of vertices stored row by row. They face the viewer if rows go up and columns right."""
    corner = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).reshape(-1, 1)
    return np.concatenate([corner + np.array([0, 1, columns + 1]), corner + np.array([0, columns + 1, columns])])


def join(parts: list[tuple[NDArray, NDArray, ArrayLike]]) -> Solid:
    """One solid from several parts' points, triangles and colours."""
    points, triangles = concatenate((points, faces) for points, faces, _ in parts)
    colors = np.concatenate([np.broadcast_to(color, part.shape) for part, _, color in parts])
    return Solid(points, triangles, colors)
