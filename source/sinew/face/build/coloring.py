"""A person's colours, read from the pictures that their head was fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator
from scipy.spatial import ConvexHull

from sinew.face.appearance.complexion import base_colors, hair_depth, skin_uvs, texel_places, texture_coordinates
from sinew.face.appearance.hairs import brow_line
from sinew.face.appearance.portrait import CAMERA
from sinew.face.build.rays import cast
from sinew.face.build.views import View
from sinew.face.meshes import ramp, triangulate
from sinew.face.model import Complexion, Skin
from sinew.graphics.scene import unit, vertex_normals

_TEXELS, _COARSE = 512, 192
"""The side of the detail, and of the maps from which plain colours are read."""
_EYES = (
    (468, (33, 160, 159, 158, 133, 153, 145, 144)),
    (473, (263, 387, 386, 385, 362, 380, 374, 373)),
)
"""The landmark at each pupil, which four on the rim of the iris follow, and those round the lids."""
_LUMA = np.array([0.3, 0.59, 0.11])
_BRIGHTEST = (0.36, 0.95)
"""The range of a skin's strongest channel. Beyond it, the picture's exposure is taken to be at fault."""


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


class _Unwrapped:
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
        return _by_lightness(self.colors[where & (self.seen > least)])


def _by_lightness(colors: NDArray) -> NDArray:
    return colors[np.argsort(colors @ _LUMA)]


def _between(colors: NDArray, start: float, end: float) -> NDArray | None:
    """The mean of those sorted ``colors`` that lie between two shares of their number, if they are enough."""
    return colors[int(start * len(colors)) : int(end * len(colors))].mean(axis=0) if len(colors) >= 20 else None


def _iris_samples(view: View) -> NDArray:
    mask = np.zeros(view.image.shape[:2], bool)
    rows, columns = np.indices(mask.shape, sparse=True)
    for pupil, lids in _EYES:
        center, outline = view.landmarks[pupil, :2], view.landmarks[list(lids), :2]
        radius = np.linalg.norm(view.landmarks[pupil + 1 : pupil + 5, :2] - center, axis=1).mean()
        if np.linalg.norm(outline[2] - outline[6]) > 0.8 * radius:
            between = cv2.erode(
                cv2.fillPoly(np.zeros(mask.shape, np.uint8), [outline.round().astype(np.int32)], 1), None
            )
            out = np.hypot(columns - center[0], rows - center[1]) / radius
            # The upper lid shades the top of the iris.
            mask |= (between > 0) & (out > 0.4) & (out < 0.8) & (rows > center[1] - 0.2 * radius)
    return view.image[mask, :3] / 255


def measure_colors(skin: Skin, matches: list[Match]) -> tuple[Complexion, list[str]]:
    """The plain colours, and notes on those that could not be read, which are then Sinew's own."""
    maps, usual = _Unwrapped(skin, matches, _COARSE), Complexion()
    middle, half = brow_line(np.abs(maps.x))
    brows = (np.abs(maps.y - middle) < half + 2) & (np.abs(np.abs(maps.x) - 28) < 16)
    found = {
        "skin": _between(maps.samples(maps.bare), 0.4, 0.85),
        "lips": _between(maps.samples((maps.mouth_ring > 3.5) & (maps.mouth_ring < 6.5)), 0.3, 0.7),
        "brows": _between(maps.samples(brows), 0.05, 0.45),
        "iris": _between(_by_lightness(np.concatenate([_iris_samples(match.view) for match in matches])), 0.35, 0.8),
    }
    tone = usual.skin if found["skin"] is None else found["skin"]
    # A high forehead is skin where Sinew's own head has hair. Only a scalp that is nearly all so is bald.
    scalp = maps.samples((maps.depth > -4) & (maps.depth < 26) & (np.abs(maps.turn) < 40), 0.05)
    unlike = np.linalg.norm(np.log((scalp + 0.05) / (tone + 0.05)), axis=1) > 0.45
    found["hair"] = _between(scalp[unlike] if unlike.sum() > 0.3 * len(scalp) else scalp, 0.3, 0.8)

    if found["skin"] is not None:
        # Cheeks and nose are flushed, and drawing flushes them again.
        found["skin"] = tone = tone * skin.complexion.skin / np.median(maps.base[maps.bare], axis=0)
    gain = np.clip(tone.max(), *_BRIGHTEST) / max(tone.max(), 0.01)
    colors = {name: gain * color for name, color in found.items() if color is not None}
    notes = [f"the colour of the {name} cannot be seen, so it is Sinew's own." for name in found if name not in colors]
    if np.ptp(tone) < 0.04 * tone.max():
        notes.append("the picture is grey, so only the lightness of skin, hair and eyes is the person's.")
        colors = {name: own * getattr(usual, name) / (getattr(usual, name) @ _LUMA) for name, own in colors.items()}
    # Eyes and hair are shaded as they are drawn, as they already are in the picture.
    lifts = {"iris": 1.35, "hair": 1.2}
    return replace(usual, **{name: (lifts.get(name, 1) * own).clip(0.02, 1) for name, own in colors.items()}), notes


