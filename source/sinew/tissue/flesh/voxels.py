"""The inside of a closed surface, as small cubes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError

MAX_VOXELS = 100_000_000
"""In the box around the surface."""


@dataclass(frozen=True, eq=False)
class Voxels:
    """A grid of cubes of side ``size`` metres, whose lowest corner is ``origin`` (3,).

    Args:
        inside: Whether each cube's centre is inside the surface, (X, Y, Z).
        cut: For each axis, whether the surface passes between a cube's centre and the one before it, (3, X, Y, Z).
    """

    origin: NDArray
    size: float
    inside: NDArray[np.bool_]
    cut: NDArray[np.bool_]

    def centers(self, places: NDArray) -> NDArray:
        """The centres (N, 3) of the cubes at the whole-number ``places`` (N, 3)."""
        return self.origin + (places + 0.5) * self.size

    def holds(self, points: NDArray) -> NDArray[np.bool_]:
        """Whether each of ``points`` (N, 3) lies in a cube that is inside."""
        places = np.floor((points - self.origin) / self.size).astype(int).clip(0, np.subtract(self.inside.shape, 1))
        return self.inside[tuple(places.T)]


def _crossings(corners: NDArray, axis: int) -> tuple[tuple[NDArray, ...], NDArray]:
    """Where lines of whole-number points along ``axis`` cross triangles (F, 3, 3).

    Returns:
        The first point past each crossing, as three indices, and 1 where the line enters or -1 where it leaves.
    """
    across = [(axis + 1) % 3, (axis + 2) % 3]
    flat = corners[..., across]
    low = np.ceil(flat.min(axis=1)).astype(int)
    spans = np.floor(flat.max(axis=1)).astype(int) - low + 1
    counts = spans.prod(axis=1)
    face = np.repeat(np.arange(len(flat)), counts)
    within = np.arange(len(face)) - (counts.cumsum() - counts)[face]
    lines = low[face] + np.column_stack(np.divmod(within, spans[face, 1]))
    spokes = flat[face] - lines[:, None]
    first, second = np.roll(spokes, -1, axis=1), np.roll(spokes, -2, axis=1)
    areas = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    hit = (areas > 0).all(axis=1) | (areas < 0).all(axis=1)
    total = areas[hit].sum(axis=1)
    places = np.empty((len(total), 3), dtype=int)
    places[:, across] = lines[hit]
    places[:, axis] = np.ceil((areas[hit] * corners[face[hit], :, axis]).sum(axis=1) / total)
    return tuple(places.T), -np.sign(total).astype(np.int8)


def voxelise(vertices: NDArray, faces: NDArray, size: float, times: int = 1) -> Voxels:
    """The cubes of ``size`` metres in a closed surface of ``vertices`` (V, 3) and outward ``faces`` (F, 3).

    With ``times`` at 2, only those that it encloses twice, where it has passed through itself.
    """
    # Odd offsets keep the lines of centres off the edges of a regular mesh.
    origin = vertices.min(axis=0) - size * np.array([1.00137, 1.00291, 1.00419])
    shape = np.ceil(np.ptp(vertices, axis=0) / size) + 3
    if not shape.prod() <= MAX_VOXELS:
        sides = " x ".join(f"{side:.3g}" for side in np.ptp(vertices, axis=0))
        raise SinewError(f"A skin of {sides} m is too large for flesh this fine. Raise --flesh-resolution.")
    corners = ((vertices - origin) / size - 0.5)[faces]
    cut, votes = np.zeros((3, *shape.astype(int)), dtype=bool), np.zeros(shape.astype(int), dtype=np.int8)
    for axis in range(3):
        places, entering = _crossings(corners, axis)
        cut[axis][places] = True
        winding = np.zeros_like(votes)
        np.add.at(winding, places, entering)
        votes += winding.cumsum(axis=axis, dtype=np.int8) >= times
    # A small hole misleads only the lines that pass through it.
    return Voxels(origin, size, votes >= 2, cut)
