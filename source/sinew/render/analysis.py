"""An analysis as a folder of results, and as a recording."""

from pathlib import Path

import numpy as np

from sinew.formats.rows import write_columns
from sinew.formats.table import Table, write_table
from sinew.motion.analysis import Analysis
from sinew.motion.gait.measures import Gait, measure_gait
from sinew.motion.recording import Recording
from sinew.motion.signals import resample
from sinew.render.page import write_page
from sinew.render.result_files import PLOTS, safe_names
from sinew.render.tables import gait_tables, result_tables


def save_analysis(analysis: Analysis, folder: str | Path, title: str = "", gait: Gait | None = None) -> list[Path]:
    """Write the tables and the page of plots into a folder. Returns the files. The ``gait`` is measured if need be."""
    folder, tables, muscles = Path(folder), result_tables(analysis), tuple(analysis.body.muscle_names)
    gait = gait or measure_gait(analysis)
    files, rows = [folder / name for name in tables], gait_tables(gait)
    for path, table in zip(files, tables.values(), strict=True):
        write_table(table, path)
    for name, stem in zip(
        analysis.crossings, safe_names([f"moment_arms_{name}" for name in analysis.crossings]), strict=True
    ):
        files.append(folder / f"{stem}.sto")
        write_table(Table(muscles, analysis.trial.times, analysis.moment_arms(name)), files[-1])
    for name, columns in rows.items():
        files.append(folder / name)
        write_columns(columns, files[-1])
    shown = {Path(name).stem: table for name, table in tables.items()}
    notes = *analysis.notes, *analysis.residuals()[1], *gait.notes
    write_page(folder / PLOTS, title or analysis.body.name, notes, shown, gait.strides, rows["cycles.csv"])
    return [*files, folder / PLOTS]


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
