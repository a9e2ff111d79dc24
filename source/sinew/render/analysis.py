"""An analysis as tables, as a page of plots and as a recording."""

import re
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body
from sinew.formats.table import Table, write_table
from sinew.motion.analysis import Analysis, Effort
from sinew.motion.io.poses import poses_to_table
from sinew.motion.recording import Recording
from sinew.motion.signals import resample
from sinew.render.plots import Plot, write_plots

PLOTS = "plots.html"

_SIDE = re.compile(r"(.+?)[_.]([rl]|right|left)", re.IGNORECASE)
_SECTIONS = {
    "angles.mot": "Joint angles",
    "moments.sto": "Joint moments",
    "activations.sto": "Activations",
    "reserves.sto": "Moments that the muscles leave unmet",
    "lengths.sto": "Muscle lengths",
}


def result_tables(analysis: Analysis) -> dict[str, Table]:
    """The tables other than moment arms, by file name, with the columns that OpenSim's tools write."""
    body, trial, effort, muscles = analysis.body, analysis.trial, analysis.effort, tuple(analysis.body.muscle_names)
    tables = {"angles.mot": poses_to_table(body, trial.times, trial.poses)}
    if trial.marker_errors:
        tables["marker_errors.sto"] = trial.marker_errors
    if muscles:
        tables["lengths.sto"] = Table(muscles, trial.times, analysis.lengths, ("m",) * len(muscles))
    if effort:
        moments = {each.name: effort.moments[:, at] for at, each in enumerate(body.coordinates) if not each.driver}
        tables["moments.sto"] = _moment_table(body, effort, moments)
    if effort and effort.reserves:
        tables["activations.sto"] = Table(muscles, effort.times, effort.activations)
        tables["forces.sto"] = Table(muscles, effort.times, effort.forces, ("N",) * len(muscles))
        tables["reserves.sto"] = _moment_table(body, effort, effort.reserves)
    return tables


def _moment_table(body: Body, effort: Effort, columns: dict[str, np.ndarray]) -> Table:
    turns = [body.coordinates[body.coordinate_index[name]].angular for name in columns]
    names = tuple(f"{name}_{'moment' if turn else 'force'}" for name, turn in zip(columns, turns, strict=True))
    values = np.reshape(list(columns.values()), (len(names), len(effort.times))).T
    return Table(names, effort.times, values, tuple("N m" if turn else "N" for turn in turns))


def save_analysis(analysis: Analysis, folder: str | Path, title: str = "") -> list[Path]:
    """Write the tables and the page of plots into a folder. Returns the files."""
    folder, tables, muscles = Path(folder), result_tables(analysis), tuple(analysis.body.muscle_names)
    files = [folder / name for name in tables]
    for path, table in zip(files, tables.values(), strict=True):
        write_table(table, path)
    for name in analysis.crossings:
        stem = "moment_arms_" + re.sub(r"[^\w.+-]", "_", name)[:100]
        taken = folder / f"{stem}.sto" in files
        files.append(folder / (f"{stem}_{len(files)}.sto" if taken else f"{stem}.sto"))
        write_table(Table(muscles, analysis.trial.times, analysis.moment_arms(name)), files[-1])

    sections = {heading: _plots(tables[name], name) for name, heading in _SECTIONS.items() if name in tables}
    if errors := analysis.trial.marker_errors:
        seen = np.isfinite(errors.values)
        centimetres = 100 * np.nan_to_num(errors.values)
        lines = {"RMS": np.sqrt((centimetres**2).sum(axis=1) / seen.sum(axis=1)), "worst": centimetres.max(axis=1)}
        sections = {"Marker error": [Plot("all markers", "cm", errors.times, lines, (0.0, 1.0))]} | sections
    write_plots(folder / PLOTS, title or analysis.body.name, analysis.notes, sections)
    return [*files, folder / PLOTS]


def _plots(table: Table, file: str) -> list[Plot]:
    """A plot for each column, with the right and left sides together."""
    plots: dict[str, Plot] = {}
    least = {"activations.sto": (0.0, 1.0), "reserves.sto": (-5.0, 5.0)}.get(file)
    for column, name in enumerate(table.names):
        name = re.sub("_(moment|force)$", "", name) if file in ("moments.sto", "reserves.sto") else name
        sided = _SIDE.fullmatch(name)
        title, label = (sided[1], "right" if sided[2][0] in "rR" else "left") if sided else (name, "")
        unit = table.units[column] if table.units else ""
        plots.setdefault(title, Plot(title, unit, table.times, {}, least)).lines[label] = table.values[:, column]
    return list(plots.values())


def to_recording(analysis: Analysis) -> Recording:
    """The analysis as one instance at even times, for video and USD. Muscles rest where their effort is unknown."""
    trial, effort = analysis.trial, analysis.effort
    times = np.linspace(trial.times[0], trial.times[-1], len(trial.times))
    activations = forces = np.zeros_like(analysis.lengths)
    if effort:
        known = ((times >= effort.times[0] - 1e-3) & (times <= effort.times[-1] + 1e-3))[:, None]
        activations = resample(effort.times, effort.activations, times) * known
        forces = resample(effort.times, effort.forces, times) * known
    poses = resample(trial.times, trial.poses, times)
    return Recording(analysis.body, times, poses[:, None], activations[:, None], forces[:, None], np.zeros((1, 3)))
