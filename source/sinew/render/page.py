"""The page of plots of a motion's tables."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from sinew.formats.table import Table
from sinew.motion.gait.bands import load_bands
from sinew.motion.gait.channels import FORCES, JOINTS, MUSCLES
from sinew.motion.gait.comparison import pearson
from sinew.motion.gait.curves import CONTACTS
from sinew.motion.gait.measures import SIDE_NAMES, Columns, kind_of_gait
from sinew.render.plots import Plot, cycle_plot, write_plots

_SIDE = re.compile(r"(.+?)[_.]([rl]|right|left)(_v[xyz])?", re.IGNORECASE)
_SECTIONS = {
    "angles": "Joint angles",
    "moments": "Joint moments",
    "residuals": "Residuals: what the measured forces leave unexplained",
    "ground_forces": "Ground forces",
    "joint_forces": "Joint contact forces",
    "metabolic_power": "Metabolic power",
    "activations": "Activations",
    "reserves": "Moments that the muscles leave unmet",
    "lengths": "Muscle lengths",
}
_CYCLE_UNITS = {
    **{joint.angle: "deg" for joint in JOINTS},
    **{joint.moment: "N m/kg" for joint in JOINTS},
    **dict.fromkeys((*FORCES, *CONTACTS), "body weights"),
    **dict.fromkeys(MUSCLES, "activation"),
}
_SUMMARY = {
    "speed": "Speed, m/s",
    "cadence": "Steps a minute",
    "stride_length": "Stride, m",
    "duty_factor": "Stance, share",
    "hip_contact_force_peak": "Hip force, body weights",
    "knee_contact_force_peak": "Knee force, body weights",
    "cost_of_transport": "Cost, J/kg/m",
}


def write_page(
    path: Path, title: str, notes: Sequence[str], tables: Mapping[str, Table], strides: Columns, cycles: Columns
) -> None:
    """Plot ``tables``, named as their files less the suffix, and the gait's ``cycles`` against recorded people's."""
    sections, sources = {}, {}
    if errors := tables.get("marker_errors"):
        seen = np.isfinite(errors.values)
        centimetres = 100 * np.nan_to_num(errors.values)
        lines = {"RMS": np.sqrt((centimetres**2).sum(axis=1) / seen.sum(axis=1)), "worst": centimetres.max(axis=1)}
        sections["Marker error"] = [Plot("all markers", "cm", errors.times, lines, (0.0, 1.0))]
    if len(strides["side"]) and (plots := _cycle_plots(strides, cycles)):
        bands = load_bands(kind := kind_of_gait(strides))
        sections[f"Cycles of {kind}"] = plots
        sources = dict.fromkeys(f"Recorded people: {bands[name].source}" for name in cycles if name in bands)
    residuals = tables["residuals"].names if "residuals" in tables else ()
    for name, heading in _SECTIONS.items():
        if name in tables:
            sections[heading] = _plots(_shown(name, tables[name], residuals), name)
    write_plots(path, title, notes, sections, _summary(strides), list(sources))


def _shown(name: str, table: Table, residuals: Sequence[str]) -> Table:
    """What is plotted of a table. Of a joint's force, that is its size."""
    if name == "joint_forces":
        sizes = np.linalg.norm(table.values.reshape(len(table.times), -1, 3), axis=2)
        return Table(tuple(each.removesuffix("_fx") for each in table.names[::3]), table.times, sizes, table.units[::3])
    kept = {
        "moments": [at for at, each in enumerate(table.names) if each not in residuals],
        "ground_forces": [at for at, each in enumerate(table.names) if each[-2] == "v"],
        "metabolic_power": [0],
    }.get(name)
    if kept is None:
        return table
    names, units = (tuple(each[at] for at in kept) for each in (table.names, table.units))
    return Table(names, table.times, table.values[:, kept], units)


def _plots(table: Table, kind: str) -> list[Plot]:
    """A plot for each column, with the right and left sides together."""
    plots: dict[str, Plot] = {}
    least = {"activations": (0.0, 1.0), "reserves": (-5.0, 5.0), "joint_forces": (0.0, 1.0)}.get(kind)
    for column, name in enumerate(table.names):
        name = re.sub("_(moment|force)$", "", name) if kind in ("moments", "reserves", "residuals") else name
        sided = _SIDE.fullmatch(name)
        title, label = (sided[1] + (sided[3] or ""), SIDE_NAMES[sided[2][0] in "lL"]) if sided else (name, "")
        unit = table.units[column] if table.units else ""
        plots.setdefault(title, Plot(title, unit, table.times, {}, least)).lines[label] = table.values[:, column]
    return list(plots.values())


def _cycle_plots(strides: Columns, cycles: Columns) -> list[Plot]:
    plots, bands = [], load_bands(kind_of_gait(strides))
    for channel in (name for name in _CYCLE_UNITS if name in cycles):
        curves, unit = cycles[channel].astype(float).reshape(-1, 100), _CYCLE_UNITS[channel]
        if not (whole := np.isfinite(curves).all(axis=1)).any():
            continue
        sides = [curves[whole & (strides["side"] == side)] for side in SIDE_NAMES]
        means, spreads = (
            np.array([figure(each, axis=0) if len(each) else np.full(100, np.nan) for each in sides])
            for figure in (np.mean, np.std)
        )
        if band := bands.get(channel):
            unit += f", r = {pearson(curves[whole, :, None], band.mean[:, None]).mean():z.2f}"
        plots.append(cycle_plot(channel, unit, means, spreads, band))
    return plots


def _summary(strides: Columns) -> list[list[str]]:
    """Each leg's mean stride."""
    rows = [["Leg", "Strides", *_SUMMARY.values()]]
    for side in SIDE_NAMES if len(strides["side"]) else ():
        if (own := strides["side"] == side).any():
            known = [column[np.isfinite(column)] for column in (strides[name][own].astype(float) for name in _SUMMARY)]
            rows.append(
                [side, str(own.sum()), *(f"{each.mean():.3g}" if each.size else "\N{EN DASH}" for each in known)]
            )
    return rows if rows[1:] else []
