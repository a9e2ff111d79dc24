"""Performing a motion on PhysX, judged by the simulated poses and by force plates."""

import json
from dataclasses import replace

import numpy as np
import pytest
import torch

from sinew import HumanCfg, Run, SinewError, load_body, load_recording, open_world, perform, read_trial, walk
from sinew.anatomy.body import GRAVITY
from sinew.control.imitation.biped import Biped
from sinew.control.imitation.controller import Imitator
from sinew.control.imitation.reading import read_reference
from sinew.control.prediction.support import supported_path
from sinew.formats.table import read_table, write_table
from sinew.motion.clips import load_clips
from sinew.motion.io.bvh import read_bvh
from sinew.motion.io.poses import poses_to_table
from sinew_tasks.performing.outcome import judge
from sinew_tasks.performing.runs import new_search, open_stage, perform_all

LEGS = Run(body="legs", device="cpu")


def quietly(done, total):
    pass


@pytest.fixture(scope="module")
def stroll():
    whole = load_clips(load_body("legs"), "")[0]["steady"]
    return replace(whole, **{name: getattr(whole, name)[:91] for name in ("times", "poses", "contacts", "targets")})


@pytest.fixture(scope="module")
def motions(tmp_path_factory, stroll):
    """A walk, the same at five times its speed, and 2 s of bending the knees."""
    folder, body, times = tmp_path_factory.mktemp("motions"), load_body("legs"), np.arange(121) / 60
    squat, depth = np.tile(body.default_pose, (len(times), 1)), 0.1 + 0.3 * np.sin(np.pi * times / 2) ** 2
    for name, gain in (("hip_flexion", 1), ("knee_angle", 2), ("ankle_angle", 1)):
        squat[:, [body.coordinate_index[f"{name}_{side}"] for side in "rl"]] = gain * depth[:, None]
    squat[:, body.coordinate_index["pelvis_ty"]] -= 0.82 * (1 - np.cos(depth))
    whole = load_clips(body, "")[0]["steady"]
    made = {"walk": (stroll.times, stroll.poses), "haste": (whole.times / 5, whole.poses), "squat": (times, squat)}
    for name, motion in made.items():
        write_table(poses_to_table(body, *motion), folder / f"{name}.mot")
    return folder


def test_the_command_follows_a_walk_and_writes_it(sinew, motions, tmp_path):
    outputs = [part for name in ("a.bvh", "a.mot", "a.png") for part in ("-o", tmp_path / name)]
    done = sinew("perform", motions / "walk.mot", "--body", "legs", *outputs, "--tables", tmp_path / "t", "--json")
    figures = json.loads(done.stdout)
    assert figures["finished"] and figures["joint_error"] < 0.03
    bvh, given, made = read_bvh(tmp_path / "a.bvh"), *map(read_table, (motions / "walk.mot", tmp_path / "a.mot"))
    assert bvh.times[0] == 0 and bvh.times[-1] == pytest.approx(1.5, abs=0.04)
    knees = [
        np.interp(made.times, each.times, each.values[:, each.names.index("knee_angle_r")]) for each in (given, made)
    ]
    assert np.corrcoef(*knees)[0, 1] > 0.97 and not np.allclose(*knees, atol=0.1)
    assert read_table(tmp_path / "t" / "activations.sto").values.max() > 0.3
    assert (tmp_path / "t" / "joint_forces.sto").exists()


def test_a_motion_too_fast_for_any_muscle_fails_and_says_where(motions, tmp_path):
    figures = perform(motions / "haste.mot", LEGS, [tmp_path / "a.usd"], search=False)
    assert not figures["finished"] and "Out of strength" in figures["reason"]
    assert load_recording(tmp_path / "a.usd").times[-1] == pytest.approx(figures["seconds"], abs=0.02)


def test_walk_performs_a_recording_that_has_no_cycle(motions):
    figures = walk(replace(LEGS, imitate=str(motions / "squat.mot")))
    assert figures["finished"] and "performed whole" in figures["notes"][0]
    with pytest.raises(SinewError, match="sinew perform"):
        walk(replace(LEGS, imitate=str(motions / "squat.mot"), push=20.0))


def test_a_body_that_cannot_stand_is_refused(motions):
    with pytest.raises(SinewError, match="two legs"):
        perform(motions / "walk.mot", Run(body="neck"))


