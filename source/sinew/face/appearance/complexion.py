"""The colours of skin and eyes, painted on the chart. All are sRGB from 0 to 1."""

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from sinew.anatomy.body import Vec3
from sinew.face.meshes import grid_faces, ramp
from sinew.face.model import Complexion, Skin, Solid

LASHES = np.array([0.2, 0.145, 0.11])
_FLUSH, _LIDS, _LID_MARGINS = (0.85, 0.57, 0.51), (0.66, 0.48, 0.44), (0.8, 0.5, 0.48)
"""As they are on Sinew's own skin."""
_LINING, _THROAT, _SHIRT = (0.62, 0.27, 0.28), (0.13, 0.035, 0.04), (0.2, 0.26, 0.34)
_HEIGHTS = (-135.0, 125.0)
_TURNS, _COLUMNS = (-180, -60, 60, 180), (0, 0.17, 0.83, 1)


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


def texture_coordinates(turn: NDArray, height: NDArray) -> NDArray:
    """(..., 2) from bearings in degrees and heights on the chart. The face has most of the width."""
    return np.stack([np.interp(turn, _TURNS, _COLUMNS), (height - _HEIGHTS[0]) / np.ptp(_HEIGHTS)], axis=-1)


def skin_uvs(chart: NDArray) -> NDArray:
    """The ``texture_coordinates`` (V, 2) of vertices. The throat is moved from behind the chin to a plain edge."""
    _, y, z = chart.T
    return texture_coordinates(bearing(chart), y - 50 * ramp(y + 0.55 * z, -104, -140) * ramp(z, -110, -80))


def texel_places(size: int) -> tuple[NDArray, NDArray]:
    """The bearings (size,) of a square texture's columns, and the heights (size, 1) of its rows."""
    steps = (np.arange(size) + 0.5) / size
    return np.interp(steps, _COLUMNS, _TURNS), np.interp(steps, (0, 1), _HEIGHTS[::-1])[:, None]


def tinted(color: Vec3, skin: Skin) -> Vec3:
    """A ``color`` that goes with Sinew's own skin, changed to go with this one."""
    red, green, blue = (skin.complexion.skin / Complexion().skin * color).clip(0, 1).tolist()
    return red, green, blue


def skin_colors(skin: Skin) -> NDArray:
    """Colours (V, 3) for a skin that is drawn with no texture. They hold as much of its detail as they can."""
    return (base_colors(skin) * detail_at(skin, skin.chart, 1.0)).clip(0, 1)


def detail_at(skin: Skin, places: NDArray, blur: float) -> NDArray:
    """What the detail multiplies colours by at ``places`` (n, 3) on the chart, (n, 3). ``blur`` is in millimetres."""
    detail, (u, v) = skin.complexion.detail, skin_uvs(places).T
    rows, columns = (np.clip(share * len(detail), 0, len(detail) - 1).astype(int) for share in (1 - v, u))
    return cv2.GaussianBlur(detail, (0, 0), blur * len(detail) / 256)[rows, columns] / 128


def base_colors(skin: Skin, refine: sparse.csr_array | None = None) -> NDArray:
    """Colours (V, 3) without the detail, for the skin's vertices or for those that ``refine`` makes from them."""
    fields = skin.chart, skin.mouth_ring, skin.eye_ring, skin.openness
    chart, mouth_ring, eye_ring, openness = fields if refine is None else (refine @ field for field in fields)
    (_, y, z), own = chart.T, skin.complexion
    blush = 0.45 * _spot(chart, (42, -32, 8), 22) + 0.4 * _spot(chart, (0, -30, 40), 16)
    colors = _mix(own.skin, tinted(_FLUSH, skin), blush + 0.6 * _spot(chart, (82, -15, -74), 26))
    colors = _mix(colors, tinted(_LIDS, skin), 0.5 * ramp(eye_ring, 12, 5))
    colors = _mix(colors, own.lips, ramp(mouth_ring, 7.6, 6.3) * (1 - 0.5 * ramp(np.abs(chart[:, 0]), 21, 27)))
    colors = _mix(colors, _LINING, ramp(mouth_ring, 3, 0))
    colors = _mix(colors, tinted(_LID_MARGINS, skin), ramp(eye_ring, 3, 1))
    lash_line = ramp(np.abs(eye_ring - 3.2), 2.2, 1.0) * ramp(np.abs(chart[:, 0]), 18, 24)
    colors = _mix(colors, 0.5 * LASHES, lash_line * (0.35 + 0.65 * ramp(y, -2, 1)))
    # Light that has passed through flesh is red, so shadows on skin are warm.
    colors = colors * np.maximum(openness, 0.04)[:, None] ** [0.3, 0.42, 0.46]
    colors = _mix(colors, _THROAT, ramp(mouth_ring, -0.5, -4))
    colors = _mix(colors, (0.5, 0.28, 0.27), ramp(eye_ring, 1, 0))
    colors = _mix(colors, own.hair, ramp(hair_depth(bearing(chart), y), -4, 5))
    return _mix(colors, _SHIRT, ramp(y + 0.38 * z, -181, -184))


def eyeball(skin: Skin) -> Solid:
    """An eye of radius 1 that looks along z. Its rings of vertices follow the pupil and the iris."""
    angles = np.radians([0, 8, 9.5, 13, 19, 22.5, 24.5, 26.5, 32, 42, 55, 72, 95, 130, 180])
    angle, turn = (grid.ravel() for grid in np.meshgrid(angles, np.linspace(0, 2 * np.pi, 33), indexing="ij"))
    points = np.column_stack([np.sin(angle) * np.sin(turn), np.sin(angle) * np.cos(turn), np.cos(angle)])
    degrees = np.degrees(angle)
    outer = 0.6 * skin.complexion.iris + 0.06
    iris = _mix(skin.complexion.iris, outer, ramp(degrees, 10, 20)) * (1 + 0.14 * np.sin(11 * turn))[:, None]
    colors = _mix((0.02, 0.02, 0.02), iris, ramp(degrees, 8, 9.5))
    colors = _mix(colors, (0.12, 0.1, 0.09), ramp(degrees, 20, 24.5))
    sclera = _mix((0.93, 0.91, 0.88), (0.85, 0.68, 0.66), ramp(degrees, 35, 75))
    if len(skin.complexion.detail) > 1:
        sclera *= 0.45 + 0.5 * skin.complexion.skin.max()  # A photograph's whites are as dim as its skin.
    colors = _mix(colors, sclera, ramp(degrees, 24.5, 26.5))
    return Solid(points, grid_faces(len(angles), 33), colors.clip(0, 1))
