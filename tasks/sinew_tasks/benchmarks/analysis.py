"""``sinew analyze`` against OpenSim's tools on a recorded walk: CPU time from files to files, and the differences."""

import importlib
import os
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.importing import import_model
from sinew.errors import SinewError
from sinew.files import ASSETS
from sinew.formats.table import read_table
from sinew.motion.analysis import Analysis, analyze
from sinew.motion.reading import TrialCfg, read_trial
from sinew.render.analysis import save_analysis
from sinew.render.tables import result_tables
from sinew_tasks.benchmarks._opensim_tools import OpenSimTools, Walk, joint_force_errors, rms_differences
from sinew_tasks.benchmarks._timing import timed

_FILES = ("subject01_simbody.osim", "subject01_walk1.trc", "subject01_Setup_IK.xml", "subject01_walk1_grf.xml")
_SECONDS = (0.5, 2.0)
_REPEATS = 5


def run(device: str) -> dict[str, Any]:
    """Time both, with the model loaded and the kernels compiled. Each error is that of the worst column."""
    walk = _find_walk()
    try:
        opensim: Any = importlib.import_module("opensim")
    except ImportError:
        raise SinewError("This benchmark needs its peer: pip install opensim.") from None
    opensim.Logger.removeFileSink()
    opensim.Logger.setLevelString("Off")
    body = import_model(walk.model)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        analysis = analyze_walk(body, walk, folder / "sinew", device)
        again = partial(analyze_walk, body, walk, folder / "sinew", device)
        ours = np.median([timed("cpu", again) for _ in range(_REPEATS)])
        tools, tables, crossed = OpenSimTools(opensim, walk, folder), result_tables(analysis), list(analysis.crossings)
        angles, moments = tools.inverse_kinematics(), tools.inverse_dynamics()
        uncrossed = [name for name in body.free_coordinates if name not in crossed]
        activations = tools.static_optimization(crossed, uncrossed)
        reactions = tools.joint_reaction(read_table(folder / "walk_StaticOptimization_force.sto"))
        lengths = tools.muscle_analysis(crossed)
    moment_errors = rms_differences(tables["moments.sto"], moments)
    theirs = sum(tools.seconds.values())
    return {
        "ratio": theirs / ours,
        "ratio_without_muscle_analysis": (theirs - tools.seconds["muscle_analysis"]) / ours,
        "frames": len(analysis.trial.times),
        "sinew_seconds": ours,
        "opensim_seconds": tools.seconds,
        "angle_error_degrees": max(rms_differences(tables["angles.mot"], angles).values()),
        "moment_error_of_peak": max(error / np.abs(moments[name]).max() for name, error in moment_errors.items()),
        "activation_error": max(rms_differences(tables["activations.sto"], activations).values()),
        "joint_force_error_of_peak": max(joint_force_errors(tables["joint_forces.sto"], reactions).values()),
        "length_error_metres": max(rms_differences(tables["lengths.sto"], lengths).values()),
    }


def analyze_walk(body: Body, walk: Walk, folder: Path, device: str) -> Analysis:
    """All that ``sinew analyze`` does once the body is loaded, the page of plots included."""
    trial = read_trial(body, walk.markers, TrialCfg(walk.loads, walk.tasks, start=walk.start, end=walk.end))
    analysis = analyze(body, trial, device=device)
    save_analysis(analysis, folder)
    return analysis


def _find_walk() -> Walk:
    folder = Path(os.environ.get("SINEW_WALK") or ASSETS.parents[1] / "shared/data/motion/gait2392_walk").absolute()
    model, markers, tasks, loads = files = [folder / name for name in _FILES]
    if not all(path.is_file() for path in files):
        raise SinewError(f"Set SINEW_WALK to a folder with OpenSim's Gait2392 example: {', '.join(_FILES)}.")
    return Walk(model, markers, tasks, loads, *_SECONDS)
