"""The motion nearest to a recording that keeps within the joints' ranges, out of itself, on its feet and in balance.

Each cost is a miss over its tolerance, squared. The tolerances are below; those of the constraints start loose.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.retargeting.balance import balance_cost, centers_of_mass
from sinew.motion.signals import smooth
from sinew.motion.retargeting.collision import Capsules
from sinew.motion.retargeting.skeleton import Indices, Placed, Skeleton
from sinew.motion.retargeting.soles import TOE, Flags, Soles
from sinew.motion.retargeting.trajectory import Cost, differences, minimize

RATE = 60.0
"""Frames a second."""
_CUTOFF = 8.0
"""In Hz. Above it, smoothness counts for more than the recording."""
_FASTEST = 15.0
"""In rad/s. A joint that turns faster is held back, which spreads a leap."""
_GAP, _SWING = 0.005, 0.02
"""In metres: what is kept between the body's parts, and under a foot in mid-swing."""
_PELVIS = np.array([0.03, 0.03, 0.02])
_HEIGHT, _OVERLAP, _STOP = 0.001, 0.002, 0.005
_WRENCH = np.array([0.004, 0.004, 0.004, 0.02, 0.02, 0.02])
_SETTLING = 4
_STAGES = ((5.0, 4), (1.0, 10))
"""How many times looser the constraints are, and the most steps."""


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


@dataclass(frozen=True, eq=False)
class Goals:
    """What T frames should stay near, in the world.

    Args:
        nodes: Of K points and directions, the first two of which are the hips, (K,); ``local`` (K, 4) is in those.
        places: The directions, and the points less the middle of the hips, (T, K, 3).
        tolerances: In metres, or for a direction in radians, (K,).
        pelvis: The middle of the hips, (T, 3).
        values: Of the coordinates, (T, D), each with its ``leeway`` (D,).
        contacts: (T, 2, 2).
        roll: How far the edge of a sole in contact may lift, in metres.
        borne: The frames in which the feet alone bear the body, or nothing does, (T,).
    """

    nodes: Indices
    local: Array
    places: Array
    tolerances: Array
    pelvis: Array
    values: Array
    leeway: Array
    contacts: Flags
    roll: float
    borne: Flags
    cutoff: float
    spread: float


def inner_ranges(body: Body, margin: float) -> Array:
    """The lowest and highest value (2, C) of each coordinate, ``margin`` radians inside its stops."""
    roots, ranges = root_coordinates(body), np.tile([-np.inf, np.inf], (len(body.coordinates), 1))
    for at, each in enumerate(body.coordinates):
        if each.clamped and not each.locked and each.name not in roots:
            inside = min(margin * each.angular, 0.05 * (each.range[1] - each.range[0]))
            ranges[at] = each.range[0] + inside, each.range[1] - inside
    return ranges.T


class _Problem:
    def __init__(self, figure: Figure, goals: Goals, ranges: Array, start: Array) -> None:
        self.figure, self.goals, self.ranges = figure, goals, ranges
        soles, standing = figure.soles, goals.contacts.any(axis=2)
        aloft = np.stack([_frames_from(each) for each in standing.T], axis=1)[:, soles.side] / RATE
        self.clearances = _SWING * ((aloft - 0.02) / 0.1).clip(0, 1)
        inside = np.stack([_frames_from(~each) for each in goals.contacts.reshape(-1, 4).T], axis=1)
        self.pins = (inside.reshape(-1, 2, 2) / _SETTLING).clip(0, 1) ** 2
        centers = centers_of_mass(figure.skeleton.at(start))
        self.forces = smooth(np.arange(len(start)) / RATE, centers, goals.cutoff)[2] / GRAVITY + [0.0, 0.0, 1.0]
        slopes = self.tracking(figure.skeleton.at(start[::4]), slice(None, None, 4)).slopes[0]
        self.stiffness = np.square(slopes).sum(axis=1).mean(axis=0) + goals.leeway**-2
        self.smoothness = np.sqrt(self.stiffness + 100.0) / (2 * np.sin(np.pi * _CUTOFF / RATE)) ** 3

    def tracking(self, placed: Placed, frames: slice = slice(None)) -> Cost:
        goals, sizes = self.goals, self.goals.local[:, 3]
        places = placed.points(goals.nodes, goals.local)
        slopes = placed.slopes(goals.nodes, places, sizes)
        pelvis, moves = places[:, :2].mean(axis=1), slopes[:, :2].mean(axis=1)
        misses = (places - sizes[:, None] * pelvis[:, None] - goals.places[frames]) / goals.tolerances[:, None]
        slopes[:, sizes > 0] -= moves[:, None]
        slopes /= goals.tolerances[:, None, None]
        # The hips miss by opposite amounts, so one row can stand for the pelvis.
        misses[:, 0], slopes[:, 0] = (pelvis - goals.pelvis[frames]) / _PELVIS, moves / _PELVIS[:, None]
        return Cost(misses.reshape(len(places), -1), [slopes.reshape(len(places), -1, slopes.shape[-1])])

    def costs(self, values: Array, loose: float) -> list[Cost]:
        (skeleton, soles, capsules), goals = self.figure, self.goals
        placed = skeleton.at(values)
        beyond = values - values.clip(*self.ranges)
        speeds = np.diff(values, axis=0) * RATE
        hasty = speeds - speeds.clip(-_FASTEST, _FASTEST)
        bottoms = soles.bottoms(placed)
        slopes = placed.slopes(soles.nodes, placed.points(soles.nodes, soles.local))
        bearing = soles.touching(goals.contacts) & (soles.part != TOE)
        weights = goals.borne[:, None] / (loose * _WRENCH)
        return [
            self.tracking(placed),
            Cost((values - goals.values) / goals.leeway, [np.broadcast_to(1 / goals.leeway, values.shape)]),
            differences(values, 3, self.smoothness),
            Cost(hasty, [-RATE * (hasty != 0), RATE * (hasty != 0)]),
            Cost(beyond / (loose * _STOP), [(beyond != 0) / (loose * _STOP)]),
            capsules.cost(placed, _GAP, loose * _OVERLAP),
            *soles.costs(placed, slopes, self.pins, self.clearances, loose * _HEIGHT, max(goals.roll, loose * _HEIGHT)),
            balance_cost(placed, 1 / RATE, bottoms, slopes, bearing, weights, self.forces, goals.spread),
        ]


def _frames_from(flags: Flags) -> Array:
    """How many frames (T,) lie between each and the nearest that is true."""
    return np.abs(np.arange(len(flags))[:, None] - np.flatnonzero(flags)).min(axis=1, initial=len(flags)).astype(float)


def adjust(figure: Figure, goals: Goals, ranges: Array, start: Array) -> Array:
    """The coordinates' values (T, D), found from ``start`` (T, D), within ``ranges`` (2, D)."""
    problem, values = _Problem(figure, goals, ranges, start), start
    for loose, steps in _STAGES:
        values = minimize(functools.partial(problem.costs, loose=loose), values, 0.1 * problem.stiffness + 30.0, steps)
    return values
