"""The shipped policy on a changed body, or at another step."""

import dataclasses

import numpy as np
import pytest

from sinew import SinewError
from sinew.anatomy.library import body_path, load_body
from sinew.control.locomotion.policy import load_walk_policy
from sinew_tasks.launch import Run
from sinew_tasks.locomotion.rollout import open_walk
from sinew_tasks.locomotion.trace import run_walk


def walked(seconds, **settings):
    with open_walk(Run(num_envs=8, seed=41, device="cpu", **settings), "Sinew-Walk-v0") as walk:
        return run_walk(walk, seconds, record=True)


@pytest.fixture(scope="module")
def usual():
    return walked(6.0)


def test_halving_the_step_changes_speed_by_under_five_percent(usual):
    fine = walked(6.0, substeps=2 * Run.substeps)[0].figures()
    assert fine["upright_fraction"] == 1
    assert fine["speed_mean"] == pytest.approx(usual[0].figures()["speed_mean"], rel=0.05)


def test_the_recorded_pelvis_travels_as_far_as_the_figures_say(usual):
    trace, recording = usual
    travel = recording.poses[:, :, recording.body.coordinate_index["pelvis_tx"]]
    assert travel[-1] - travel[0] == pytest.approx(trace.speed.sum(axis=0) * trace.step, rel=0.02)


def test_a_layer_that_weakens_a_muscle_changes_the_simulation(usual, tmp_path):
    (tmp_path / "weak.usda").write_text(
        f'#usda 1.0\n(\ndefaultPrim = "walker"\nsubLayers = [@{body_path("walker")}@]\n)\n'
        'over "walker" {\nover "Anatomy" {\nover "Muscles" {\nover "gastroc_r" {\n'
        "double sinew:maxIsometricForce = 100\n}\n}\n}\n}\n"
    )
    weak, calf = walked(1.5, body=str(tmp_path / "weak.usda"))[1], usual[1].body.muscle_names.index("gastroc_r")
    assert weak.forces[..., calf].max() < 250 < usual[1].forces[:61, :, calf].max()
    assert np.abs(weak.poses - usual[1].poses[:61]).max() > 0.1


def test_the_planar_walker_walks_in_its_plane():
    trace, recording = walked(4.0, body="walker_planar")
    assert trace.figures()["upright_fraction"] >= 0.75
    assert 1.0 < trace.figures()["speed_mean"] < 1.6
    assert not recording.poses[..., recording.body.coordinate_index["pelvis_tz"]].any()


def test_a_policy_refuses_another_body_and_names_the_difference():
    walker = load_body("walker")
    renamed = (dataclasses.replace(walker.muscles[0], name="psoas_minor_r"), *walker.muscles[1:])
    with pytest.raises(SinewError, match="lacks abd_r, and adds psoas_minor_r"):
        load_walk_policy("walker", dataclasses.replace(walker, muscles=renamed))
