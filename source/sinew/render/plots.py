"""A page of small plots: one HTML file with inline SVG, no scripts and nothing to fetch.

The SVG is written directly, since Matplotlib takes many seconds over the hundreds of plots that a body needs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.kinematics import Array
from sinew.files import atomic_path

_WIDTH, _HEIGHT = 240, 130
_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 232, 8, 110
_COLORS = ("#c2410c", "#1d6fb8", "#2f855a", "#7c3aed")
_FIXED_COLORS = {"right": _COLORS[0], "left": _COLORS[1], "": "#444b54"}
_STYLE = """
body{font:14px/1.45 system-ui,sans-serif;color:#1f2328;background:#fff;max-width:1400px;margin:24px auto;padding:0 24px}
h1{font-size:22px;margin:0 0 4px}h2{font-size:16px;margin:28px 0 8px;border-bottom:1px solid #d8dee4}
h2 span{font-weight:400;font-size:13px;margin-left:14px}nav a{margin-right:16px;color:#1d6fb8}
ul{background:#fff8e5;border-radius:6px;padding:8px 12px 8px 28px}
section div{display:grid;grid-template-columns:repeat(auto-fill,minmax(220px,1fr));gap:10px 14px}
figure{margin:0;break-inside:avoid}figcaption{font-size:13px;overflow-wrap:anywhere}small{color:#656d76}
svg{width:100%;font-size:10px;fill:#656d76}path{fill:none;stroke-width:1.4;stroke-linejoin:round}
path.grid{stroke:#e6e9ed;stroke-width:1}.x{text-anchor:middle}.y{text-anchor:end}
"""


@dataclass(frozen=True, eq=False)
class Plot:
    """Labelled ``lines``, each (T,), against ``times`` in seconds. The axis shows at least the range ``least``."""

    title: str
    unit: str
    times: Array
    lines: dict[str, Array]
    least: tuple[float, float] | None = None


def write_plots(path: str | Path, title: str, notes: Sequence[str], sections: Mapping[str, Sequence[Plot]]) -> None:
    """Write a page with a title, a list of notes, and a grid of plots under each heading."""
    links = "".join(f'<a href="#s{at}">{escape(heading)}</a>' for at, heading in enumerate(sections))
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1><nav>{links}</nav>",
        f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>" if notes else "",
    ]
    for at, (heading, plots) in enumerate(sections.items()):
        labels = list(dict.fromkeys(label for plot in plots for label in plot.lines))
        colors = {label: _FIXED_COLORS.get(label, _COLORS[place % len(_COLORS)]) for place, label in enumerate(labels)}
        key = "".join(
            f'<span style="color:{colors[label]}">&#9473; {escape(label)}</span>' for label in labels if label
        )
        parts.append(
            f'<section id="s{at}"><h2>{escape(heading)}{key}<span><small>over time, s</small></span></h2><div>'
        )
        parts += [*(_figure(plot, colors) for plot in plots), "</div></section>"]
    with atomic_path(path) as scratch:
        scratch.write_text("\n".join([*parts, "</html>\n"]), encoding="utf-8", errors="replace")


def _figure(plot: Plot, colors: Mapping[str, str]) -> str:
    values = np.concatenate([*plot.lines.values(), plot.least or ()])
    (first, last), (low, high) = _limits(plot.times), _limits(values[np.isfinite(values)])
    x_scale, y_scale = (_RIGHT - _LEFT) / (last - first), (_TOP - _BOTTOM) / (high - low)
    grid, marks = [], []
    for tick in _ticks(first, last):
        x = _LEFT + (tick - first) * x_scale
        grid.append(f"M{x:.1f} {_TOP}V{_BOTTOM}")
        marks.append(f'<text class="x" x="{x:.1f}" y="{_BOTTOM + 13}">{tick:g}</text>')
    for tick in _ticks(low, high):
        y = _BOTTOM + (tick - low) * y_scale
        grid.append(f"M{_LEFT} {y:.1f}H{_RIGHT}")
        marks.append(f'<text class="y" x="{_LEFT - 4}" y="{y + 3:.1f}">{tick:g}</text>')
    for label, line in plot.lines.items():
        shown = _outline(line)
        across, down = _LEFT + (plot.times[shown] - first) * x_scale, _BOTTOM + (line[shown] - low) * y_scale
        points = np.column_stack([across, down])
        course = "%.1f %.1f " * len(points) % tuple(points.ravel().tolist())
        marks.append(f'<path stroke="{colors[label]}" d="M{course}h.1"/>' if course else "")
    caption = f"<figcaption>{escape(plot.title)} <small>{escape(plot.unit)}</small></figcaption>"
    drawing = f'<path class="grid" d="{"".join(grid)}"/>{"".join(marks)}'
    return f'<figure>{caption}<svg viewBox="0 0 {_WIDTH} {_HEIGHT}">{drawing}</svg></figure>'


def _limits(values: Array) -> tuple[float, float]:
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    size = max(abs(low), abs(high), 0.1)
    return (low, high) if high - low > 1e-9 * size + 1e-4 else (low - 0.1 * size, high + 0.1 * size)


def _ticks(low: float, high: float) -> list[float]:
    """Two to five round values within a range."""
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (power * factor) < 4.99)
    return [count * step for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def _outline(line: Array) -> NDArray[np.int64]:
    """The samples to draw. Of a long line, only the lowest and highest at each pixel, so that no peak is lost."""
    finite, pixels = np.flatnonzero(np.isfinite(line)), _RIGHT - _LEFT
    if len(finite) <= 2 * pixels:
        return finite
    runs = finite[np.minimum(np.arange(pixels * -(-len(finite) // pixels)), len(finite) - 1)].reshape(pixels, -1)
    return np.unique([runs[np.arange(pixels), pick(line[runs], axis=1)] for pick in (np.argmin, np.argmax)])
