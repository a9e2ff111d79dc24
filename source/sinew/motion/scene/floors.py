"""A scene's triangles as a map of heights, and the floor in that map as ground for a walker's feet.

A map has one storey: it holds the highest surface under a ceiling. Lengths are in metres.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import warp as wp
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from sinew.anatomy.kinematics import Array
from sinew.compute import start_warp
from sinew.motion.scene.ground import Ground
from sinew.motion.scene.terrain import Terrain

HEADROOM = 1.9
"""What lies wholly this far over the floor, such as a lintel, is no part of a map."""
FINEST, MOST_CELLS = 0.025, 500_000
"""A cell's side, unless the map would then have more cells than this."""
VOID = -1e3
"""The height where there is nothing to stand on."""
STAIR = 0.22
"""The highest step that feet feel as floor. What rises more is furniture."""
_BATCH = 2_000_000


@dataclass(frozen=True, eq=False)
class HeightMap:
    """``heights`` (X, Y) at points ``cell`` apart, of which the first is at ``corner`` (2,)."""

    corner: Array
    cell: float
    heights: Array

    @staticmethod
    def of(triangles: Array, box: ArrayLike, ceiling: float, base: float = VOID) -> "HeightMap":
        """The top of ``triangles`` (F, 3, 3) under ``ceiling``, over a plane at ``base``, within ``box`` (2, 2)."""
        low, high = np.asarray(box, dtype=float)
        cell = max(FINEST, float(np.sqrt(np.prod(high - low) / MOST_CELLS)))
        made = HeightMap(low, cell, np.full(np.ceil((high - low) / cell).astype(int) + 1, base))
        least, most = triangles.min(axis=1), triangles.max(axis=1)
        near = triangles[
            (least[:, 2] < ceiling) & (most[:, :2] >= low).all(axis=1) & (least[:, :2] <= high).all(axis=1)
        ]
        normals = np.cross(near[:, 1] - near[:, 0], near[:, 2] - near[:, 0])
        steep = np.abs(normals[:, 2]) <= 0.3 * np.linalg.norm(normals, axis=1)
        made._fill(near[~steep], ceiling)
        made._outline(near[steep], ceiling)
        return made

    def cells(self, points: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The indices of the map's points nearest to ``points`` (..., 2)."""
        index = np.rint((np.asarray(points) - self.corner) / self.cell).astype(np.intp)
        return index[..., 0].clip(0, self.heights.shape[0] - 1), index[..., 1].clip(0, self.heights.shape[1] - 1)

    def at(self, points: ArrayLike) -> Array:
        """The heights (...) at ``points`` (..., 2)."""
        return self.heights[self.cells(points)]

    def edges(self, step: float) -> NDArray[np.bool_]:
        """Where the height changes by more than ``step`` from one point to the next, or there is none, (X, Y)."""
        marked = self.heights <= VOID
        for heights, marks in ((self.heights, marked), (self.heights.T, marked.T)):
            jumps = np.abs(np.diff(heights, axis=0)) > step + 0.2 * (self.cell - FINEST)
            marks[1:] |= jumps
            marks[:-1] |= jumps
        return marked

    def floor(self, place: Array) -> Array:
        """The heights (X, Y) of the floor that leads from ``place`` (3,), carried on under whatever stands on it."""
        parts = np.asarray(ndimage.label(~self.edges(STAIR))[0])  # pyright: ignore[reportIndexIssue]
        level = np.argwhere((parts > 0) & (np.abs(self.heights - place[2]) <= STAIR))
        if not len(level):
            return np.full_like(self.heights, place[2])
        own = parts[*level[np.square(level - np.array(self.cells(place[:2]))).sum(axis=1).argmin()]]
        nearest = ndimage.distance_transform_edt(parts != own, return_distances=False, return_indices=True)
        return self.heights[*np.asarray(nearest)]

    def _fill(self, triangles: Array, ceiling: float) -> None:
        flat, last = (triangles[..., :2] - self.corner) / self.cell, np.subtract(self.heights.shape, 1)
        first = np.ceil(flat.min(axis=1) - 1e-6).clip(0, last).astype(int)
        sizes = (np.floor(flat.max(axis=1) + 1e-6).clip(0, last).astype(int) - first + 1).clip(min=0)
        inverses = np.linalg.inv(flat[:, 1:] - flat[:, :1])
        for which, count in _each_of(sizes.prod(axis=1)):
            index = first[which] + np.column_stack(np.divmod(count, sizes[which, 1]))
            u, v = np.einsum("ki,kij->jk", index - flat[which, 0], inverses[which])
            heights = (triangles[which, :, 2] * np.column_stack([1 - u - v, u, v])).sum(axis=1)
            inside = (np.minimum(u, v) >= -1e-6) & (u + v <= 1 + 1e-6) & (heights < ceiling)
            np.maximum.at(self.heights, tuple(index[inside].T), heights[inside])

    def _outline(self, triangles: Array, ceiling: float) -> None:
        """Walls may be thinner than a cell, so each of their edges is drawn at the triangle's full height."""
        starts, ends = (each[..., :2].reshape(-1, 2) for each in (triangles, np.roll(triangles, 1, axis=1)))
        tops = triangles[..., 2].max(axis=1).clip(max=ceiling).repeat(3)
        samples = np.ceil(2 * np.linalg.norm(ends - starts, axis=1) / self.cell).astype(int) + 1
        far = self.corner + self.cell * np.subtract(self.heights.shape, 1)
        for which, count in _each_of(samples):
            points = starts[which] + (ends - starts)[which] * (count / samples[which])[:, None]
            inside = ((points >= self.corner) & (points <= far)).all(axis=1)
            np.maximum.at(self.heights, self.cells(points[inside]), tops[which][inside])


def _each_of(counts: NDArray[np.integer]) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """In batches, each item's number repeated ``counts`` times, and beside it 0, 1, 2 and so on."""
    ends = np.cumsum(counts)
    for first in range(0, int(counts.sum()), _BATCH):
        numbers = np.arange(first, min(first + _BATCH, ends[-1]))
        which = np.searchsorted(ends, numbers, side="right")
        yield which, numbers - (ends - counts)[which]


@dataclass(frozen=True, eq=False)
class Floors:
    """The floors of N instances. Each is at one of ``origins`` (N, 3), and on the one of ``maps`` that ``which`` names.

    The maps have one corner, cell and shape.
    """

    maps: Sequence[HeightMap]
    which: NDArray[np.integer]
    origins: Array

    def ground(self, device: str) -> Ground:
        """The heights, for kernels on ``device``."""
        start_warp()
        corner, cell, (columns, rows) = (
            self.maps[0].corner,
            self.maps[0].cell,
            np.subtract(self.maps[0].heights.shape, 1),
        )
        heights = np.stack([each.heights.T for each in self.maps])
        near, ahead, left, far = heights[:, :-1, :-1], heights[:, :-1, 1:], heights[:, 1:, :-1], heights[:, 1:, 1:]
        planes = np.stack([near, ahead - near, far - ahead, near, far - left, left - near], axis=-1)
        ground, first = Ground(), (self.which - len(self.maps) / 2) * rows * cell
        ground.columns, ground.cell = int(columns), wp.vec2(cell, cell)
        ground.row_starts = wp.array(2 * columns * np.arange(len(self.maps) * rows), dtype=int, device=device)
        ground.planes = wp.array(planes.reshape(-1, 3).astype(np.float32), dtype=wp.vec3, device=device)
        x, y = -(self.origins[:, :2] + corner).T
        shifts = np.column_stack([x, y + first, first + cell / 2, first + (rows - 0.5) * cell])
        ground.shifts = wp.array(shifts.astype(np.float32), dtype=wp.vec4, device=device)
        return ground


type Underfoot = Terrain | Floors | float
"""What a walker feels. A number is the height of level ground."""
