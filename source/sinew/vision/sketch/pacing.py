"""From strokes to a pen's place at each moment. It slows for corners, and hops from one stroke to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from sinew.vision.sketch.planning import MAX_STROKES, Plan, Planner, plan_strokes
from sinew.vision.sketch.strokes import Stroke, length, points_at

_SPACING, _BEND = 0.003, 4
"""A stroke's speed is set at points so many canvas widths apart, from its turn over so many of them each way."""
_RISE, _CLEAR, _SHORTEST_HOP = 0.2, 0.06, 0.3
"""The seconds that the pen takes to rise, that it waits before it moves aside, and that it then moves for at least."""
_DOTS = 0.1
"""The line that is allowed for a plan of dots, which have no length, in canvas widths."""
_HOP_ACCELERATION = 10.0
"""Canvas widths/s^2."""


@dataclass(frozen=True)
class Pace:
    """How fast a pen draws."""

    speed: float
    """On a straight line, in canvas widths a second."""
    acceleration: float
    """The most along the line, and across it, in canvas widths/s^2."""
    step: float
    """The seconds between the points of a path."""


def _ease(share: np.ndarray) -> np.ndarray:
    share = share.clip(0.0, 1.0)
    return share**3 * (10 + share * (6 * share - 15))


def _along(stroke: Stroke, pace: Pace) -> np.ndarray:
    """(T, 3) the fastest way along a stroke, from rest to rest."""
    if (total := length(stroke)) < _SPACING:
        return np.array([(*stroke[0], 0.0)] * round(_CLEAR / pace.step))
    places = np.linspace(0.0, total, int(total / _SPACING) + 2)
    reach = _BEND * _SPACING
    before, here, after = (points_at(stroke, places + shift) @ (1, 1j) for shift in (-reach, 0.0, reach))
    curvature = np.abs(np.angle((after - here) * np.conj(here - before))) / reach
    squares = np.minimum(pace.acceleration / np.maximum(curvature, 1e-9), pace.speed**2)
    squares[[0, -1]] = 0.0
    gained = 2 * pace.acceleration * places
    speeding = gained + np.minimum.accumulate(squares - gained)
    braking = np.minimum.accumulate((squares + gained)[::-1])[::-1] - gained
    speeds = np.sqrt(np.minimum(speeding, braking).clip(0.0))
    times = np.append(0.0, np.cumsum(2 * np.diff(places) / (speeds[:-1] + speeds[1:])))
    moments = np.linspace(0.0, times[-1], int(times[-1] / pace.step) + 2)
    return np.pad(points_at(stroke, np.interp(moments, times, places)), ((0, 0), (0, 1)))


def _hop(start: np.ndarray, end: np.ndarray, step: float) -> np.ndarray:
    """(T, 3) from one point (2,) of the canvas, up and over to another."""
    moving = max(np.sqrt(5.8 * np.linalg.norm(end - start) / _HOP_ACCELERATION), _SHORTEST_HOP)
    times = np.arange(0.0, moving + 2 * _CLEAR, step)[:, None]
    lift = _ease(np.minimum(times, times[::-1]) / _RISE)
    return np.hstack([start + (end - start) * _ease((times - _CLEAR) / moving), lift])


def pen_path(strokes: Sequence[Stroke], pace: Pace) -> np.ndarray:
    """(T, 3) x and y in canvas widths, and the lift from 0 to 1, at each step. It begins and ends lifted."""
    if not strokes:
        return np.empty((0, 3))
    lift = _ease(np.linspace(0.0, 1.0, round(_RISE / pace.step) + 1))
    parts = [np.array([(*strokes[0][0], each) for each in lift[::-1]]), _along(strokes[0], pace)]
    for last, stroke in pairwise(strokes):
        parts += [_hop(last[-1], stroke[0], pace.step), _along(stroke, pace)]
    return np.vstack([*parts, [(*strokes[-1][-1], each) for each in lift]])


def plan_in_time(remembered: np.ndarray, planner: Planner, pace: Pace, seconds: float) -> tuple[Plan, np.ndarray]:
    """The plan for as much of an (H, H) image as can be drawn in ``seconds``, and its :func:`pen_path`."""
    found = cache(lambda: planner(remembered))
    line, count = seconds * pace.speed, max(MAX_STROKES, int(seconds))
    while line > _SPACING:
        plan = plan_strokes(remembered, lambda image: found(), line, max(int(count), 1))
        path = pen_path(plan.strokes, pace)
        if len(path) * pace.step <= seconds:
            return plan, path
        share = min(seconds / (len(path) * pace.step), 0.97) ** 0.5
        line, count = share * min(line, plan.length + _DOTS), share * min(count, len(plan.strokes) + 1)
    return Plan([], 0.0, 0.0, float(bool(found()))), pen_path([], pace)
