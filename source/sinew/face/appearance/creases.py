"""The skin's texture: fine grain, and creases that darken where the simulated skin is compressed.

Creases are finer than the tissue's elements, so they are shaded rather than modelled. They move no vertex.
"""

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from sinew.face.appearance.complexion import bearing, hair_depth, texel_places, texture_coordinates
from sinew.face.appearance.hairs import brow_line
from sinew.face.meshes import ramp
from sinew.face.model import Skin

_SIZE = 768

# On the left of the chart: two places whose distance is watched, the shortening at which the creases are deepest,
# their depth and width, and their lines as x, y, x, y...
_FOREHEAD = [(-8, y - 0.5, 4, y - 0.3, 16, y + 0.8, 32, y + 1) for y in (33, 41, 49, 56)]
_TEMPLE = [(20, y + 1, 32, y + 1.5, 44, y, 54, y - 4) for y in (33, 41, 49)]
_CREASES = (
    ((10, 20), (10, 64), 0.14, 0.2, 0.8, _FOREHEAD),
    ((40, 20), (38, 64), 0.12, 0.2, 0.8, _TEMPLE),
    ((0, 18), (22, 20), 0.16, 0.36, 0.8, [(4, 8, 4, 16, 5, 23, 7, 31)]),
    ((10, -32), (6, 10), 0.15, 0.3, 0.7, [(3, -4, 7, -7, 12, -14), (3, -11, 7, -14, 11, -20), (-6, 4, 0, 3.5, 7, 3)]),
    (
        (50, -26),
        (52, 10),
        0.14,
        0.24,
        0.55,
        [(46, 0, 52, 1, 59, 4), (46, -2, 53, -4, 60, -6), (44, -6, 50, -10, 56, -15)],
    ),
    ((31, -6), (36, -34), 0.1, 0.2, 0.7, [(20, -7, 28, -11.5, 38, -12, 47, -8)]),
    # The lashes' roots, which show as a dark line when the lids meet.
    ((31, 6), (31, -6), 0.7, 0.8, 0.55, [(18, 0, 24, 4.2, 31, 5.4, 38, 4.2, 45, 0)]),
    ((22, -63), (46, -26), 0.18, 0.4, 1.2, [(16, -32, 23, -41, 30, -53, 33.5, -66, 32, -80)]),
    ((14, -56), (22, -18), 0.12, 0.28, 1.2, [(13, -27, 20, -35, 26, -47, 29, -60)]),
    ((31, -6), (36, -34), 0.14, 0.24, 1.1, [(14, -28, 21, -36, 28, -46, 33, -57)]),
    ((26, -67), (52, -62), 0.16, 0.32, 1.0, [(28, -59, 31, -67, 29.5, -76)]),
    ((25, -69), (28, -98), 0.16, 0.26, 1.1, [(24, -67, 28, -73, 30, -85)]),
    ((0, -102), (0, -30), 0.04, 0.28, 1.1, [(-9, -85, 0, -83.5, 9, -85, 16, -91), (-4, -94, 2, -93, 8, -97)]),
)


class Creases:
    """Paints the texture for each shape of the skin."""

    def __init__(self, skin: Skin) -> None:
        self._skin = skin
        self._front = np.flatnonzero((skin.chart[:, 2] > -25) & (skin.mouth_ring > 2) & (skin.eye_ring > 2))
        self._base = self._grain()
        self._marks, ends = [], []
        for start, end, full, depth, width, lines in _CREASES:
            for side in (1, -1):
                ends.append([self._front[self._distances(np.multiply(p, [side, 1])).argmin()] for p in (start, end)])
                sided = [np.reshape(line, (-1, 2)) * [side, 1] for line in lines]
                self._marks.append((full, *self._mark(sided, width, depth)))
        self._ends = np.array(ends)
        self._rest = self._spans(skin.points)

    def _distances(self, places: NDArray) -> NDArray:
        return np.linalg.norm(self._skin.chart[self._front, :2] - places[..., None, :], axis=-1)

    def _pixels(self, places: NDArray) -> NDArray:
        """Where places (n, 2) in the chart's front view fall on the texture."""
        weights = np.exp(-((self._distances(places) / 5) ** 2))
        depth = weights @ self._skin.chart[self._front, 2] / weights.sum(axis=1)
        u, v = texture_coordinates(bearing(np.column_stack([places, depth])), places[:, 1]).T
        return np.column_stack([u, 1 - v]) * _SIZE

    def _grain(self) -> NDArray:
        random = np.random.default_rng(0)

        def noise(across: float, along: float) -> NDArray:
            field = cv2.GaussianBlur(random.standard_normal((_SIZE, _SIZE), np.float32), (0, 0), across, sigmaY=along)
            return field / field.std()

        hairy = ramp(hair_depth(*texel_places(_SIZE)), -7, 3)
        shade = 0.97 + 0.008 * noise(0.8, 0.8) + 0.005 * noise(4, 4) + hairy * (0.13 * noise(0.7, 6) - 0.14)
        shade[-8:] = 0.97  # The neck takes the last row, whose grain would run down it in streaks.
        if len(detail := self._skin.complexion.detail) > 1:
            return (shade.clip(0, 1)[..., None] * cv2.resize(detail, (_SIZE, _SIZE))).astype(np.uint8)
        x, brows = np.linspace(10, 55, 24), np.zeros((_SIZE, _SIZE), np.float32)
        middle, half = brow_line(x)
        outline = np.vstack([np.column_stack([x, middle + half]), np.column_stack([x, middle - half])[::-1]])
        cv2.fillPoly(brows, [self._pixels(outline * [side, 1]).round().astype(np.int32) for side in (1, -1)], 1.0)
        shade = shade * (1 - 0.5 * cv2.GaussianBlur(brows, (0, 0), 2.5))
        return np.repeat((255 * np.clip(shade, 0, 1)).astype(np.uint8)[..., None], 3, axis=2)

    def _mark(self, lines: list[NDArray], width: float, depth: float) -> tuple[tuple[slice, slice], NDArray]:
        """The part of the texture that creases cover, and how much they darken it."""
        ink, steps = np.zeros((_SIZE, _SIZE), np.float32), np.linspace(0, 1, 120)
        for line in lines:
            places = make_interp_spline(np.linspace(0, 1, len(line)), line, k=2)(steps)
            pixels = self._pixels(places)
            strength = np.sin(np.pi * steps) * np.linalg.norm(np.gradient(pixels, axis=0), axis=1)
            np.add.at(ink, tuple(pixels[:, ::-1].astype(int).T), strength)
        rows, columns = np.nonzero(ink)
        box = np.s_[rows.min() - 20 : rows.max() + 20, columns.min() - 20 : columns.max() + 20]
        sharp, soft = (cv2.GaussianBlur(ink[box], (0, 0), width * blur) for blur in (1.8, 5.5))
        groove = 0.6 * sharp / sharp.max() + 0.5 * np.roll(soft, -2, axis=0) / soft.max()
        return box, (depth * groove[..., None] * [0.8, 1.05, 1.1]).astype(np.float32)

    def _spans(self, points: NDArray) -> NDArray:
        return np.linalg.norm(points[self._ends[:, 0]] - points[self._ends[:, 1]], axis=1)

    def texture(self, points: NDArray) -> NDArray[np.uint8]:
        """The texture when the skin's vertices are at ``points``."""
        texture = self._base.copy()
        for shortening, (full, box, darkness) in zip(1 - self._spans(points) / self._rest, self._marks, strict=True):
            if shortening > 0.1 * full:
                texture[box] = texture[box] * (1 - float(ramp(shortening, 0.1 * full, full)) * darkness)
        return texture