def _blurred(values: NDArray, weights: NDArray, millimetres: float) -> NDArray:
    """The weighted mean of the ``values`` (n, n, 3) round each texel, which fades to 0 far from any weight."""
    small = cv2.resize(np.dstack([values * weights[..., None], weights]), (128, 128), interpolation=cv2.INTER_AREA)
    small = cv2.GaussianBlur(small, (0, 0), 0.5 * millimetres)
    return cv2.resize(small[..., :3] / (small[..., 3:] + 0.01), values.shape[:2])


def _unlit(maps: _Unwrapped, view: int, zone: NDArray) -> tuple[NDArray, NDArray]:
    """The logarithm (n, n, 3) of one view's colours over the plain ones, without its light, and its weights (n, n)."""
    ratio = np.log((maps.colors[view] + 0.03) / (maps.base + 0.03))
    weights, sure = zone * maps.seen[view] * maps.inside[view], maps.bare & (maps.seen[view] > 0.5)
    if sure.sum() < 100:
        return ratio, 0 * weights
    # Light from afar is nearly linear in the normal (Basri and Jacobs 2003).
    terms = np.dstack([np.ones_like(weights), maps.normals[view]])
    ridge = np.diag([0, 0.01, 0.01, 0.03]) * sure.sum()
    light = np.linalg.solve(terms[sure].T @ terms[sure] + ridge, terms[sure].T @ ratio[sure] @ _LUMA)
    ratio -= (terms @ light)[..., None]
    ratio -= np.median(ratio[sure], axis=0)
    # Above the brows and beside the eyes, what is far from the skin's colour is hair or background.
    edge = np.maximum(ramp(maps.y, 26, 32), ramp(np.abs(maps.x), 54, 62) * ramp(maps.y, -45, -25))
    stray = cv2.dilate(ramp(np.abs(cv2.GaussianBlur(ratio, (0, 0), 2)).max(axis=2), 0.25, 0.45), np.ones((9, 9)))
    weights = (weights * (1 - edge * cv2.GaussianBlur(stray, (0, 0), 4))).astype(np.float32)
    # These are mostly shadows, which drawing adds again: broad differences between the two sides, broad shades
    # round the nose and eyes, and the folds of an expression.
    broad = _blurred(ratio, weights, 7)
    ratio -= (broad - broad[:, ::-1]) / 2 * ramp(weights[:, ::-1], 0, 0.5)[..., None]
    ratio -= 0.6 * (broad + broad[:, ::-1]) / 2 * (ramp(maps.y, -52, -42) * ramp(maps.y, 10, 2))[..., None]
    folds = ramp(maps.moved[view], 0.002, 0.006) * ramp(maps.mouth_ring, 7, 9) * ramp(maps.y, -12, -22)
    ratio += 0.75 * folds[..., None] * (_blurred(ratio, weights, 6) - ratio)
    # Highlights belong to the lamp.
    return ratio - 0.6 * (ratio @ _LUMA - 0.05).clip(min=0)[..., None], weights


def measure_detail(skin: Skin, matches: list[Match]) -> NDArray[np.uint8]:
    """The ``Complexion.detail`` that the views add to the plain colours of ``skin``."""
    maps = _Unwrapped(skin, matches, _TEXELS)
    zone = ramp(maps.eye_ring, 3.5, 6) * ramp(maps.mouth_ring, 3, 5) * ramp(maps.depth, -4, -16)
    zone *= ramp(np.abs(maps.turn), 66, 50) * maps.on_face
    ratios, weights = map(np.array, zip(*(_unlit(maps, view, zone) for view in range(len(matches))), strict=True))
    # What only some views show, such as a hand or a stray hair, is outvoted.
    usual = np.ma.median(np.ma.masked_where(weights < 0.1, ratios @ _LUMA), axis=0).filled(0)
    votes = weights / (0.01 + (ratios @ _LUMA - usual) ** 2)
    ratio, weight = (ratios * votes[..., None]).sum(axis=0) / (votes.sum(axis=0)[..., None] + 1e-6), weights.max(axis=0)
    # What no view shows is taken from the other side, or else from round about.
    mirrored = (1 - weight) * weight[:, ::-1]
    ratio, weight = ratio * weight[..., None] + ratio[:, ::-1] * mirrored[..., None], weight + mirrored
    around = _blurred((ratio / (weight[..., None] + 1e-6)).astype(np.float32), weight.astype(np.float32), 8)
    ratio += around * ((1 - weight) * ramp(maps.depth, 6, -2) * maps.on_face)[..., None]
    # An open lid shows a sliver of itself, and lashes, which would stretch into streaks as it closes.
    lids = ramp(maps.eye_ring, 12, 9) * ramp(maps.y, -1, 2)
    ratio += lids[..., None] * (cv2.GaussianBlur(ratio, (0, 0), 8, sigmaY=3) - ratio)
    return (128 * np.exp(ratio)).round().clip(0, 255).astype(np.uint8)
