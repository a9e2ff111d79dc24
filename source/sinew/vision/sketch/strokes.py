"""Strokes: polylines in canvas widths, x right and y down. A stroke of one point is a dot."""

from collections.abc import Sequence

import numpy as np

Stroke = np.ndarray
"""(P, 2) points."""


def distances_along(stroke: Stroke) -> np.ndarray:
    """(P,) the length of the stroke up to each point."""
    return np.concatenate([[0.0], np.linalg.norm(np.diff(stroke, axis=0), axis=1).cumsum()])


def length(stroke: Stroke) -> float:
    """The stroke's length, in the units of its points."""
    return float(distances_along(stroke)[-1])


def points_at(stroke: Stroke, distances: np.ndarray) -> np.ndarray:
    """(D, 2) the points that lie ``distances`` (D,) along the stroke."""
    along = distances_along(stroke)
    return np.stack([np.interp(distances, along, stroke[:, axis]) for axis in range(2)], axis=1)


def resample(stroke: Stroke, spacing: float) -> Stroke:
    """The stroke as evenly spaced points, at most ``spacing`` apart, with both its ends."""
    total = length(stroke)
    return points_at(stroke, np.linspace(0.0, total, int(np.ceil(total / spacing)) + 1))


def sample(strokes: Sequence[Stroke], spacing: float = 0.002) -> np.ndarray:
    """(P, 2) points along all the strokes, at most ``spacing`` apart."""
    return np.concatenate([np.empty((0, 2)), *(resample(stroke, spacing) for stroke in strokes)])


def centred(strokes: Sequence[Stroke], margin: float = 0.08) -> list[Stroke]:
    """Strokes in any unit, scaled alike in x and y to fill the canvas but for ``margin`` canvas widths."""
    points = np.concatenate(strokes)
    low, high = points.min(axis=0), points.max(axis=0)
    scale = (1 - 2 * margin) / max((high - low).max(), 1e-9)
    return [0.5 + scale * (stroke - (low + high) / 2) for stroke in strokes]


def arc(x: float, y: float, width: float, height: float, start: float = 0.0, end: float = 1.0) -> Stroke:
    """Part of an ellipse with these half axes. ``start`` and ``end`` are in turns, clockwise from the right."""
    angles = 2 * np.pi * np.linspace(start, end, 33)
    return np.stack([x + width * np.cos(angles), y + height * np.sin(angles)], axis=1)
