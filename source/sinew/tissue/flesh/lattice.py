"""A cubic lattice over a volume, with five tetrahedra in each cell.

A cell that holds two unconnected pieces, such as a sliver of each thigh, is doubled, so that they can part.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from sinew.errors import SinewError
from sinew.tissue.flesh.voxels import Voxels

MAX_CELLS = 250_000

CORNERS = np.array(list(product((0, 1), repeat=3)))
"""A cell's corners, (8, 3). Odd cells list theirs mirrored in x, so that neighbours' tetrahedra share faces."""
TETRAHEDRA = np.array([[0, 4, 2, 1], [3, 7, 1, 2], [5, 1, 7, 4], [6, 2, 4, 7], [1, 2, 7, 4]])
"""Four at corners, each a sixth of the cell, and one in the middle."""


@dataclass(frozen=True, eq=False)
class Embedding:
    """P points, each the sum of eight ``nodes`` (P, 8) times their trilinear ``weights`` (P, 8)."""

    nodes: NDArray
    weights: NDArray

    def __call__(self, values: NDArray) -> NDArray:
        """Values at the nodes (N, K), at the points (P, K)."""
        return np.einsum("pc,pck->pk", self.weights, values[self.nodes])


@dataclass(frozen=True, eq=False)
class Lattice:
    """N nodes in C cubic cells.

    Args:
        spacing: A cell's side, in metres.
        origin: Where place (0, 0, 0) lies, (3,).
        places: Each node's whole-number place, (N, 3). Doubled nodes share one.
        cells: Each cell's nodes, in the order of ``CORNERS``, (C, 8).
        fill: The share of each cell that is flesh, (C,).
        samples: Points spread evenly through the flesh, (S, 3).
        sample_cells: The cell of each, (S,).
    """

    spacing: float
    origin: NDArray
    places: NDArray
    cells: NDArray
    fill: NDArray
    samples: NDArray
    sample_cells: NDArray

    @cached_property
    def rest(self) -> NDArray:
        """The nodes, (N, 3), in metres."""
        return self.origin + self.places * self.spacing

    @cached_property
    def handedness(self) -> NDArray:
        """-1 for a mirrored cell and 1 for the others, (C,)."""
        return self.places[self.cells[:, 4], 0] - self.places[self.cells[:, 0], 0]

    @cached_property
    def centroids(self) -> NDArray:
        """The middle of each cell's flesh, (C, 3)."""
        sums = [np.bincount(self.sample_cells, along) for along in self.samples.T]
        return np.column_stack(sums) / np.bincount(self.sample_cells)[:, None]

    @cached_property
    def _finder(self) -> KDTree:
        return KDTree(self.samples, leafsize=32, balanced_tree=False, compact_nodes=False)

    def locate(self, points: NDArray) -> tuple[NDArray, NDArray]:
        """How far each of ``points`` (P, 3) is from a sample of flesh, in metres, and that sample's cell."""
        distances, nearest = self._finder.query(points)
        return np.asarray(distances), self.sample_cells[nearest]

    def embed(self, points: NDArray, cells: NDArray) -> Embedding:
        """``points`` (P, 3) as they move with ``cells`` (P,), which they may lie a little outside."""
        nodes = self.cells[cells]
        low, high = self.rest[nodes[:, 0]], self.rest[nodes[:, 7]]
        along = ((points - low) / (high - low))[:, None]
        return Embedding(nodes, np.where(CORNERS, along, 1 - along).prod(axis=-1))

    def volume_ratios(self, positions: NDArray) -> NDArray:
        """Each tetrahedron's volume over its volume at rest, (C, 5), with the nodes at ``positions`` (N, 3)."""

        def volumes(corners: NDArray) -> NDArray:
            edges = corners[..., 1:, :] - corners[..., :1, :]
            return np.einsum("...i,...i", np.cross(edges[..., 0, :], edges[..., 1, :]), edges[..., 2, :])

        at_rest = volumes(CORNERS[TETRAHEDRA] * self.spacing) * self.handedness[:, None]
        return volumes(positions[self.cells[:, TETRAHEDRA]]) / at_rest


def _components(pairs: NDArray, count: int) -> NDArray:
    """A label for each of ``count`` things, the same for those that ``pairs`` (2, P) connect."""
    graph = sparse.coo_array((np.ones(pairs.shape[1], dtype=bool), tuple(pairs)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _links(voxels: Voxels, places: NDArray) -> list[NDArray]:
    """For each axis, the pairs (2, P) of neighbours among ``places`` (S, 3) with no surface between them."""
    number = np.full(voxels.inside.shape, -1, dtype=np.int32)
    number[tuple(places.T)] = np.arange(len(places))
    links = []
    for axis, step in enumerate(np.eye(3, dtype=int)):
        before = number[tuple((places - step).T)]
        joined = np.flatnonzero((before >= 0) & ~voxels.cut[axis][tuple(places.T)])
        links.append(np.stack([before[joined], joined]))
    return links


def fit_lattice(voxels: Voxels, per_side: int) -> Lattice:
    """The lattice over the largest connected part of ``voxels``, with ``per_side`` of them along a cell's side."""
    places = np.argwhere(voxels.inside)
    if not len(places):
        raise SinewError("The skin encloses no volume to fill with flesh. It must be closed, and face outwards.")
    parts = _components(np.hstack(_links(voxels, places)), len(places))
    places = places[parts == np.bincount(parts).argmax()]
    links, blocks = _links(voxels, places), places // per_side
    within = [blocks[pairs[0], axis] == blocks[pairs[1], axis] for axis, pairs in enumerate(links)]
    cell_of = _components(np.hstack([pairs[:, same] for pairs, same in zip(links, within, strict=True)]), len(places))
    count = int(cell_of.max()) + 1
    if count > MAX_CELLS:
        raise SinewError(f"The flesh needs {count:,} cells, over the limit of {MAX_CELLS:,}. Raise --flesh-resolution.")

    welds = []
    for axis, (pairs, same) in enumerate(zip(links, within, strict=True)):
        lower, upper = cell_of[pairs[:, ~same]].astype(np.int64)
        lower, upper = np.divmod(np.unique(lower * count + upper), count)
        face = np.flatnonzero(CORNERS[:, axis])
        welds.append([(8 * lower[:, None] + face).ravel(), (8 * upper[:, None] + face - (4 >> axis)).ravel()])
    cells = _components(np.hstack(welds), 8 * count).reshape(count, 8)
    cell_places, node_places = np.empty((count, 3), dtype=int), np.empty((cells.max() + 1, 3), dtype=int)
    cell_places[cell_of] = blocks
    node_places[cells] = cell_places[:, None] + CORNERS
    cells = np.where(cell_places.sum(axis=1, keepdims=True) % 2, cells[:, np.arange(8) ^ 4], cells)
    fill = np.bincount(cell_of) / per_side**3
    return Lattice(voxels.size * per_side, voxels.origin, node_places, cells, fill, voxels.centers(places), cell_of)
