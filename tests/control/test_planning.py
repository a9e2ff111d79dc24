"""What a prediction works out before it simulates."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sinew import body_path, fit_body, load_body, write_layer
from sinew.anatomy.body import GRAVITY
from sinew.anatomy.limbs import leg_joints
from sinew.anatomy.rig.articulation import build_rig
from sinew.control.locomotion.joint_space.musculature import study_muscles
from sinew.control.prediction.least_effort import LeastEffort
from sinew.control.prediction.planning import is_symmetric
from sinew.control.prediction.supply import Supply
from sinew.control.prediction.support import supported, supported_path
from sinew.control.prediction.unimpaired import unimpaired
from sinew.motion.gait.consistency import made_consistent
from sinew.motion.gait.recorded import load_gait
from sinew.motion.gait.stride import SAMPLES, sketch_walk, stride_of
from sinew.motion.gait.stride_pose import Poser
from sinew.muscle.paths import path_geometry

EXOSKELETON = Path(__file__).parents[2] / "scripts" / "stages" / "ankle_exoskeleton.usda"


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


def least_effort(body):
    """The poser, and the recorded and the optimised stride, each with its mean squared activation."""
    poser, supply = Poser(rig := build_rig(body), leg_joints(rig)), Supply(body, SAMPLES)
    sketch = made_consistent(poser, sketch_walk(poser, load_gait("people"), 1.2, 0.03), False)
    fit, found = LeastEffort(poser, supply, sketch).loosened(1.0, 10).loosened(0.15, 14), []
    for stride in (stride_of(poser, each) for each in (sketch, fit.result(fit.unknowns))):
        legs = poser.columns.tolist()
        sharing = supply.share(stride.poses, stride.period, legs, stride.moments[:, legs], np.ones(len(legs)), 6)
        found.append((stride, np.mean(sharing.activations**2)))
    return poser, *found


def test_the_stride_takes_less_effort_than_the_recorded_one_and_needs_no_help_at_the_pelvis(walker):
    poser, (_, recorded), (stride, effort) = least_effort(walker)
    assert effort < 0.8 * recorded
    assert np.sqrt(np.mean((stride.moments @ poser.slides) ** 2)) < 0.04 * walker.mass * GRAVITY
    assert 90 < 120 / stride.period < 135


def test_a_short_soleus_lifts_the_heel_and_a_weak_shin_the_knee(walker):
    def figures(body):
        poser, _, (stride, _) = least_effort(body)
        heel = poser.heels_and_toes(stride.poses)[stride.loads[:, 0] > 0.3, 0, 0, 2]
        return np.mean(heel < 0.005), np.degrees(-stride.poses[:, body.coordinate_index["knee_angle_r"]]).max()

    heel, knee = figures(walker)
    assert figures(fit_body(walker, shorten={"soleus_*": 0.55}))[0] < 0.5 * heel
    assert figures(fit_body(walker, weaken={"tib_ant_*": 0.1}))[1] > knee + 1


def test_only_what_no_muscle_holds_is_locked(walker, data):
    assert supported(walker) == (walker, [])
    model = data / "motion" / "hamner_run" / "subject02_scaled.osim"
    path, notes = supported_path(model)
    locked = set(load_body(model).free_coordinates) - set(load_body(path).free_coordinates)
    assert {name[:3] for name in locked} == {"arm", "elb", "pro"}
    assert all(name in notes[0] for name in locked)


def test_the_unimpaired_body_keeps_its_size_and_loses_the_rest(walker, tmp_path):
    layers, body = ["walker"], walker
    for changes in ({"height": 1.5, "mass": 50}, {"weaken": {"soleus_r": 0.5}}, {"mass": 55}, {"loads": {"": 5}}):
        write_layer(layers[-1], body := fit_body(body, **changes), tmp_path / f"{len(layers)}.usda")
        layers.append(tmp_path / f"{len(layers)}.usda")
    assert [unimpaired(each) for each in layers] == [None, None, *[layers[1]] * 3]
    assert load_body(unimpaired(EXOSKELETON)).digest == walker.digest
    assert unimpaired(body_path("legs")) is None


def test_a_change_to_one_side_frees_the_legs_to_differ(walker):
    assert is_symmetric(walker) and is_symmetric(fit_body(walker, weaken={"soleus_*": 0.5}, loads={"": 20}))
    for changes in ({"weaken": {"soleus_r": 0.5}}, {"loads": {"tibia_l": 2}}, {"stiffen": {"knee_angle_r": 50}}):
        assert not is_symmetric(fit_body(walker, **changes))
    assert not is_symmetric(replace(walker, muscles=walker.muscles[1:]))


def test_a_paralysed_muscle_gives_no_moment_and_spoils_no_other(walker):
    body = fit_body(walker, weaken={"tib_ant_r": 0.0})
    poser = Poser(rig := build_rig(body), leg_joints(rig))
    strengths = study_muscles(poser, body.default_pose).strengths
    assert np.isfinite(strengths).all() and not strengths[body.muscle_names.index("tib_ant_r")].any()
    lengths = path_geometry(body, np.tile(body.default_pose, (8, 1)))[0]
    assert np.isfinite(Supply(body, 8).forces(lengths, 0 * lengths + 0.5, 0 * lengths)[0]).all()
