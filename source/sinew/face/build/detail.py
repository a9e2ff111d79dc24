"""What pictures add to a head's plain colours, once their light and expression are taken out."""

import cv2
import numpy as np
from numpy.typing import NDArray

from sinew.face.build.unwrapping import LUMA, Match, Unwrapped
from sinew.face.meshes import ramp
from sinew.face.model import Skin

_TEXELS = 512


def _blurred(values: NDArray, weights: NDArray, millimetres: float) -> NDArray:
    """The weighted mean of the ``values`` (n, n, 3) round each texel, which fades to 0 far from any weight."""
    small = cv2.resize(np.dstack([values * weights[..., None], weights]), (128, 128), interpolation=cv2.INTER_AREA)
    small = cv2.GaussianBlur(small, (0, 0), 0.5 * millimetres)
    return cv2.resize(small[..., :3] / (small[..., 3:] + 0.01), values.shape[:2])


def _unlit(maps: Unwrapped, view: int, zone: NDArray) -> tuple[NDArray, NDArray]:
    """The logarithm (n, n, 3) of one view's colours over the plain ones, without its light, and its weights (n, n)."""
    ratio = np.log((maps.colors[view] + 0.03) / (maps.base + 0.03))
    weights, sure = zone * maps.seen[view] * maps.inside[view], maps.bare & (maps.seen[view] > 0.5)
    if sure.sum() < 100:
        return ratio, 0 * weights
    # Light from afar is nearly linear in the normal (Basri and Jacobs 2003).
    terms = np.dstack([np.ones_like(weights), maps.normals[view]])
    ridge = np.diag([0, 0.01, 0.01, 0.03]) * sure.sum()
    light = np.linalg.solve(terms[sure].T @ terms[sure] + ridge, terms[sure].T @ ratio[sure] @ LUMA)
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
    return ratio - 0.6 * (ratio @ LUMA - 0.05).clip(min=0)[..., None], weights


def measure_detail(skin: Skin, matches: list[Match]) -> NDArray[np.uint8]:
    """The ``Complexion.detail`` that the views add to the plain colours of ``skin``."""
    maps = Unwrapped(skin, matches, _TEXELS)
    zone = ramp(maps.eye_ring, 3.5, 6) * ramp(maps.mouth_ring, 3, 5) * ramp(maps.depth, -4, -16)
    zone *= ramp(np.abs(maps.turn), 66, 50) * maps.on_face
    ratios, weights = map(np.array, zip(*(_unlit(maps, view, zone) for view in range(len(matches))), strict=True))
    # What only some views show, such as a hand or a stray hair, is outvoted.
    usual = np.ma.median(np.ma.masked_where(weights < 0.1, ratios @ LUMA), axis=0).filled(0)
    votes = weights / (0.01 + (ratios @ LUMA - usual) ** 2)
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
