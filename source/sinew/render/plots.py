"""A page of small plots: one HTML file with inline SVG, no scripts and nothing to fetch.

The SVG is written directly, since Matplotlib takes many seconds over the hundreds of plots that a body needs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.kinematics import Array
from sinew.files import atomic_path
from sinew.motion.gait.bands import Band
from sinew.motion.gait.channels import MUSCLES

_WIDTH, _HEIGHT = 240, 130
_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 226, 8, 110
SIDE_COLORS = {"right": "#1668b8", "left": "#d1451b"}
"""Right is blue and left is red, in every plot."""
FIGURE_STYLE = (
    "".join(f".{side}{{color:{color}}}" for side, color in SIDE_COLORS.items())
    + """
figure{margin:0;break-inside:avoid}figcaption{font-size:13px;overflow-wrap:anywhere}
svg{display:block;width:100%;font-size:10px;fill:#59626d;color:#444b54}.x{text-anchor:middle}.y{text-anchor:end}
path{fill:none;stroke:currentColor;stroke-width:1.4;stroke-linejoin:round}path.grid{stroke:#e6e9ed;stroke-width:1}
.people{color:#30363d}path.people{stroke-dasharray:4 3;stroke-width:1.2}
path.band{fill:currentColor;stroke:none;opacity:.15}path.zero{stroke:#aab2bc;stroke-width:1}
"""
)
"""The CSS that :func:`figure` needs."""
_STYLE = """
body{font:14px/1.45 system-ui,sans-serif;color:#1f2328;background:#fff;max-width:1400px;margin:24px auto;padding:0 24px}
h1{font-size:22px;margin:0 0 4px}h2{font-size:16px;margin:28px 0 8px;border-bottom:1px solid #d8dee4}
h2 span{font-weight:400;font-size:13px;margin-left:14px}nav a{margin-right:16px;color:#1d6fb8}
ul{background:#fff8e5;border-radius:6px;padding:8px 12px 8px 28px}
section div{display:grid;grid-template-columns:repeat(auto-fill,minmax(220px,1fr));gap:10px 14px}
table{border-collapse:collapse;margin-top:14px}td{padding:2px 22px 2px 0;border-bottom:1px solid #e6e9ed}
tr:first-child{font-weight:600}small{color:#656d76}figure b{font-weight:400;margin-right:5px}
.c0{color:#2f855a}.c1{color:#7c3aed}.c2{color:#a16207}.c3{color:#b5379b}
"""


@dataclass(frozen=True, eq=False)
class Plot:
    """Labelled ``lines``, each (T,), against ``times``. The axis shows at least the range ``least``.

    A line that has one of the ``spreads`` (T,) lies in a band that wide either way. A ``cycle`` runs from 0 to 100%.
    """

    title: str
    unit: str
    times: Array
    lines: dict[str, Array]
    least: tuple[float, float] | None = None
    spreads: dict[str, Array] = field(default_factory=dict)
    cycle: bool = False


def cycle_plot(channel: str, unit: str, means: Array, spreads: Array, band: Band | None) -> Plot:
    """The right and left leg's ``means`` and ``spreads`` (2, 100) over the gait cycle, and recorded people's ``band``.

    EMG has no unit, so its band is scaled to the same peak.
    """
    lines, widths = dict(zip(SIDE_COLORS, means, strict=True)), dict(zip(SIDE_COLORS, spreads, strict=True))
    if band:
        scale = np.nanmean(means, axis=0).max() / band.mean.max() if channel in MUSCLES else 1.0
        lines["people"] = band.mean * scale
        widths |= {} if band.spread is None else {"people": band.spread * scale}
    return Plot(channel.replace("_", " ").capitalize(), unit, np.arange(100.0), lines, (0.0, 0.0), widths, True)


def write_plots(
    path: str | Path,
    title: str,
    notes: Sequence[str],
    sections: Mapping[str, Sequence[Plot]],
    table: Sequence[Sequence[str]] = (),
    footer: Sequence[str] = (),
) -> None:
    """Write a page with a title, a list of notes, a ``table``'s rows, and a grid of plots under each heading."""
    cells = ("".join(f"<td>{escape(cell)}" for cell in row) for row in table)
    links = "".join(f'<a href="#s{at}">{escape(heading)}</a>' for at, heading in enumerate(sections))
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f"<title>{escape(title)}</title><style>{FIGURE_STYLE}{_STYLE}</style><h1>{escape(title)}</h1><nav>{links}</nav>",
        f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>" if notes else "",
        f"<table><tr>{'<tr>'.join(cells)}</table>" if table else "",
    ]
    for at, (heading, plots) in enumerate(sections.items()):
        labels = list(dict.fromkeys(label for plot in plots for label in plot.lines))
        styles = {
            label: label if label in (*SIDE_COLORS, "people", "") else f"c{place % 4}"
            for place, label in enumerate(labels)
        }
        key = "".join(f'<span class="{styles[label]}">&#9473; {escape(label)}</span>' for label in labels if label)
        over = "the gait cycle, from a foot's landing" if any(plot.cycle for plot in plots) else "time, s"
        heading = f"{escape(heading)}{key}<span><small>over {over}</small></span>"
        figures = (figure(plot, styles, plot.cycle) for plot in plots)
        parts += [f'<section id="s{at}"><h2>{heading}</h2><div>', *figures, "</div></section>"]
    parts += [f"<p><small>{escape(line)}</small></p>" for line in footer]
    with atomic_path(path) as scratch:
        scratch.write_text("\n".join([*parts, "</html>\n"]), encoding="utf-8", errors="replace")


def figure(plot: Plot, styles: Mapping[str, str], cycle: bool = False) -> str:
    """A ``figure`` element. ``styles`` gives each line's CSS class. A ``cycle`` runs from 0 to 100%."""
    bands = {label: plot.lines[label] + np.outer([-1, 1], spread) for label, spread in plot.spreads.items()}
    values = np.concatenate([*plot.lines.values(), *map(np.ravel, bands.values()), plot.least or ()])
    (first, last), (low, high) = (0.0, 100.0) if cycle else _limits(plot.times), _limits(values[np.isfinite(values)])
    x_scale, y_scale = (_RIGHT - _LEFT) / (last - first), (_TOP - _BOTTOM) / (high - low)
    grid, marks = [], []
    for tick in range(0, 101, 25) if cycle else _ticks(first, last):
        x = _LEFT + (tick - first) * x_scale
        grid.append(f"M{x:.1f} {_TOP}V{_BOTTOM}")
        marks.append(f'<text class="x" x="{x:.1f}" y="{_BOTTOM + 13}">{tick:g}{"%" * cycle}</text>')
    for tick in _ticks(low, high):
        y = _BOTTOM + (tick - low) * y_scale
        grid.append(f"M{_LEFT} {y:.1f}H{_RIGHT}")
        marks += [f'<path class="zero" d="{grid[-1]}"/>'] if tick == 0 else []
        marks.append(f'<text class="y" x="{_LEFT - 4}" y="{y + 3:.1f}">{tick:g}</text>')

    def course(line: Array, way: int = 1) -> str:
        shown = _outline(line)[::way]
        points = np.column_stack([plot.times[shown] - first, line[shown] - low]) * (x_scale, y_scale) + (_LEFT, _BOTTOM)
        return "%.1f %.1f " * len(points) % tuple(points.ravel().tolist())

    shapes = [(f"band {styles[label]}", course(lower) + course(upper, -1)) for label, (lower, upper) in bands.items()]
    shapes += [(styles[label], course(line)) for label, line in plot.lines.items()]
    marks += [f'<path class="{style}" d="M{points}h.1"/>' for style, points in shapes if points]
    caption = f"<figcaption><b>{escape(plot.title)}</b><small>{escape(plot.unit)}</small></figcaption>"
    drawing = f'<path class="grid" d="{"".join(grid)}"/>{"".join(marks)}'
    return f'<figure>{caption}<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img">{drawing}</svg></figure>'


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
