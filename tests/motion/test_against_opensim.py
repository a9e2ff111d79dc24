"""Recorded walks of two people, through OpenSim's tools and through ours. Every column must meet its bound."""

from dataclasses import replace

import numpy as np
import pytest

from sinew.anatomy.osim import read_osim
from sinew.formats.table import read_table
from sinew.motion.analysis import analyze
from sinew.motion.reading import TrialCfg, read_trial
from sinew.render.analysis import result_tables, save_analysis
from sinew_tasks.benchmarks._opensim_tools import (
    OpenSimTools,
    Walk,
    actuator_forces,
    joint_force_errors,
    rms_differences,
)

GAIT2392 = ("subject01_simbody.osim", "subject01_walk1.trc", "subject01_Setup_IK.xml", "subject01_walk1_grf.xml")
RAJAGOPAL = ("subject_walk_scaled.osim", "markers_walk.trc", "ik_tasks_walk.xml", "grf_walk.xml")


def analysed(walk, motion=None):
    body = read_osim(walk.model)
    return analyze(
        body, read_trial(body, motion or walk.markers, TrialCfg(walk.loads, walk.tasks, start=walk.start, end=walk.end))
    )


def assert_moments_match(ours, theirs):
    for name, error in rms_differences(ours, theirs).items():
        assert error < 0.03 * np.abs(theirs[name]).max(), name


def assert_activations_match(analysis, tools, step):
    crossed = list(analysis.crossings)
    theirs = tools.static_optimization(crossed, [n for n in analysis.body.free_coordinates if n not in crossed], step)
    assert len(theirs.times) > 5 and theirs["soleus_r"].max() > 0.1
    assert max(rms_differences(result_tables(analysis)["activations.sto"], theirs).values()) < 0.05


def assert_joint_forces_match(analysis, tools, step):
    """With OpenSim's own muscle forces, and then with ours. A toe's joint bears too little to judge the first by."""
    ours, theirs = result_tables(analysis)["joint_forces.sto"], tools.folder / "walk_StaticOptimization_force.sto"
    errors = joint_force_errors(ours, tools.joint_reaction(read_table(theirs), step))
    assert len(errors) > 10 and max(error for name, error in errors.items() if "mtp" not in name) < 0.03
    save_analysis(analysis, tools.folder)
    errors = joint_force_errors(ours, tools.joint_reaction(actuator_forces(analysis), step))
    assert max(errors.values()) < 0.03


def test_gait2392_from_markers_to_activations(data, opensim, tmp_path):
    walk = Walk(*(data / "motion/gait2392_walk" / name for name in GAIT2392), 0.5, 2.0)
    analysis, tools = analysed(walk), OpenSimTools(opensim, walk, tmp_path)
    assert max(rms_differences(result_tables(analysis)["angles.mot"], tools.inverse_kinematics()).values()) < 1.0
    assert_moments_match(result_tables(analysis)["moments.sto"], tools.inverse_dynamics())
    assert_activations_match(analysis, tools, step=4)
    assert_joint_forces_match(analysis, tools, step=4)
    assert analysis.notes == ()


@pytest.fixture
def rajagopal(data):
    return Walk(*(data / "motion/rajagopal_walk" / name for name in RAJAGOPAL), 0.45, 1.8)


def test_rajagopal_angles(rajagopal, opensim, tmp_path):
    # At its default accuracy OpenSim stops 20 degrees short of the best forearm rotation. Converged, it is slow.
    theirs = OpenSimTools(opensim, replace(rajagopal, end=0.55), tmp_path).inverse_kinematics(accuracy=1e-9)
    assert max(rms_differences(result_tables(analysed(rajagopal))["angles.mot"], theirs).values()) < 1.0


def test_rajagopal_moments_and_activations_with_wrapping_and_a_coupled_patella(rajagopal, opensim, tmp_path):
    analysis, tools = analysed(rajagopal), OpenSimTools(opensim, rajagopal, tmp_path)
    save_analysis(analysis, tmp_path)
    ours = read_table(tmp_path / "moments.sto")
    assert_moments_match(ours, tools.inverse_dynamics())
    assert_activations_match(analysis, tools, step=15)
    assert_joint_forces_match(analysis, tools, step=15)


def test_ground_forces_find_their_feet_without_a_set_up_file(rajagopal):
    motion = rajagopal.model.with_name("coordinates.sto")
    named, found = (
        analysed(replace(rajagopal, loads=path), motion)
        for path in (rajagopal.loads, rajagopal.loads.with_suffix(".mot"))
    )
    assert found.effort.moments == pytest.approx(named.effort.moments, abs=1e-6)


def test_a_c3d_walk_lands_each_foot_on_its_plate(data):
    body = read_osim(data / "anatomy/Rajagopal2016.osim")
    analysis = analyze(body, read_trial(body, data / "motion/c3d/walking2.c3d", TrialCfg(start=2.4, end=3.1)))
    moments = result_tables(analysis)["moments.sto"]
    left, right = (moments[f"ankle_angle_{side}_moment"] for side in "lr")
    assert left.min() < -60 and right.min() < -60 and left.argmin() < right.argmin()
    assert np.median(np.abs(moments["pelvis_ty_force"])) < 0.25 * 9.81 * body.mass
