"""The colours of skin and eyes, painted on the chart. All are sRGB from 0 to 1."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from sinew.face.meshes import grid_faces, ramp
from sinew.face.model import Skin, Solid

HAIR = np.array([0.2, 0.145, 0.11])
_SKIN, _FLUSH, _LIPS = (0.86, 0.68, 0.575), (0.85, 0.57, 0.51), (0.75, 0.46, 0.44)
_LINING, _THROAT, _SHIRT = (0.62, 0.27, 0.28), (0.13, 0.035, 0.04), (0.2, 0.26, 0.34)


def _mix(under: ArrayLike, over: ArrayLike, share: NDArray) -> NDArray:
    return np.asarray(under) + np.subtract(over, under) * share[..., None]


def _spot(chart: NDArray, center: ArrayLike, size: ArrayLike) -> NDArray:
    mirrored = np.column_stack([np.abs(chart[:, 0]), chart[:, 1:]])
    return np.exp(-((np.subtract(mirrored, center) / np.asarray(size)) ** 2).sum(axis=1))


def bearing(chart: NDArray) -> NDArray:
    """The angle round the head from straight ahead, in degrees, positive to its left."""
    return np.degrees(np.arctan2(chart[..., 0], chart[..., 2] + 60))


def hair_depth(turn: NDArray, height: NDArray) -> NDArray:
    """How far above the hairline a place is, in millimetres, from its bearing and height."""
    turns = (0, 20, 38, 48, 58, 70, 76, 84, 90, 104, 116, 130, 150, 180)
    return height - np.interp(np.abs(turn), turns, (71, 72, 72, 60, 40, 18, -8, -8, 14, 15, 0, -32, -50, -54))


def skin_colors(skin: Skin, refine: sparse.csr_array | None = None) -> NDArray:
    """Colours (V, 3) for the skin's vertices, or for those that ``refine`` makes from them."""
    fields = skin.chart, skin.mouth_ring, skin.eye_ring, skin.openness
    chart, mouth_ring, eye_ring, openness = fields if refine is None else (refine @ field for field in fields)
    _, y, z = chart.T
    blush = 0.45 * _spot(chart, (42, -32, 8), 22) + 0.4 * _spot(chart, (0, -30, 40), 16)
    colors = _mix(_SKIN, _FLUSH, blush + 0.6 * _spot(chart, (82, -15, -74), 26))
    colors = _mix(colors, (0.66, 0.48, 0.44), 0.5 * ramp(eye_ring, 12, 5))
    colors = _mix(colors, _LIPS, ramp(mouth_ring, 7.6, 6.3) * (1 - 0.5 * ramp(np.abs(chart[:, 0]), 21, 27)))
    colors = _mix(colors, _LINING, ramp(mouth_ring, 3, 0))
    colors = _mix(colors, (0.8, 0.5, 0.48), ramp(eye_ring, 3, 1))
    lash_line = ramp(np.abs(eye_ring - 3.2), 2.2, 1.0) * ramp(np.abs(chart[:, 0]), 18, 24)
    colors = _mix(colors, 0.5 * HAIR, lash_line * (0.35 + 0.65 * ramp(y, -2, 1)))
    # Light that has passed through flesh is red, so shadows on skin are warm.
    colors = colors * np.maximum(openness, 0.04)[:, None] ** [0.3, 0.42, 0.46]
    colors = _mix(colors, _THROAT, ramp(mouth_ring, -0.5, -4))
    colors = _mix(colors, (0.5, 0.28, 0.27), ramp(eye_ring, 1, 0))
    colors = _mix(colors, HAIR, ramp(hair_depth(bearing(chart), y), -4, 5))
    return _mix(colors, _SHIRT, ramp(y + 0.38 * z, -181, -184))


@functools.cache
def eyeball() -> Solid:
    """An eye of radius 1 that looks along z. Its rings of vertices follow the pupil and the iris."""
    angles = np.radians([0, 8, 9.5, 13, 19, 22.5, 24.5, 26.5, 32, 42, 55, 72, 95, 130, 180])
    angle, turn = (grid.ravel() for grid in np.meshgrid(angles, np.linspace(0, 2 * np.pi, 33), indexing="ij"))
    points = np.column_stack([np.sin(angle) * np.sin(turn), np.sin(angle) * np.cos(turn), np.cos(angle)])
    degrees = np.degrees(angle)
    iris = _mix((0.42, 0.29, 0.15), (0.3, 0.24, 0.16), ramp(degrees, 10, 20)) * (1 + 0.14 * np.sin(11 * turn))[:, None]
    colors = _mix((0.02, 0.02, 0.02), iris, ramp(degrees, 8, 9.5))
    colors = _mix(colors, (0.12, 0.1, 0.09), ramp(degrees, 20, 24.5))
    sclera = _mix((0.93, 0.91, 0.88), (0.85, 0.68, 0.66), ramp(degrees, 35, 75))
    colors = _mix(colors, sclera, ramp(degrees, 24.5, 26.5))
    return Solid(points, grid_faces(len(angles), 33), colors)