class TestOnClones:
    @pytest.fixture(scope="class")
    @classmethod
    def clones(cls):
        with open_stage("legs", 12, LEGS) as body:
            yield body, Biped(body.rig)

    def test_a_clone_goes_on_as_its_original_did(self, clones, stroll):
        body, search = clones[0], new_search(*clones, stroll)
        search.begin()
        excitation, ends = torch.rand(len(body.rig.body.muscles), generator=torch.Generator().manual_seed(0)), []

        def go_on():
            for _ in range(5):
                body.muscles.excitation[:] = excitation
                search._rollout.step()

        go_on()
        snapshot = body.snapshot()
        for _ in range(2):
            go_on()
            ends.append(body.robot.data.joint_pos.torch.clone())
            body.restore([each[[0] * body.count] for each in snapshot])
        assert (ends[0] - snapshot[2]).abs().max() > 0.05
        assert ends[1].numpy() == pytest.approx(ends[0][:1].expand_as(ends[1]).numpy(), abs=5e-3)

    def test_only_muscles_hold_it_up(self, clones, stroll, monkeypatch):
        step = Imitator.step
        monkeypatch.setattr(Imitator, "step", lambda self: 0 * step(self))
        search = new_search(*clones, stroll)
        outcome = judge(*clones, stroll, search.play_out(search.begin(), quietly), searched=False)
        assert "It fell" in outcome.reason and outcome.recording.times[-1] < 1.0

    def test_the_search_mends_a_line_that_was_thrown_off_and_the_ground_accounts_for_its_motion(self, clones, stroll):
        body, search = clones[0], new_search(*clones, stroll)
        line, nudges = search.begin(), torch.zeros(body.count, 13)
        nudges[:, [0, 1, 7, 9]] = 30.0
        while len(line) <= search.windows and not line[-1].failed:
            line = search.advance([line] * body.count, nudges)[0]
        assert not search.finished(line)
        outcome = judge(*clones, stroll, search.improve(line, quietly), searched=True)
        assert not outcome.reason
        recording = outcome.recording
        assert recording.kinetics.contacts[1:, 0, :, 2].sum(axis=1).mean() == pytest.approx(
            body.rig.body.mass * GRAVITY, rel=0.05
        )
        assert np.abs(np.diff(recording.poses[:, 0], axis=0)).max() < 0.3, "no leap where windows join"


def test_a_script_performs_in_its_place_and_again_from_where_it_stands(motions):
    with open_world(humans={"ann": HumanCfg("legs", (2.0, 1.0, 0.0), 90.0)}, copies=2, device="cpu") as world:
        ann = world.humans["ann"]
        for _ in range(2):
            action, heights = ann.perform(motions / "squat.mot"), []
            while not action.done:
                world.step(0.1)
                heights.append(ann.position("pelvis")[:, 2])
            assert action.succeeded.all(), action.reason
            assert (heights[-1] - torch.stack(heights).amin(dim=0) > 0.04).all()
            world.step(0.5)
        assert ann.position("pelvis")[:, :2].numpy() == pytest.approx(np.tile([2.0, 1.0], (2, 1)), abs=0.3)
        action = ann.perform(motions / "squat.mot")
        ann.walk(0.5)
        world.wait(action, timeout=1)
        assert "interrupted by walk" in action.reason

        ann.excite(0.0)
        world.reset()
        action = ann.perform(motions / "walk.mot")
        assert world.wait(action).all(), action.reason
        assert (ann.position("pelvis")[:, 1] > 2.5).all()
        ann.excite(0.0)
        world.reset()
        action = ann.perform(motions / "haste.mot")
        assert not world.wait(action).any()
        assert "could not follow at" in action.reason


def test_the_human_jumps_off_the_ground_as_a_recorded_person_did(data):
    figures = perform(data / "motion/cmu/16_01.bvh", Run(device="cpu"))
    assert figures["finished"] and figures["joint_error"] < 0.05 and figures["flight_seconds"] > 0.2


def test_rajagopals_walk_has_its_measured_angles_and_forces(data):
    folder = data / "motion/rajagopal_walk"
    path = supported_path(folder / "subject_walk_scaled.osim")[0]
    body = load_body(path)
    trial = read_trial(body, folder / "coordinates.sto")
    ((_, outcome),) = perform_all(path, [read_reference(body, folder / "coordinates.sto")], Run(device="cpu"))
    recording, plates = outcome.recording, read_table(folder / "grf_walk.mot")
    times, kinetics = trial.times[0] + recording.times, recording.kinetics
    measured = [
        body.coordinate_index[name] for name in body.free_coordinates if name.startswith(("hip", "knee", "ank"))
    ]
    errors = [recording.poses[:, 0, at] - np.interp(times, trial.times, trial.poses[:, at]) for at in measured]
    forces = [
        (
            np.interp(times, plates.times, plates.values[:, plates.names.index(f"ground_force_{side}_vy")]),
            kinetics.contacts[:, 0, [bone.endswith(side) for bone in kinetics.bones], 2].sum(axis=1),
        )
        for side in "rl"
    ]
    print(
        f"{np.degrees(np.sqrt(np.mean(np.square(errors)))):.2f} degrees, r {np.corrcoef(np.hstack(forces))[0, 1]:.3f}"
    )
    assert not outcome.reason and np.degrees(np.sqrt(np.mean(np.square(errors)))) < 3
    assert np.corrcoef(np.hstack(forces))[0, 1] > 0.93
