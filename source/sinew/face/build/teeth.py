"""Teeth, gums and tongue, modelled on the chart in millimetres."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.face.meshes import grid_faces, join, ramp
from sinew.face.model import Solid

ARCH_DEPTH = -14.0
"""The z of the centre of both dental arches, which are half ellipses."""
UPPER_ARCH, LOWER_ARCH = (27.0, 38.0), (25.0, 35.5)
"""Half width and length of the teeth's outer faces."""

# From the central incisor back: width, height of the crown, thickness.
_UPPER = ((8.4, 10.5, 3), (6.6, 9.3, 3), (7.4, 10.2, 5), (6.8, 8.6, 7), (6.6, 8, 8), (10, 7.5, 10), (9, 7, 10))
_LOWER = ((5.3, 9, 3), (5.8, 9, 3), (6.6, 9.6, 5), (6.8, 8.5, 7), (7, 8, 8), (10.5, 7.5, 10), (10, 7, 10))
_ENAMEL, _GUM, _TONGUE = (0.97, 0.95, 0.88), (0.76, 0.4, 0.41), (0.68, 0.33, 0.35)


def _rounded_box(rows: int, columns: int, roundness: float) -> tuple[NDArray, NDArray]:
    """A superellipsoid in the cube from -1 to 1; a roundness of 1 is a sphere."""
    up, around = np.meshgrid(
        np.linspace(-np.pi / 2, np.pi / 2, rows), np.linspace(-np.pi, np.pi, columns), indexing="ij"
    )
    ball = np.stack([np.cos(up) * np.sin(around), np.sin(up), np.cos(up) * np.cos(around)], axis=-1).reshape(-1, 3)
    return np.sign(ball) * np.abs(ball.round(9)) ** roundness, grid_faces(rows, columns)


def _bend(points: NDArray, arch: tuple[float, float]) -> NDArray:
    """Wrap points given as (distance along the arch, height, distance out from it) around the arch."""
    angles = np.linspace(-2.2, 2.2, 401)
    lengths = np.cumsum(np.hypot(arch[0] * np.cos(angles), arch[1] * np.sin(angles))) * (angles[1] - angles[0])
    angle = np.interp(points[:, 0], lengths - lengths[200], angles)
    across, forward = (arch[0] + points[:, 2]) * np.sin(angle), (arch[1] + points[:, 2]) * np.cos(angle)
    return np.column_stack([across, points[:, 1], forward + ARCH_DEPTH])


def _shaded(parts: list[tuple[NDArray, NDArray, ArrayLike]]) -> Solid:
    whole = join(parts)
    # Little light reaches the back of the mouth.
    return Solid(whole.points, whole.triangles, whole.colors * (0.25 + 0.75 * ramp(whole.points[:, 2:], -10, 22)))


def _row(sizes: tuple, arch: tuple[float, float], edge: float, rootwards: float) -> list:
    box, faces = _rounded_box(7, 9, 0.45)
    parts, along = [], 0.0
    for width, height, thickness in sizes:
        for side in (-1, 1):
            center = [side * (along + width / 2), edge + rootwards * height / 2 + 0.04 * along, -thickness / 2]
            shade = 1 - 0.16 * box[:, :1] ** 4
            tooth = _bend(box * [0.52 * width, height / 2, thickness / 2] + center, arch)
            parts.append((tooth, faces, shade * _ENAMEL))
        along += width
    profile = np.array([[7.0, -9], [7.0, -2], [8.6, -0.5], [12, 0], [18, -1.5]])[:: int(rootwards)]
    steps = np.linspace(-along, along, 25)
    gum = [[step, edge + rootwards * rise + 0.04 * abs(step), out] for rise, out in profile for step in steps]
    return [*parts, (_bend(np.array(gum), arch), grid_faces(len(profile), len(steps)), _GUM)]


def upper_teeth() -> Solid:
    """The upper teeth and gum."""
    return _shaded(_row(_UPPER, UPPER_ARCH, -69.6, 1))


def lower_teeth() -> Solid:
    """The lower teeth and gum, and the tongue that lies between them."""
    ball, faces = _rounded_box(9, 13, 0.9)
    return _shaded([*_row(_LOWER, LOWER_ARCH, -68.2, -1), (ball * [18, 7, 30] + [0, -76, -14], faces, _TONGUE)])
