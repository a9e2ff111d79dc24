"""The gait report: one HTML page that needs nothing else."""

from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from sinew.files import atomic_path, check_output
from sinew.motion.gait.bands import Band
from sinew.motion.gait.channels import FORCES, JOINTS, MUSCLES
from sinew.render.plots import FIGURE_STYLE, cycle_plot, figure
from sinew_tasks.locomotion.comparison import Comparison, compare
from sinew_tasks.locomotion.trace import Trace

REPORT_SUFFIXES, SIDES = (".html",), ("right", "left")
ROWS = (
    ("Joint angles", "degrees", [joint.angle for joint in JOINTS]),
    ("Net joint moments", "N m/kg", [joint.moment for joint in JOINTS]),
    ("Ground forces", "body weights", FORCES),
    ("Muscle activations", "0 to 1; EMG is scaled to the same peak", MUSCLES),
)
MEASURES = {
    "speed_mean": ("Speed", "{:.2f} m/s"),
    "cadence": ("Cadence", "{:.0f} steps/min"),
    "step_length": ("Step length", "{:.3f} m"),
    "symmetry": ("Symmetry of step length", "{:.1%}"),
    "time_symmetry": ("Symmetry of step time", "{:.1%}"),
    "turn_rate": ("Turn rate", "{:z.2f} rad/s"),
    "cost_of_transport": ("Cost of transport, gross", "{:.2f} J/kg/m"),
    "metabolic_rate": ("Metabolic rate, gross", "{:.2f} W/kg"),
    "duty_factor": ("Stance, share of the cycle", "{:.1%}"),
    "flight_fraction": ("Flight, share of the time", "{:.1%}"),
    "peak_ground_force": ("Peak ground force", "{:.2f} body weights"),
    "foot_slip": ("Foot slip", "{:.3f} m/s"),
    "upright_fraction": ("Stay up", "{:.1%}"),
    "alternation": ("Steps that alternate", "{:.1%}"),
    "success_rate": ("Succeed", "{:.1%}"),
    "walking_error": ("Walking error", "{:.3f} m/s"),
    "running_error": ("Running error", "{:.3f} m/s"),
    "speed_error": ("Speed error", "{:.3f} m/s"),
    "speed_at_rest": ("Speed at rest", "{:.3f} m/s"),
    "turn_error": ("Error", "{:.3f} rad/s"),
    "full_turn_error": ("Error at the full rate", "{:.3f} rad/s"),
    "miss": ("Miss", "{:.2f} m"),
    "r_hip": ("Hip flexion, r", "{:.3f}"),
    "r_knee": ("Knee flexion, r", "{:.3f}"),
    "r_ankle": ("Ankle dorsiflexion, r", "{:.3f}"),
    "r_vertical_force": ("Vertical force, r", "{:.3f}"),
    "r_emg": ("Activations against EMG, mean r", "{:.3f}"),
}
KEY = (
    '<b class="right">Right</b> and <b class="left">left</b> leg: the mean and standard deviation over cycles, from '
    "the foot's landing to its next. <b>Dashed</b>: recorded people, in a grey band of one standard deviation between "
    "them if there are several. <b>r</b> correlates each cycle with the dashed line, and is then averaged."
)
METHODS = (
    "Figures leave out the start, and all that follows a fall. Moments are those of muscles, ligaments and joint "
    "limits together. Symmetry is the lesser side's mean step over the greater's. Metabolic energy follows Umberger "
    "et al. 2003, with a specific tension of 0.6 MPa and a basal rate of 1.2 W/kg."
)


def _words(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def _entries(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    known = [name for name in MEASURES if name in figures]
    for name in [*known, *(name for name in figures if name not in MEASURES)]:
        label, form = MEASURES.get(name, (_words(str(name)), "{:.4g}"))
        value = figures[name].tolist() if hasattr(figures[name], "tolist") else figures[name]
        if isinstance(value, Mapping):
            yield from _entries(value, f"{prefix}{label}: ")
        elif isinstance(value, float):
            yield prefix + label, form.format(value) if np.isfinite(value) else "\N{EN DASH}"
        else:
            yield prefix + label, ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _table(figures: Mapping[str, Any]) -> str:
    rows = (f"<div><dt>{escape(label)}</dt><dd>{escape(text)}</dd></div>" for label, text in _entries(figures))
    return f"<dl>{''.join(rows)}</dl>"


def _people(count: int) -> str:
    return "one person" if count == 1 else f"{count} people"


def _figure(gait: Comparison, channel: str) -> str:
    mean, spread = (each[..., gait.channels.index(channel)] for each in (gait.mean, gait.spread))
    note = "no recording"
    if band := gait.bands.get(channel):
        note = f"r = {gait.r[channel]:z.2f} (mean cycle {gait.r_of_mean[channel]:z.2f}), {_people(band.people)}"
    plot = cycle_plot(channel, note, mean, spread, band)
    return figure(plot, {label: label for label in plot.lines}, cycle=True)


def _section(name: str, gait: Comparison) -> Iterator[str]:
    yield f"<h2>{escape(name)}</h2>{_table(gait.figures)}"
    if not gait.counts.any():
        yield "<p>There is no whole cycle to plot: the body stood, fell, or had too little time.</p>"
        return
    yield f"<p>{gait.counts[0]:,} right and {gait.counts[1]:,} left cycles of {gait.gait}. {KEY}</p>"
    for heading, unit, channels in ROWS:
        if figures := [_figure(gait, channel) for channel in channels if channel in gait.channels]:
            yield f'<h3>{heading} <span>({unit})</span></h3><div class="plots">{"".join(figures)}</div>'
    sources: dict[tuple[int, str], list[str]] = {}
    for channel in gait.r:
        band = gait.bands[channel]
        sources.setdefault((band.people, band.source), []).append(channel.replace("_", " "))
    for (people, source), names in sources.items():
        yield f"<p><small><b>{_words(_people(people))}</b>: {', '.join(names)}. {escape(source)}</small></p>"


def write_report(
    path: str | Path,
    title: str,
    sections: Mapping[str, Trace],
    figures: Mapping[str, Any],
    bands: Mapping[str, Band] | None = None,
) -> None:
    """Write the page.

    Args:
        sections: A heading for each gait, and its trace from ``run_walk(..., lab=True)``.
        figures: What to list above the sections, which list their own. Values may be nested.
        bands: What to compare with, in place of the shipped bands of walking or, if a section has flight, running.
    """
    path, style = check_output(path, REPORT_SUFFIXES), Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Gait report: {escape(title)}</title><style>{FIGURE_STYLE}{style}</style></head>",
        f"<body><h1>Gait report: {escape(title)}</h1>{_table(figures)}",
    ]
    for name, trace in sections.items():
        lines += ["<section>", *_section(name, compare(trace, bands)), "</section>"]
    lines.append(f"<footer>{METHODS}</footer></body></html>\n")
    with atomic_path(path) as scratch:
        scratch.write_text("\n".join(lines), encoding="utf-8", errors="replace")
