"""Gait events and strides of recorded people, and folders of trials."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sinew import TrialCfg, analyze, load_body, read_trial
from sinew.anatomy.osim import read_osim
from sinew.formats.rows import write_columns
from sinew.motion.folder import find_trials
from sinew.motion.gait.events import OFF, STRIKE, force_events
from sinew.motion.gait.measures import STRIDE_COLUMNS, kind_of_gait, measure_gait
from sinew.motion.trial import Trial


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@given(st.floats(0.6, 1.6), st.floats(0.3, 0.7), st.floats(0.2, 0.5))
def test_a_scuff_and_a_bounce_are_no_steps(period, duty, start):
    times = np.arange(0, start + 2.95 * period, 0.002)
    phase = (times - start) / period % 1
    load = 1.0 * ((phase < duty) & (times >= start))
    load[(phase * period > 0.02) & (phase * period < 0.05)] = 0.0
    load[(np.abs(phase - 0.85) < 0.01) & (times > start)] = 0.2
    events = force_events(times, load, 0)
    assert [each.kind for each in events] == [STRIKE, OFF] * 3
    expected = start + period * np.add.outer(np.arange(3), [0, duty]).ravel()
    assert [each.time for each in events] == pytest.approx(expected, abs=0.003)


def test_without_plates_the_feet_give_the_same_events_and_the_belt_its_speed(data):
    folder = data / "motion/gait2392_walk"
    body, cfg = read_osim(folder / "subject01_simbody.osim"), TrialCfg(tasks=folder / "subject01_Setup_IK.xml")
    trial = read_trial(body, folder / "subject01_walk1.trc", replace(cfg, forces=folder / "subject01_walk1_grf.mot"))
    felt, seen = (measure_gait(analyze(body, each)) for each in (trial, replace(trial, loads=())))
    inner = [[each for each in gait.events if 0.1 < each.time < 2.3] for gait in (felt, seen)]
    assert [(each.side, each.kind) for each in inner[0]] == [(each.side, each.kind) for each in inner[1]]
    assert [each.time for each in inner[1]] == pytest.approx([each.time for each in inner[0]], abs=0.06)
    assert set(felt.strides["events"]) == {"force"} and set(seen.strides["events"]) == {"motion"}
    assert np.isnan(seen.strides["knee_contact_force_peak"]).all()
    strides = felt.strides
    assert strides["side"].tolist() == ["left", "right", "left"] and "treadmill" in felt.notes[0]
    assert strides["step_length"] == pytest.approx(strides["stride_length"] / 2, rel=0.1)
    assert strides["double_support"] == pytest.approx(2 * strides["duty_factor"] - 1, abs=0.02)
    assert min(strides["r_hip"].min(), strides["r_knee"].min(), strides["r_force"].min()) > 0.95


def test_a_run_on_a_treadmill_has_the_belt_s_speed_and_the_bands_of_running(data):
    """Hamner et al. (2010) ran their subject at 3.96 m/s."""
    folder = data / "motion/hamner_run"
    body, cfg = read_osim(folder / "subject02_scaled.osim"), TrialCfg(folder / "subject02_running_grf.mot", end=3.0)
    strides = measure_gait(analyze(body, read_trial(body, folder / "subject02_running_ik.mot", cfg))).strides
    assert kind_of_gait(strides) == "running" and not np.nan_to_num(strides["double_support"]).any()
    assert len(strides["speed"]) > 5 and strides["speed"].mean() == pytest.approx(3.96, rel=0.06)


@pytest.mark.parametrize("name", ["walker", "neck"])
def test_keeping_still_has_no_strides(name):
    body = load_body(name)
    gait = measure_gait(analyze(body, Trial(np.arange(50) / 50, np.tile(body.default_pose, (50, 1)))))
    assert not gait.events and tuple(gait.strides) == STRIDE_COLUMNS and not len(gait.strides["side"])


def test_a_folder_s_motions_find_their_forces(data):
    def pairs(folder, model):
        trials = find_trials(read_osim(data / "motion" / folder / model), data / "motion" / folder)[0]
        return {each.name: [path.name for path in each.forces] for each in trials}

    knee, walk = pairs("knee_implant", "subject.osim"), pairs("gait2392_walk", "subject01_simbody.osim")
    assert (knee["ss1_trc"], knee["ss8_angles"], knee["ss1_c3d"]) == (["ss1_forces.mot"], ["ss8_forces.mot"], [])
    assert walk["subject01_walk1"] == walk["subject01_walk1_ik"] == ["subject01_walk1_grf.xml"]
    assert not walk["subject01_static"] and len(walk) == 3


def test_bad_trials_do_not_stop_the_rest(sinew, data, tmp_path):
    source, trials, out = data / "motion/knee_implant", tmp_path / "my trials", tmp_path / "out"
    trials.mkdir()
    for name in ("ss1_angles.mot", "ss1_forces.mot", "ss8.c3d", "ss8.trc"):
        shutil.copyfile(source / name, trials / name)
    (trials / "=broken.c3d").write_bytes(b"no such thing")
    (trials / "ss8_forces.mot").write_text("cut off")
    done = sinew("analyze", source / "subject.osim", trials, "-o", out, "--json")
    figures = json.loads(done.stdout)
    assert (done.returncode, figures["analyzed"], figures["failed"]) == (2, 2, 2) and "Traceback" not in done.stderr
    errors = {row["motion"]: row["error"] for row in rows_of(out / "trials.csv")}
    assert "broken.c3d" in errors["'=broken.c3d"] and "ss8_forces.mot" in errors["ss8.trc"] and not errors["ss8.c3d"]
    strides = rows_of(out / "strides.csv")
    assert {row["trial"] for row in strides} == {"ss1_angles", "ss8_c3d"}
    assert all(2 < float(row["knee_contact_force_peak"]) < 4 for row in strides)
    assert {"joint_forces.sto", "residuals.sto", "events.csv"} <= {path.name for path in (out / "ss1_angles").iterdir()}
    assert "Cycles of walking" in (out / "ss1_angles/plots.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("-o", "trials"), "taken for trials"),
        (("-o", "out", "--save", "walk.usd"), "take one trial"),
        (("-o", "out", "--forces", "trials/a.mot"), "name a folder of forces"),
        (("-o", "out", "--cutoff", "-1"), "--cutoff"),
    ],
)
def test_what_is_wrong_for_a_whole_folder_is_refused_once(refusal, tmp_path, options, message):
    (tmp_path / "trials").mkdir()
    (tmp_path / "trials/a.mot").write_text("time\tknee_angle_r\n0\t0\n")
    assert message in refusal("analyze", "walker", "trials", *options)


def test_a_tidy_table_keeps_text_as_text_and_leaves_gaps_empty(tmp_path):
    write_columns({"name": ["=1+1", "a,\nb"], "value": np.array([-1.5, np.nan])}, tmp_path / "table.csv")
    assert rows_of(tmp_path / "table.csv") == [{"name": "'=1+1", "value": "-1.5"}, {"name": "a, b", "value": ""}]
