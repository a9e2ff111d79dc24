"""Eyebrows and lashes: thin triangles that ride on the skin."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sinew.face.appearance.complexion import LASHES, detail_at
from sinew.face.meshes import ramp
from sinew.face.model import Skin, Solid
from sinew.graphics.scene import unit


def brow_line(x: NDArray) -> tuple[NDArray, NDArray]:
    """The height of the middle of a brow and its half thickness, at distances ``x`` from the midline of the chart."""
    places = (9, 12, 20, 30, 40, 47, 56)
    middle = np.interp(x, places, (12.8, 13.3, 15.2, 17.2, 18, 17, 13))
    return middle, np.interp(x, places, (1, 2.6, 2.9, 2.6, 2.2, 1.7, 0.6))


class Hairs:
    """Each corner of a hair is a fixed mix of nearby skin vertices, lifted along their normal."""

    def __init__(self, skin: Skin) -> None:
        random = np.random.default_rng(0)
        corners, colors = zip(self._brow(skin, random), *self._lashes(skin, random), strict=True)
        left = np.concatenate(corners).reshape(-1, 3)
        places = np.concatenate([left, left * [-1, 1, 1]])
        self.triangles = np.arange(len(places)).reshape(-1, 3)
        self.triangles[len(left) // 3 :] = self.triangles[len(left) // 3 :, ::-1].copy()
        self.colors = np.tile(np.repeat(np.concatenate(colors), 3, axis=0), (2, 1)).clip(0, 1)
        outer = np.flatnonzero(skin.eye_ring >= 2)
        brows = np.tile(np.arange(len(left)) < 3 * len(corners[0]), 2)
        roots = np.where(brows[:, None], places, np.repeat(places[::3], 3, axis=0))
        distances, near = KDTree(skin.chart[outer]).query(roots, k=6)
        self._near = outer[near]
        weights = 1 / (distances + np.where(brows, 2.0, 0.2)[:, None]) ** 3
        self._weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
        self._offsets = (places - self._mixed(skin.chart)) / 1000
        self._rest = self._mixed(skin.points)
        self._upper_lash = ~brows & (roots[:, 1] > -0.7)

    @staticmethod
    def _brow(skin: Skin, random: np.random.Generator) -> tuple[NDArray, NDArray]:
        x = random.uniform(9.5, 53, 260)
        middle, half = brow_line(x)
        across = random.uniform(-1, 1, len(x))
        slant = np.radians(np.interp(x, (9, 16, 28, 42, 56), (80, 40, 14, -8, -30)) - 14 * across)
        along = np.column_stack([np.cos(slant), np.sin(slant)])
        root, side = np.column_stack([x, middle + across * half]) - 1.5 * along, along[:, ::-1] * [0.17, -0.17]
        flat = np.stack([root - side, root + side, root + 4.5 * along], axis=1).reshape(-1, 2)
        front = np.flatnonzero((skin.chart[:, 2] > -15) & (skin.eye_ring > 8) & (np.abs(skin.chart[:, 1] - 20) < 16))

        def terms(points: NDArray) -> NDArray:
            return np.polynomial.polynomial.polyvander2d((points[:, 0] / 30) ** 2, points[:, 1] / 20 - 1, [4, 3])

        depth = terms(flat) @ np.linalg.lstsq(terms(skin.chart[front]), skin.chart[front, 2])[0]
        corners, own = np.column_stack([flat, depth + 0.7]).reshape(-1, 3, 3), skin.complexion
        shades = random.uniform(0.75, 1.25, (len(x), 1))
        if len(own.detail) == 1:
            return corners, shades * own.brows
        # Hairs that stand outside the photographed brow take the colour of the skin there, so it keeps its shape.
        return corners, shades**0.4 * 0.9 * own.skin * detail_at(skin, corners.mean(axis=1), 0.5)

    @staticmethod
    def _lashes(skin: Skin, random: np.random.Generator) -> list[tuple[NDArray, NDArray]]:
        lashes = []
        for up, count, length, shade in ((1, 70, 5.0, 0.6), (-1, 24, 2.2, 1.9)):
            margin = skin.chart[(skin.eye_ring == 3) & (skin.chart[:, 0] > 0) & (up * (skin.chart[:, 1] + 0.7) > 0)]
            margin = margin[np.argsort(margin[:, 0])]
            x = np.linspace(23, 43, count)
            root = np.column_stack([x, *(np.interp(x, margin[:, 0], margin[:, axis]) for axis in (1, 2))])
            way = np.column_stack([(x - 29) / 20, np.full(count, 0.42 * up), np.ones(count)])
            tip = root + unit(way + random.normal(0, 0.1, way.shape)) * length * (0.5 + 0.5 * ramp(x, 22, 34))[:, None]
            corners = np.stack([root, root + np.array([0.45, 0, 0]), tip], axis=1)
            lashes.append((corners, np.tile(shade * LASHES, (count, 1))))
        return lashes

    def _mixed(self, points: NDArray) -> NDArray:
        return np.einsum("hk,hki->hi", self._weights, points[self._near])

    def on(self, points: NDArray) -> Solid:
        """The hairs when the skin's vertices are at ``points``. Upper lashes turn down as the lid closes."""
        roots = self._mixed(points)
        angle = np.where(self._upper_lash, (self._rest - roots)[:, 1] * 110, 0)
        x, y, z = self._offsets.T
        offsets = np.column_stack([x, y * np.cos(angle) - z * np.sin(angle), y * np.sin(angle) + z * np.cos(angle)])
        return Solid(roots + offsets, self.triangles, self.colors)
