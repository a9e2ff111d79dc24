"""The motion nearest to its goals that keeps within the joints' ranges, out of itself, on its feet and in balance.

Each cost is a miss over its tolerance, squared. Those of the constraints start loose.
"""

import functools
from typing import NamedTuple

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.retargeting.balance import balance_cost
from sinew.motion.retargeting.collision import Capsules
from sinew.motion.retargeting.goals import RATE, Frames, Goals
from sinew.motion.retargeting.skeleton import Placed, Skeleton
from sinew.motion.retargeting.soles import Soles
from sinew.motion.retargeting.trajectory import REACH, Cost, differences, minimize

_CUTOFF = 8.0
"""In Hz. Above it, smoothness counts for more than the recording."""
_FASTEST = 15.0
"""In rad/s. A joint that turns faster is held back, which spreads a leap."""
_GAP = 0.008
"""What is kept between the body's parts, in metres."""
_PELVIS, _HEIGHT, _OVERLAP = np.array([0.03, 0.03, 0.02]), 0.001, 0.002
"""Tolerances in metres: of the pelvis's place, of a sole's, and of an overlap."""
_STOP, _WRENCH = 0.005, np.array([0.002, 0.002, 0.002, 0.003, 0.003, 0.003])
"""And of an angle past its range in radians, and of a wrench that the ground cannot give in body weights."""
_LEVERS = np.array([0.4, 0.4, 0.4, 1.0, 1.0, 1.0])
"""What makes the tolerance of a force that of a wrench, in metres."""
_STAGES = ((10.0, 3), (3.0, 3), (1.0, 8))
"""How many times looser the constraints are, and the most steps."""
_WINDOW, _LOOK_AHEAD = 600, 90
"""A long motion is solved so many frames at a time, with so many more in view."""


class Figure(NamedTuple):
    """All that follows from a body alone."""

    skeleton: Skeleton
    soles: Soles
    capsules: Capsules


@functools.lru_cache(maxsize=4)
def figure_of(body: Body) -> Figure:
    """The figure of a floating body with two feet."""
    skeleton = Skeleton(body)
    soles = Soles(skeleton)
    return Figure(skeleton, soles, Capsules(skeleton, soles.feet))


def inner_ranges(body: Body, margin: float) -> Array:
    """The lowest and highest value (2, C) of each coordinate, ``margin`` radians inside its stops, hard or soft."""
    roots, ranges = root_coordinates(body), np.tile([-np.inf, np.inf], (len(body.coordinates), 1))
    for at, each in enumerate(body.coordinates):
        stops = [each.range] * each.clamped + [limit.range for limit in body.limits if limit.coordinate == each.name]
        if stops and not each.locked and each.name not in roots:
            low, high = max(low for low, _ in stops), min(high for _, high in stops)
            inside = min(margin * each.angular, 0.05 * (high - low))
            ranges[at] = low + inside, high - inside
    return ranges.T


def adjust(figure: Figure, goals: Goals) -> Array:
    """The values (T, D) of the skeleton's coordinates."""
    skeleton, values = figure.skeleton, goals.frames.values.copy()
    ranges = inner_ranges(skeleton.body, goals.trust.margin)[:, skeleton.columns]
    sample = goals.frames.cut(slice(None, None, len(values) // 50 + 1))
    slopes = _tracking(skeleton.at(sample.values), goals, sample).slopes[0]
    stiffness = np.square(slopes).sum(axis=1).mean(axis=0) + goals.leeway**-2
    smoothness = np.sqrt(stiffness + 100.0) / (2 * np.sin(np.pi * _CUTOFF / RATE)) ** 3
    for first in range(0, max(len(values) - _LOOK_AHEAD, 1), _WINDOW):
        window = slice(max(first - REACH, 0), first + _WINDOW + _LOOK_AHEAD)
        frames, start = goals.frames.cut(window), values[window]
        for loose, steps in _STAGES:
            costs = functools.partial(_costs, figure, goals, frames, ranges, smoothness, loose)
            start = minimize(costs, start, 0.1 * stiffness + 30.0, steps, fixed=min(first, REACH))
        # What follows starts without a leap.
        values[window.stop :] += (start[-1] - values[window][-1]) * 0.97 ** np.arange(len(values[window.stop :]))[
            :, None
        ]
        values[window] = start
    return values


def _tracking(placed: Placed, goals: Goals, frames: Frames) -> Cost:
    sizes, places = goals.local[:, 3], placed.points(goals.nodes, goals.local)
    slopes = placed.slopes(goals.nodes, places, sizes)
    pelvis, moves = places[:, :2].mean(axis=1), slopes[:, :2].mean(axis=1)
    misses = (places - sizes[:, None] * pelvis[:, None] - frames.places) / goals.tolerances[:, None]
    slopes[:, sizes > 0] -= moves[:, None]
    slopes /= goals.tolerances[:, None, None]
    # The hips miss by opposite amounts, so the first one's row can stand for the pelvis.
    misses[:, 0], slopes[:, 0] = (pelvis - frames.pelvis) / _PELVIS, moves / _PELVIS[:, None]
    return Cost(misses.reshape(len(places), -1), [slopes.reshape(len(places), -1, slopes.shape[-1])])


def _costs(
    figure: Figure, goals: Goals, frames: Frames, ranges: Array, smoothness: Array, loose: float, values: Array
) -> list[Cost]:
    (skeleton, soles, capsules), trust = figure, goals.trust
    placed, speeds = skeleton.at(values), np.diff(values, axis=0) * RATE
    beyond, hasty = values - values.clip(*ranges), speeds - speeds.clip(-_FASTEST, _FASTEST)
    slopes = placed.slopes(soles.nodes, placed.points(soles.nodes, soles.local))
    support = soles.bottoms(placed), slopes, soles.bearing(frames.contacts)
    weights = ~frames.held[:, None] / (loose * _WRENCH)
    return [
        _tracking(placed, goals, frames),
        Cost((values - frames.values) / goals.leeway, [np.broadcast_to(1 / goals.leeway, values.shape)]),
        differences(values, 3, smoothness),
        Cost(hasty, [-RATE * (hasty != 0), RATE * (hasty != 0)]),
        Cost(beyond / (loose * _STOP), [(beyond != 0) / (loose * _STOP)]),
        capsules.cost(placed, _GAP, loose * _OVERLAP),
        *soles.costs(placed, slopes, frames.pins, frames.clearances, loose * _HEIGHT, max(trust.roll, loose * _HEIGHT)),
        balance_cost(placed, 1 / RATE, *support, weights, frames.wrenches, trust.force * _LEVERS),
    ]
