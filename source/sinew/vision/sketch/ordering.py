"""The order and direction of strokes that keep the lifted pen's travel short."""

from collections.abc import Sequence

import numpy as np

from sinew.vision.sketch.strokes import Stroke


def travel(strokes: Sequence[Stroke], start: Sequence[float]) -> float:
    """How far the lifted pen goes, from the point ``start``, in canvas widths."""
    lifts = [start, *(stroke[-1] for stroke in strokes)]
    return sum(float(np.linalg.norm(stroke[0] - lift)) for stroke, lift in zip(strokes, lifts, strict=False))


def _entered(stroke: Stroke, pen: np.ndarray) -> Stroke:
    """The stroke, begun at its nearer end; a loop, at its nearest point."""
    gaps = np.linalg.norm(stroke - pen, axis=1)
    if np.array_equal(stroke[0], stroke[-1]):
        return np.concatenate([stroke[gaps.argmin() : -1], stroke[: gaps.argmin() + 1]])
    return stroke if gaps[0] <= gaps[-1] else stroke[::-1]


def _reverse_best_run(tour: list[Stroke], start: np.ndarray) -> bool:
    """Draw backwards the run of strokes for which that saves most travel (2-opt). False if none saves any."""
    firsts, lasts = (np.array([stroke[end] for stroke in tour]) for end in (0, -1))
    before, after = np.vstack([start, lasts[:-1]]), np.roll(firsts, -1, axis=0)
    entering = np.linalg.norm(before - firsts, axis=1)[:, None] - np.linalg.norm(before[:, None] - lasts, axis=2)
    leaving = np.linalg.norm(lasts - after, axis=1) - np.linalg.norm(firsts[:, None] - after, axis=2)
    leaving[:, -1] = 0.0
    savings = np.triu(entering + leaving)
    first, last = divmod(int(savings.argmax()), len(tour))
    if savings[first, last] < 1e-6:
        return False
    tour[first : last + 1] = [stroke[::-1] for stroke in reversed(tour[first : last + 1])]
    return True


def ordered(strokes: Sequence[Stroke], start: Sequence[float]) -> list[Stroke]:
    """The same lines as a short tour from the point ``start``."""
    left, tour, pen = list(strokes), [], np.array(start)
    while left:
        entered = [_entered(stroke, pen) for stroke in left]
        nearest = int(np.linalg.norm([stroke[0] - pen for stroke in entered], axis=1).argmin())
        tour.append(entered[nearest])
        pen = tour[-1][-1]
        del left[nearest]
    while tour and _reverse_best_run(tour, np.array(start)):
        pass
    return [np.ascontiguousarray(stroke) for stroke in tour]
