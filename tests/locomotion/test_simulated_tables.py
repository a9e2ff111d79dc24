"""A simulation's tables, against the simulator's live readings and the laws of motion."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sinew as api
from sinew import HumanCfg, Run, SinewError, load_recording, open_walk, open_world, run_walk, save_tables, tabulate
from sinew.formats.table import read_table
from sinew.motion.recording import Kinetics
from sinew.render.playhead import select
from sinew.render.results import stride_table
from sinew.render.usd.recording import RecordingWriter


@pytest.fixture(scope="module")
def walked():
    """Two walkers, and a third that is knocked over."""
    with open_walk(Run(num_envs=3, seconds=8)) as walk:
        walk.cue(4, lambda: walk.push([[0, 0, 0], [0, 0, 0], [200, 200, 0]]))
        return run_walk(walk, 8, record=True, lab=True)


def test_strides_agree_with_the_gait_report_and_none_spans_a_fall(walked):
    trace, recording = walked
    strides, figures = stride_table(recording), trace.of([0, 1]).figures()
    steady = (strides["instance"] < 2) & (strides["start"] > 2)
    for column in ("cadence", "step_length", "duty_factor", "cost_of_transport"):
        assert strides[column][steady].mean() == pytest.approx(figures[column], rel=0.04), column
    assert strides["speed"][steady].mean() == pytest.approx(figures["speed_mean"], rel=0.02)
    fall, third = (trace.up[:, 2].sum() + 1) * trace.step, strides["instance"] == 2
    assert fall < 5 and ((strides["end"] < fall) | (strides["start"] > fall))[third].all()
    assert (strides["start"][third] > fall).any() and f"2 at {fall:g} s" in tabulate(recording).notes[0]


def test_inverse_dynamics_of_the_written_tables_gives_the_muscles_moments(walked, tmp_path):
    save_tables(select(walked[1], slice(80, None), slice(0, 1)), tmp_path)
    body = walked[1].body
    trial = api.read_trial(body, tmp_path / "angles.mot", api.TrialCfg(tmp_path / "ground_forces.sto"))
    theirs, ours = api.analyze(body, trial, cutoff=0).effort.moments, read_table(tmp_path / "moments.sto")
    load = read_table(tmp_path / "ground_forces.sto")["ground_force_r_vy"]
    for name in ("ankle_angle_r", "knee_angle_r", "hip_flexion_r"):
        errors = theirs[:, body.coordinate_index[name]] - ours[f"{name}_moment"]
        # In stance they differ by the force times the error of the estimated centre of pressure.
        assert (
            np.median(np.abs(errors[load == 0])) < 4 and np.median(np.abs(errors[load > 300] / load[load > 300])) < 0.04
        ), name


def test_a_saved_or_streamed_recording_gives_the_same_tables(walked, tmp_path):
    recording = select(walked[1], slice(60))
    api.save_recording(recording, tmp_path / "saved.usda")
    arrays, kinetics = (recording.times, recording.poses, recording.activations, recording.forces), recording.kinetics
    with RecordingWriter(tmp_path / "streamed.usd", recording.body, recording.origins) as writer:
        for at, frame in enumerate(zip(*arrays, strict=True)):
            writer.append(*frame, Kinetics(kinetics.bones, kinetics.contacts[at], kinetics.power[at]))
        with pytest.raises(SinewError, match="every frame needs kinetics"):
            writer.append(9.0, *frame[1:])
    expected = tabulate(recording)
    for name in ("saved.usda", "streamed.usd"):
        found = tabulate(load_recording(tmp_path / name))
        assert found.series.keys() == expected.series.keys() > {"joint_forces", "metabolic_power"}
        for key, series in expected.series.items():
            np.testing.assert_allclose(found[key].values, series.values, rtol=1e-4, atol=0.05)


def test_an_old_recording_gives_what_it_can_and_says_so(tmp_path):
    recording = load_recording(Path(__file__).parents[1] / "released/6c66352/recording_v2.usdc")
    assert "does not hold its contacts" in save_tables(recording, tmp_path)[0]
    assert (tmp_path / "moments.csv").exists() and not (tmp_path / "joint_forces.csv").exists()
    with pytest.raises(SinewError, match="no table joint_forces"):
        tabulate(recording)["joint_forces"]


def test_an_instance_that_blew_up_spoils_no_other(walked, tmp_path):
    poses = walked[1].poses.copy()
    poses[100:, 0] = np.nan
    save_tables(broken := replace(walked[1], poses=poses), tmp_path)
    hip, sound = (tabulate(each)["joint_forces"]["hip_r_fy"] for each in (broken, walked[1]))
    assert np.isnan(hip[100:, 0]).all() and np.isfinite(hip[:100, 0]).all() and (hip[:, 1] == sound[:, 1]).all()


def test_the_command_writes_every_instance_in_three_forms(sinew, tmp_path):
    done = sinew("walk", "--num-envs", 2, "--seconds", 3, "--tables", "out", "--json", cwd=tmp_path)
    assert done.returncode == 0 and json.loads(done.stdout)["outputs"] == ["out"], done.stderr
    arrays, out = np.load(tmp_path / "out/tables.npz"), tmp_path / "out"
    for name in ("activations", "forces", "moments", "ground_forces", "joint_forces", "metabolic_power"):
        second, tidy = (
            read_table(out / f"instance_1/{name}.sto"),
            np.loadtxt(out / f"{name}.csv", delimiter=",", skiprows=1),
        )
        assert second.names == tuple(arrays[f"{name}_names"]) and second.values.any()
        np.testing.assert_allclose(arrays[name][:, 1], second.values, rtol=1e-6)
        np.testing.assert_allclose(tidy[tidy[:, 0] == 1, 2:], second.values, rtol=1e-6)
    with (out / "strides.csv").open() as file:
        assert {row["instance"] for row in csv.DictReader(file)} == {"0", "1"}


def test_a_folder_that_cannot_be_written_is_refused_before_the_walk(refusal, tmp_path):
    (tmp_path / "file").write_text("mine")
    assert "cannot write in" in refusal("walk", "--tables", "file")
    assert "both -o and --tables" in refusal("walk", "--tables", "out", "-o", "out/angles.mot")


def test_a_world_s_tables_hold_its_live_readings(tmp_path):
    humans = {"ann": HumanCfg("walker", heading=1.0), "bob": HumanCfg("walker", (5, 5, 0))}
    with open_world(humans=humans, record=True) as world:
        ann, rows = world.humans["ann"], []
        ann.walk(1.2)
        ann.apply_force("tibia_r", (0, 0, -60.0))
        for _ in range(100):
            world.step(5 * world.dt)
            sizes = [ann.joint_force(bone).norm() for bone in ("femur_r", "tibia_r", "talus_l")]
            rows.append([*sizes, ann.ground_force("left")[0, 2], ann.metabolic_power()[0]])
        tables = tabulate(ann.recording())
        world.save(tmp_path / "tables", tables=True)
    joints = [
        np.linalg.norm([tables["joint_forces"][f"{name}_f{axis}"] for axis in "xyz"], axis=0)
        for name in ("hip_r", "knee_r", "ankle_l")
    ]
    ours = np.hstack([*joints, tables["ground_forces"]["ground_force_l_vy"], tables["metabolic_power"]["total"]])[1:]
    errors = np.sqrt(np.mean((ours - rows) ** 2, axis=0)) / np.max(rows, axis=0)
    assert (errors[:3] < 0.02).all() and (errors[3:] < 1e-5).all()
    assert "tibia_r" in ann.recording().kinetics.bones
    assert read_table(tmp_path / "tables/ann/joint_forces.sto")["hip_r_fy"] == pytest.approx(
        tables["joint_forces"]["hip_r_fy"][:, 0]
    )
    assert (tmp_path / "tables/bob/metabolic_power.sto").exists()
