"""A small SVG plot of curves over the gait cycle. The page that holds it gives the colours, by class."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from matplotlib.ticker import MaxNLocator

from sinew.anatomy.kinematics import Array

WIDTH, HEIGHT = 260, 150
LEFT, RIGHT, TOP, BOTTOM = 38, 246, 8, 130


@dataclass(frozen=True, eq=False)
class Series:
    """A line through ``mean`` (S,), in a band of ``spread`` (S,) either way, of the CSS class ``style``."""

    style: str
    mean: Array
    spread: Array | None = None

    def edges(self) -> Array:
        """The band's lower and upper edge, (2, S)."""
        return self.mean + np.array([[-1], [1]]) * (0.0 if self.spread is None else self.spread)


def cycle_plot(label: str, series: Sequence[Series]) -> str:
    """An ``svg`` element, with the first series at the back. Series that are not finite are left out."""
    series = [each for each in series if np.isfinite(each.edges()).all()]
    values = np.concatenate([[0.0], *(each.edges().ravel() for each in series)])
    low, high = values.min(), max(values.max(), values.min() + 0.01)
    margin = 0.04 * (high - low)

    def height(value: Array) -> Array:
        return np.interp(value, [low - margin, high + margin], [BOTTOM, TOP])

    def points(curve: Array) -> list[str]:
        across = LEFT + (RIGHT - LEFT) * np.arange(len(curve)) / len(curve)
        return [f"{x:.1f},{y:.1f}" for x, y in zip(across, height(curve), strict=True)]

    parts = []
    for tick in np.round(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high), 9) + 0.0:
        if low - margin <= tick <= high + margin:
            y = height(tick)
            parts.append(f'<path class="{"grid" if tick else "axis"}" d="M{LEFT} {y:.1f}H{RIGHT}"/>')
            parts.append(f'<text x="{LEFT - 5}" y="{y + 3.5:.1f}" text-anchor="end">{tick:g}</text>')
    for percent in range(0, 101, 25):
        x = LEFT + (RIGHT - LEFT) * percent / 100
        parts.append(f'<path class="grid" d="M{x:g} {TOP}V{BOTTOM}"/>')
        parts.append(f'<text x="{x:g}" y="{BOTTOM + 14}" text-anchor="middle">{percent}%</text>')
    for each in series:
        if each.spread is not None:
            lower, upper = map(points, each.edges())
            parts.append(f'<polygon class="{escape(each.style)}" points="{" ".join(lower + upper[::-1])}"/>')
    parts += [f'<polyline class="{escape(each.style)}" points="{" ".join(points(each.mean))}"/>' for each in series]
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(label)}">{"".join(parts)}</svg>'
