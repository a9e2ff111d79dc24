"""Pictures of a person, laid out on the skin of the head that was fitted to them."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator
from scipy.spatial import ConvexHull

from sinew.face.appearance.complexion import base_colors, hair_depth, skin_uvs, texel_places, texture_coordinates
from sinew.face.appearance.portrait import CAMERA
from sinew.face.build.rays import cast
from sinew.face.build.views import View
from sinew.face.meshes import ramp, triangulate
from sinew.face.model import Skin
from sinew.graphics.scene import unit, vertex_normals

LUMA = np.array([0.3, 0.59, 0.11])


@dataclass(frozen=True, eq=False)
class Match:
    """A ``view``, and the head drawn in its expression at ``pose``.

    Args:
        points: The skin before the camera, (V, 3), of which the expression has ``moved`` so much.
        marks: The drawing's landmarks, (478, 3) in pixels.
        pixels: Where the vertices fall in the drawing, (V, 2).
    """

    view: View
    pose: NDArray
    points: NDArray
    moved: NDArray
    marks: NDArray
    pixels: NDArray

    @cached_property
    def in_view(self) -> NDArray:
        """Where the vertices fall in the view, (V, 2), through a warp that takes landmark to landmark."""
        return RBFInterpolator(self.marks[:468, :2], self.view.landmarks[:468, :2], smoothing=60.0)(self.pixels)

    @property
    def inside(self) -> NDArray:
        """1 for vertices well within the outline of the landmarks, falling to 0 on it, (V,)."""
        sides = ConvexHull(self.marks[:468, :2]).equations
        return ramp((self.pixels @ sides[:, :2].T + sides[:, 2]).max(axis=1), -2, -14)


class Unwrapped:
    """The views laid out as the skin's texture is, ``size`` texels square.

    Attributes:
        x, y, mouth_ring, eye_ring: Of the outermost skin at each texel, (size, size).
        turn, depth, on_face: Its bearing, how far it is above the hairline, and whether it is above the jaw's edge.
        base: Its plain colour, (size, size, 3).
        colors, normals: Each view's, (n, size, size, 3).
        seen: How squarely each view sees it, from 0 to 1, (n, size, size); and how far it has ``moved``, in metres.
        inside: See ``Match``.
    """

    def __init__(self, skin: Skin, matches: list[Match], size: int) -> None:
        chart, triangles, eye = skin.chart, triangulate(skin.quads, skin.chart), np.asarray(CAMERA.position, float)
        outwards = unit((chart + np.array([0, 0, 60])) * [1, 0, 1])
        outermost = np.isinf(cast(chart, triangles, chart + 0.7 * outwards, outwards, 60.0))
        outermost &= (chart[:, 2] > -100) & (chart[:, 1] > -140) & (skin.mouth_ring > 0) & (skin.eye_ring > 0)
        fields = [chart, skin.mouth_ring, skin.eye_ring, base_colors(skin)]
        for match in matches:
            normals, to_eye = vertex_normals(match.points, triangles), unit(eye - match.points)
            clear = np.isinf(cast(match.points, triangles, match.points + 0.004 * to_eye, to_eye, 0.3))
            seen = clear * ramp((normals * to_eye).sum(axis=1), 0.15, 0.55)
            fields += [match.in_view, normals, seen, np.linalg.norm(match.moved, axis=1), match.inside]
        self.turn, height = texel_places(size)
        self.depth = hair_depth(self.turn, height)
        places = skin_uvs(chart)[outermost]
        spread = LinearNDInterpolator(places, np.column_stack(fields)[outermost], fill_value=0.0)
        maps = spread(texture_coordinates(*np.broadcast_arrays(self.turn, height))).astype(np.float32)
        self.x, self.y, z, self.mouth_ring, self.eye_ring = np.moveaxis(maps[..., :5], -1, 0)
        self.on_face = ramp(height, -132, -120) * ramp(self.y + 0.55 * z, -118, -104)
        self.base, own = maps[..., 5:8], np.moveaxis(maps[..., 8:].reshape(size, size, -1, 8), 2, 0)
        pictures = [
            cv2.remap(match.view.image, each[..., 0] - 0.5, each[..., 1] - 0.5, cv2.INTER_LINEAR)
            for match, each in zip(matches, own, strict=True)
        ]
        pictures = np.array(pictures, np.float32) / 255
        self.colors, self.normals, self.moved = pictures[..., :3], own[..., 2:5], own[..., 6]
        self.seen, self.inside = own[..., 5] * (pictures[..., 3] > 0.99), own[..., 7]

    @cached_property
    def bare(self) -> NDArray:
        """The upper cheeks, the nose and the low forehead, where hair seldom is."""
        cheeks = (self.y > -42) & (self.y < -12) & (np.abs(self.x) < 52)
        return cheeks | ((self.y > 5) & (self.y < 42) & (np.abs(self.x) < np.where(self.y > 27, 30, 6)))

    def samples(self, where: NDArray, least: float = 0.5) -> NDArray:
        """The views' colours there, (n, 3), from the darkest to the lightest."""
        return by_lightness(self.colors[where & (self.seen > least)])


def by_lightness(colors: NDArray) -> NDArray:
    """``colors`` (n, 3), the darkest first."""
    return colors[np.argsort(colors @ LUMA)]
