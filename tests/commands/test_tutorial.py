"""The tutorial's commands, run as it prints them, but for a shorter search."""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

TEXT = (Path(__file__).resolve().parents[2] / "docs" / "tutorial.md").read_text()


def strides(folder):
    with (folder / "strides.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_tutorial_runs_and_gives_what_it_says(sinew, data, opensim, tmp_path):
    for name in re.findall(r"^\| `(subject01\S+)` \|", TEXT, re.MULTILINE):
        shutil.copy(data / "motion" / "gait2392_walk" / name, tmp_path)
    figures = {}
    for line in re.findall(r"^sinew (.+)$", TEXT, re.MULTILINE):
        command, *options = shlex.split(line.replace("--minutes 10", "--generations 2"))
        done = sinew(command, *options, "--json", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        figures[command] = json.loads(done.stdout)
    assert [*figures] == ["inspect", "scale", "analyze", "fit", "predict", "walk", "export"]

    measured, analysed = strides(tmp_path / "measured"), figures["analyze"]
    knees = [
        np.mean([float(row["knee_contact_force_peak"]) for row in measured if row["side"] == side])
        for side in ("right", "left")
    ]
    said = [
        f"{figures['scale']['height']:.2f} m tall",
        f"{100 * analysed['marker_error_rms']:.1f} cm RMS",
        f"| `{analysed['residuals']}` |",
        f"{analysed['speed_mean']:.2f} m/s and {analysed['cadence']:.0f} steps",
        "{:.1f} body weights on the right, and {:.1f} on the left".format(*knees),
    ]
    assert [each for each in said if each not in TEXT] == [] and len(measured) == 3

    weak, whole = figures["predict"], figures["predict"]["unimpaired"]
    assert min(weak["upright_fraction"], whole["upright_fraction"]) > 0.5
    assert weak["cost_of_transport"] > whole["cost_of_transport"] and weak["symmetry"] < whole["symmetry"]
    assert figures["walk"]["speed_mean"] == pytest.approx(weak["speed_mean"], abs=0.1)
    assert {*measured[0]} - {"residual_force_rms"} <= {*strides(tmp_path / "simulated")[0]}
    muscles = opensim.Model(str(tmp_path / "weak.osim"))
    forces = [muscles.getMuscles().get(name).getMaxIsometricForce() for name in ("soleus_r", "soleus_l")]
    assert forces[0] / forces[1] == pytest.approx(0.25, rel=0.01)
