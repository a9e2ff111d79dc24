"""Randomly placed strokes, and the actions of a pen that draws them."""

from collections.abc import Sequence

import numpy as np
import torch

from sinew.vision.sketch.doodle.paper import REACH, REST, SIDE, Paper, action_of, reference_of_strokes
from sinew.vision.sketch.strokes import Stroke, arc, resample

_SLIP_CHANCE = 0.15
_NEAR_END = 8


def _shape(random: np.random.Generator) -> Stroke:
    """A line, zigzag, polygon, box, ellipse, arc or wandering curve, of about unit size."""
    match random.integers(7):
        case 0:
            return np.array([(-1.0, 0.0), (0.0, random.normal(0.0, 0.05)), (1.0, 0.0)])
        case 1:
            return random.uniform(-1, 1, (random.integers(3, 6), 2))
        case 2:
            corners = np.sort(random.choice(32, random.integers(3, 7), replace=False))
            return arc(0, 0, 1, 1)[[*corners, corners[0]]]
        case 3:
            box = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * (0.8, random.uniform(0.2, 0.8))
            return (box + random.normal(0.0, 0.04, box.shape))[: random.integers(3, 6)]
        case 4:
            return arc(0, 0, 1, random.uniform(0.3, 1))
        case 5:
            return arc(0, 0, 1, random.uniform(0.2, 1), 0, random.uniform(0.2, 0.8))
    turns = np.interp(np.arange(40), np.linspace(0, 39, 8), random.normal(0.0, 0.25, 8)).cumsum()
    return 0.08 * np.stack([np.cos(turns), np.sin(turns)], axis=1).cumsum(axis=0)


def random_strokes(random: np.random.Generator, count: int) -> list[Stroke]:
    """``count`` synthetic strokes of random kind, size, turn and place."""
    strokes = []
    for _ in range(count):
        upright = random.integers(4) * np.pi / 2 + random.normal(0.0, 0.06)
        angle = upright if random.random() < 0.4 else random.uniform(0, 2 * np.pi)
        stroke = _shape(random) @ np.array([(np.cos(angle), np.sin(angle)), (-np.sin(angle), np.cos(angle))])
        stroke -= stroke.min(axis=0)
        stroke *= (0.04 + 0.9 * random.random() ** 1.5) / stroke.max()
        strokes.append(stroke + random.uniform(0.02, 0.98 - stroke.max(axis=0)))
    return strokes


def _take_nearest(left: list[Stroke], pen: tuple[int, int]) -> Stroke:
    """Remove from ``left`` the path that starts nearest to the pen, splitting a stroke if that is far from its ends."""
    gaps = [np.square(stroke - pen).sum(axis=1) for stroke in left]
    index = min(range(len(left)), key=lambda index: gaps[index].min())
    stroke, start = left.pop(index), int(gaps[index].argmin())
    if np.abs(stroke[0] - stroke[-1]).max() < 1:
        return np.concatenate([stroke[start:], stroke[: start + 1]])
    if 2 * start >= len(stroke):
        stroke, start = stroke[::-1], len(stroke) - 1 - start
    if start <= _NEAR_END:
        return stroke
    left.append(stroke[: start + 1])
    return stroke[start:]


def _stride(path: list[list[int]], at: int, x: int, y: int) -> int:
    """The furthest point of ``path`` after ``at`` that a pen at x, y reaches without cutting a corner."""
    reached = at + 1
    for end in range(at + 2, len(path)):
        dx, dy = path[end][0] - x, path[end][1] - y
        middle = path[(at + end + 1) // 2]
        aside = (middle[0] - x) * dy - (middle[1] - y) * dx
        if max(abs(dx), abs(dy)) > REACH or aside**2 > 1.7 * (dx * dx + dy * dy) or end - at > 8:
            break
        reached = end
    return reached


def demonstrate(
    strokes: Sequence[Stroke], pen: tuple[int, int], random: np.random.Generator
) -> tuple[list[int], list[int]]:
    """The actions that a teacher means as it draws the strokes from the pixel ``pen``, and those that it takes.

    They differ where its hand slips by a pixel, which shows the learner how to get back to a line.
    """
    left = [resample(stroke * SIDE - 0.5, 1.0) for stroke in strokes]
    (x, y), meant, taken = pen, [], []

    def move(goal: list[int], down: bool) -> None:
        nonlocal x, y
        shrink = max(abs(goal[0] - x), abs(goal[1] - y), REACH) / REACH
        dx, dy = round((goal[0] - x) / shrink), round((goal[1] - y) / shrink)
        meant.append(action_of(dx, dy, down))
        if random.random() < _SLIP_CHANCE:
            dx, dy = (min(max(step + int(random.integers(-1, 2)), -REACH), REACH) for step in (dx, dy))
        taken.append(action_of(dx, dy, down))
        x, y = min(max(x + dx, 0), SIDE - 1), min(max(y + dy, 0), SIDE - 1)

    while left:
        path = _take_nearest(left, (x, y)).round().clip(0, SIDE - 1).astype(int).tolist()
        while max(abs(path[0][0] - x), abs(path[0][1] - y)) > 1:
            move(path[0], False)
        at = -1 if len(path) == 1 else 0
        while at < len(path) - 1:
            at = _stride(path, at, x, y)
            move(path[at], True)
    return [*meant, REST], [*taken, REST]


def demonstrations(count: int, random: np.random.Generator, device: str) -> tuple[torch.Tensor, torch.Tensor]:
    """(S, inputs) observations and (S,) the teacher's actions, from ``count`` drawings with equally many strokes."""
    strokes = int(random.integers(1, 8))
    drawings, pens = [random_strokes(random, strokes) for _ in range(count)], random.integers(SIDE, size=(count, 2))
    demonstrations = [demonstrate(drawing, pen, random) for drawing, pen in zip(drawings, pens.tolist(), strict=True)]
    actions = np.full((2, max(len(meant) for meant, _ in demonstrations), count), -1)
    for index, demonstration in enumerate(demonstrations):
        actions[:, : len(demonstration[0]), index] = demonstration
    meant, taken = torch.as_tensor(actions, device=device)
    paper, seen = Paper(np.stack([reference_of_strokes(drawing) for drawing in drawings]), pens, device), []
    for step in taken:
        seen.append(paper.observe()[step >= 0])
        paper.step(step.clamp(min=0))
    return torch.cat(seen), meant[meant >= 0]
