"""Finding a way across a floor, round whatever stands on it. Lengths are in metres, and headings in radians."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from sinew.anatomy.kinematics import Array
from sinew.motion.scene.floors import HeightMap

KERB = 0.025
"""A step that is higher than this is an obstacle: it would trip a walker."""
STEEPEST = 0.02
"""The gradient up to which a floor counts as level. The edge of a rug is no slope."""
NARROWEST, ROOMY = 0.27, 0.75
"""The least distance from a route to an obstacle, and that beyond which more is of no use."""
CROWDING = 5.0
"""How many times longer a metre seems at the least distance."""
LEAVING = 0.6
"""This near its start a route may be narrower, since a body that is there already has room."""
_NODES = 0.1


def ahead(heading: ArrayLike) -> Array:
    """The unit vectors (..., 2) of headings (...)."""
    return np.stack([np.cos(heading), np.sin(heading)], axis=-1)


def beside(place: Array, forwards: ArrayLike, left: ArrayLike = 0.0) -> Array:
    """The points (..., 2) so far forwards and to the left of ``place`` (..., 3), which is x, y and a heading."""
    along, across = (np.asarray(each)[..., None] for each in (forwards, left))
    return place[..., :2] + along * ahead(place[..., 2]) + across * ahead(place[..., 2] + np.pi / 2)


def wrapped(angle: ArrayLike) -> Array:
    """``angle`` from -pi to pi."""
    return (np.asarray(angle) + np.pi) % (2 * np.pi) - np.pi


class FloorPlan:
    """The ways that lead from ``start`` (2,) on a ``map``."""

    def __init__(self, heights: HeightMap, start: Array) -> None:
        self.map, self._start = heights, start
        edges = heights.edges(KERB)
        far = np.asarray(ndimage.distance_transform_edt(~edges)) if edges.any() else np.full(edges.shape, np.inf)
        self._room, self._every = (far + 0.5) * heights.cell, max(round(_NODES / heights.cell), 1)
        shape = self._room[:: self._every, :: self._every].shape
        self._nodes = heights.corner + heights.cell * self._every * np.indices(shape).reshape(2, -1).T
        costs, numbers = self._costs(self._nodes), np.arange(len(self._nodes)).reshape(shape)
        pairs = [(numbers[1:], numbers[:-1]), (numbers[:, 1:], numbers[:, :-1])]
        pairs += [(numbers[1:, 1:], numbers[:-1, :-1]), (numbers[1:, :-1], numbers[:-1, 1:])]
        one, other = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
        lengths = np.linalg.norm(self._nodes[one] - self._nodes[other], axis=1) * (costs[one] + costs[other]) / 2
        open_ = np.isfinite(lengths)
        graph = coo_array((lengths[open_], (one[open_], other[open_])), shape=(len(costs), len(costs))).tocsr()
        self._shape = shape
        self._distances, self._before = dijkstra(graph, False, self._node(start), return_predecessors=True)

    def room(self, points: ArrayLike) -> Array:
        """How far ``points`` (..., 2) are from the nearest obstacle, (...)."""
        return self._room[self.map.cells(points)]

    def distance(self, points: ArrayLike) -> Array:
        """The length (...) that the way to each of ``points`` (..., 2) seems to have; infinite if there is none."""
        return self._distances[self._node(points)]

    def is_clear(self, places: Array, back: float, front: float, side: float) -> NDArray[np.bool_]:
        """Whether the floor is level so far behind, before and beside each of ``places`` (..., 3), (...)."""
        along, across = (
            np.linspace(-low, high, int((low + high) / 0.024) + 2) for low, high in ((back, front), (side,) * 2)
        )
        heights = self.map.at(beside(places[..., None, None, :], *np.meshgrid(along, across)))
        rises = heights[..., 3:] - heights[..., :-3], heights[..., 3:, :] - heights[..., :-3, :]
        slope = np.hypot(*(np.median(each, axis=(-2, -1)) for each in rises)) / (along[3] - along[0])
        return (np.ptp(heights, axis=(-2, -1)) < KERB) & (slope < STEEPEST)

    def route(self, goal: Array) -> Array:
        """The corners (K, 2) of the way to ``goal`` (2,), which must have one."""
        nodes = [int(self._node(goal))]
        while self._before[nodes[-1]] >= 0:
            nodes.append(self._before[nodes[-1]])
        points = np.vstack([self._start, self._nodes[nodes[-2:0:-1]], goal])
        spent = np.cumsum([0.0, *(min(self._cost(*pair), 1.0) for pair in pairwise(points))])
        corners = [0]
        while (at := corners[-1]) < len(points) - 1:
            later = range(min(at + 60, len(points) - 1), at + 1, -1)
            straight = (to for to in later if self._cost(points[at], points[to]) <= spent[to] - spent[at])
            corners.append(next(straight, at + 1))
        return points[corners]

    def _node(self, points: ArrayLike) -> NDArray[np.intp]:
        index = np.rint(np.array(self.map.cells(points)) / self._every).astype(int)
        return np.asarray(np.ravel_multi_index(tuple(index), self._shape, mode="clip"))

    def _costs(self, points: Array) -> Array:
        room, leaving = self.room(points), np.linalg.norm(points - self._start, axis=-1) < LEAVING
        crowded = ((ROOMY - room) / (ROOMY - NARROWEST)).clip(min=0.0)
        least = np.where(leaving, 0.8 * self.map.cell * self._every, NARROWEST)
        return np.where(room >= least, 1 + (CROWDING - 1) * crowded**2, np.inf)

    def _cost(self, start: Array, end: Array) -> float:
        length = float(np.linalg.norm(end - start))
        return length * float(self._costs(np.linspace(start, end, int(length / 0.05) + 2)).mean()) if length else 0.0
