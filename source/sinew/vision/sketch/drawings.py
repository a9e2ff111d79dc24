"""Built-in drawings, made by code. Each seed gives other proportions and another wobble of the hand."""

from collections.abc import Callable

import numpy as np

from sinew.errors import SinewError, closest
from sinew.vision.sketch.strokes import Stroke, arc, centred, resample


def _line(*coordinates: float) -> Stroke:
    return np.array(coordinates, float).reshape(-1, 2)


def _spoke(turns: float, inner: float, outer: float) -> Stroke:
    return np.outer((inner, outer), (np.sin(2 * np.pi * turns), -np.cos(2 * np.pi * turns)))


def _mirrored(*strokes: Stroke) -> list[Stroke]:
    return [stroke * (side, 1) for stroke in strokes for side in (1, -1)]


def _house(random: np.random.Generator) -> list[Stroke]:
    roof, door = random.uniform(3, 5), random.uniform(-3, -2)
    return [
        _line(-4, 0, -4, 6, 4, 6, 4, 0),
        _line(-5, 0, 0, -roof, 5, 0, -5, 0),
        _line(door, 6, door, 2.5, door + 2, 2.5, door + 2, 6),
        _line(1, 1.5, 3, 1.5, 3, 3.5, 1, 3.5, 1, 1.5),
    ]


def _cat(random: np.random.Generator) -> list[Stroke]:
    ear = _line(1.2, -3.9, random.uniform(3, 4.5), -6.5, 4.1, -2.3)
    features = ear, arc(2, -1, 0.6, 0.8), arc(0.9, 1.2, 0.9, 1, 0.1, 0.5), _line(3, 1, 7, 0.2), _line(3, 1.8, 7, 2.8)
    return [arc(0, 0, 5, 4), *_mirrored(*features)]


def _fish(random: np.random.Generator) -> list[Stroke]:
    height = random.uniform(2, 3.2)
    tail = _line(5, 0, 8, -height, 8, height, 5, 0)
    return [arc(0, 0, 5, height), tail, arc(-3.2, -0.5, 0.4, 0.4), arc(-3, 0, 1.8, 0.9 * height, -0.15, 0.15)]


def _flower(random: np.random.Generator) -> list[Stroke]:
    angles = np.linspace(0, 2 * np.pi, 121)
    reach = 2 + 2.2 * np.abs(np.sin(random.integers(5, 8) * angles / 2))
    petals = np.stack([reach * np.sin(angles), reach * np.cos(angles)], axis=1)
    return [petals, arc(0, 0, 1.1, 1.1), _line(0, 2, 0, 10), arc(1.8, 7.5, 1.8, 0.7)]


def _boat(random: np.random.Generator) -> list[Stroke]:
    mast = random.uniform(6, 9)
    hull = _line(-5, 0, 5, 0, 3.2, 2.2, -3.2, 2.2, -5, 0)
    return [hull, _line(0, 0, 0, -mast, 4.5, -1.2, 0, -1.2), _line(-1, -1.2, -1, 1.5 - mast, -4, -1.2, -1, -1.2)]


def _clock(random: np.random.Generator) -> list[Stroke]:
    hour = random.random()
    hands = _spoke(hour, 0, 2.2), _spoke(hour + random.uniform(0.2, 0.8), 0, 3.4)
    return [arc(0, 0, 5, 5), *hands, *(_spoke(quarter / 4, 4.1, 5) for quarter in range(4))]


def _star(random: np.random.Generator) -> list[Stroke]:
    points = int(random.integers(5, 8))
    return [np.array([_spoke(corner / (2 * points), 5, 2.2)[corner % 2] for corner in range(2 * points + 1)])]


def _car(random: np.random.Generator) -> list[Stroke]:
    roof = random.uniform(4, 5.5)
    body = _line(-4.7, 0, -6.5, 0, -6.5, -2.3, 6.5, -2.3, 6.5, 0, 4.7, 0)
    cabin = _line(-4, -2.3, -2.8, -roof, 1.8, -roof, 3.6, -2.3)
    return [body, cabin, _line(-2.1, 0, 2.1, 0), *_mirrored(arc(3.4, 0.2, 1.3, 1.3))]


_MAKERS: dict[str, Callable[[np.random.Generator], list[Stroke]]] = {
    "house": _house,
    "cat": _cat,
    "fish": _fish,
    "flower": _flower,
    "boat": _boat,
    "clock": _clock,
    "star": _star,
    "car": _car,
}
KINDS = tuple(_MAKERS)


def builtin_drawing(kind: str, seed: int = 0) -> list[Stroke]:
    """A drawing of one of ``KINDS``, centred on the canvas."""
    if kind not in KINDS:
        raise SinewError(f"{kind}: no such built-in drawing. There are {', '.join(KINDS)}.{closest(kind, KINDS)}")
    random = np.random.default_rng([seed, KINDS.index(kind)])
    strokes = [resample(stroke, 0.01) for stroke in centred(_MAKERS[kind](random))]
    skew, waves = np.eye(2) + random.normal(0.0, 0.05, (2, 2)), random.normal(0.0, 7.0, (2, 2))
    return centred([stroke @ skew + 0.008 * np.sin(stroke @ waves) for stroke in strokes])
