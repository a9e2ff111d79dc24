"""Joint forces, residuals and power of recorded people, against an implant and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from sinew import SinewError, TrialCfg, analyze, load_body, read_trial
from sinew.anatomy.body import Axis, Body, Bone, Coordinate, Joint, Ligament, PathPoint
from sinew.anatomy.curve import Curve
from sinew.anatomy.kinematics import bone_frames
from sinew.anatomy.osim import read_osim
from sinew.motion.feet import find_feet
from sinew.motion.gait.measures import measure_gait
from sinew.motion.signals import is_cyclic, smooth
from sinew.motion.trial import Trial
from sinew.render.analysis import result_tables, save_analysis


@pytest.fixture(scope="module")
def patient(data):
    return read_osim(data / "motion/knee_implant/subject.osim")


@pytest.fixture(scope="module")
def treadmill(data):
    folder = data / "motion/gait2392_walk"
    body = read_osim(folder / "subject01_simbody.osim")
    return body, read_trial(body, folder / "subject01_walk1_ik.mot", TrialCfg(folder / "subject01_walk1_grf.mot"))


@pytest.mark.parametrize("name", ["ss1", "ss8"])
def test_the_joint_load_method_is_within_three_tenths_of_a_body_weight_of_an_instrumented_knee(data, patient, name):
    start = data / "motion/knee_implant" / name
    trial = read_trial(patient, f"{start}_angles.mot", TrialCfg(f"{start}_forces.mot"))
    percent, *_, measured = np.loadtxt(f"{start}_implant.csv", delimiter=",", skiprows=1).T
    errors = {}
    for method in ("opensim", "joint-load"):
        analysis = analyze(patient, trial, method=method)
        sizes = np.linalg.norm(analysis.effort.joint_forces["walker_knee_l"], axis=1)
        ours = np.interp(percent, np.linspace(0, 100, len(sizes)), sizes)
        errors[method] = np.sqrt(np.mean((ours - measured) ** 2)) / (75 * 9.81)
    assert errors["joint-load"] < 0.30 < errors["opensim"] < 0.45
    assert max(np.abs(each).max() for each in analysis.effort.reserves.values()) < 1.0
    assert measure_gait(analysis).strides["side"].tolist() == ["left"]


def test_a_swinging_pendulum_pulls_on_its_pivot_and_a_ligament_relieves_it():
    hinge = Joint("pivot", child="bob", axes=(Axis("swing", coordinate="angle"),))
    bob = Bone("bob", 2.0, (0.0, -0.5, 0.0), (0.01, 0.01, 0.01, 0.0, 0.0, 0.0))
    body = Body("pendulum", bones=(bob,), coordinates=(Coordinate("angle"),), joints=(hinge,))
    times = np.arange(100) / 100
    angle, trial = 3 * times, Trial(times, 3 * times[:, None])
    expected = 2.0 * np.stack([9.81 * np.sin(angle), 9.81 * np.cos(angle) + 0.5 * 3**2, 0 * angle], axis=1)
    assert analyze(body, trial, 0).effort.joint_forces["pivot"] == pytest.approx(expected, abs=1e-4)

    points = PathPoint("above", position=(0.0, 1.0, 0.0)), PathPoint("on", "bob")
    hung = replace(body, ligaments=(Ligament("cord", 0.5, 3.0, Curve(), points),))
    upwards = np.stack([np.sin(angle), np.cos(angle), 0 * angle], axis=1)
    assert analyze(hung, trial, 0).effort.joint_forces["pivot"] == pytest.approx(expected - 6.0 * upwards, abs=1e-2)


def test_a_cycle_keeps_its_accelerations_at_both_ends():
    times = np.arange(120) / 120
    wave = np.stack([np.cos(2 * np.pi * times), 0.3 * np.cos(4 * np.pi * times + 0.5)], axis=1)
    truth = -wave * (2 * np.pi * np.array([1, 2])) ** 2
    assert is_cyclic(wave) and not is_cyclic(wave[:80]) and not is_cyclic(np.sin(np.pi * times)[:, None])
    errors = [np.abs(smooth(times, wave, 6.0, cyclic)[2] - truth).max() for cyclic in (False, True)]
    assert errors[1] < 0.15 * errors[0]


def test_walking_costs_what_people_spend(treadmill):
    """People spend 3 to 4 J/kg/m, gross, at this speed."""
    analysis = analyze(*treadmill)
    power = result_tables(analysis)["metabolic_power.sto"]
    assert power["total"] == pytest.approx(power.values[:, 1:].sum(axis=1))
    assert all(2.8 < cost < 4.2 for cost in measure_gait(analysis).strides["cost_of_transport"])


def test_the_ground_forces_that_are_written_give_the_same_moments_again(treadmill, tmp_path):
    first = analyze(*treadmill)
    save_analysis(first, tmp_path)
    again = analyze(
        first.body, read_trial(first.body, tmp_path / "angles.mot", TrialCfg(tmp_path / "ground_forces.sto"))
    )
    assert again.effort.moments == pytest.approx(first.effort.moments, abs=0.01)


def test_reduction_finds_the_true_mass_and_leaves_the_feet_where_they_were(treadmill):
    body, trial = treadmill
    light = replace(body, bones=tuple(replace(bone, mass=0.9 * bone.mass) for bone in body.bones))
    before, after = analyze(light, trial), analyze(light, trial, reduce_residuals=True)
    assert after.body.mass == pytest.approx(72.6, abs=1.0)
    assert before.residuals()[0]["residuals"] != after.residuals()[0]["residuals"] == "good"
    heels, filtered = [foot.heel for foot in find_feet(body)], smooth(trial.times, trial.poses)[0]
    moved = (bone_frames(body, after.trial.poses) - bone_frames(body, filtered))[
        np.isin(trial.times, after.effort.times)
    ][..., :3, 3]
    assert np.abs(moved[:, heels]).max() < 0.003 and np.abs(moved).max() < 0.02
    # The angles that are written must themselves have those small residuals.
    again = analyze(after.body, after.trial, cutoff=0).residuals()[0]
    assert again["residual_force_rms"] < 0.3 * before.residuals()[0]["residual_force_rms"]


def test_reduction_does_not_explain_away_a_missing_plate(treadmill):
    body, trial = treadmill
    right, left = trial.loads
    late = (left.times > 1.15)[:, None] & (left.times < 2.2)[:, None]
    missing = replace(trial, loads=(right, replace(left, force=left.force * ~late, torque=left.torque * ~late)))
    after = analyze(body, missing, reduce_residuals=True)
    assert after.body.mass == pytest.approx(72.6, abs=2.0) and after.residuals()[0]["residuals"] == "poor"
    assert np.isnan(measure_gait(after).strides["cost_of_transport"]).all()


def test_what_cannot_be_reduced_is_said():
    walker = load_body("walker")
    trial = Trial(np.arange(10) / 10, np.tile(walker.default_pose, (10, 1)))
    assert "were not reduced" in analyze(walker, trial, reduce_residuals=True).notes[-1]
    with pytest.raises(SinewError, match="opensim or joint-load"):
        analyze(walker, trial, method="best")
