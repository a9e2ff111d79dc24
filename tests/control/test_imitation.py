"""The parts of the imitation controller, against closed forms and other code's kinematics."""

import numpy as np
import pytest
import torch

from sinew import load_body
from sinew.anatomy.body import GRAVITY
from sinew.anatomy.rig.articulation import build_rig
from sinew.control.imitation.biped import CENTER, Biped
from sinew.control.imitation.momentum import centroidal, times
from sinew.control.imitation.regulator import regulate
from sinew.control.imitation.shortfalls import shortfalls
from sinew.control.imitation.support import FRICTION, STEP, plan_support
from sinew.control.motor.mechanics import Mechanics
from sinew.motion.retargeting.balance import needed_wrenches
from sinew.motion.retargeting.skeleton import Skeleton

SPHERES = np.array([[x, side + y] for side in (0.1, -0.1) for x in (-0.08, 0.08) for y in (-0.03, 0.03)])


@pytest.fixture(scope="module")
def biped():
    return Biped(build_rig(load_body("walker")))


def standing(down, center=(0.0, 0.0, 1.0), wrench=(0.0, 0.0, GRAVITY, 0.0, 0.0, 0.0)):
    count = len(down)
    shares, wrenches = np.tile(np.repeat(np.eye(2), 4, axis=1) / 4, (count, 1, 1)), np.tile(wrench, (count, 1))
    return plan_support(wrenches, np.tile(center, (count, 1)), np.tile(SPHERES, (count, 1, 1)), shares, down), wrenches


@pytest.mark.parametrize("seed", range(3))
def test_the_centroidal_wrench_is_that_of_finite_differences(biped, seed):
    body, step = biped.rig.body, 0.005
    start, speed, acceleration = np.random.default_rng(seed).normal(size=(3, len(body.coordinates))) * [[0.3], [2], [9]]
    poses = np.array([body.default_pose + start + speed * at + acceleration * at**2 / 2 for at in (-step, 0, step)])
    skeleton, columns = Skeleton(body), torch.tensor(biped.columns_of(poses))
    moment, force = needed_wrenches(skeleton.at(poses[:, skeleton.columns]), step)[0].reshape(2, 3) * GRAVITY
    model = Mechanics(biped.rig, biped.columns, biped.sites, 1, "cpu", {})
    model.pose[:], model.speed[:] = columns[1], (columns[2] - columns[0]) / (2 * step)
    model.update()
    matrix, holding = centroidal(model)
    found = times(matrix, columns.diff(2, dim=0).float() / step**2) + holding
    assert found[0].numpy() == pytest.approx([*force, *moment], abs=0.03)
    assert times(matrix, model.speed)[0, :3].numpy() == pytest.approx(model.velocity[0, CENTER, :3].numpy(), abs=1e-4)


def test_a_body_at_rest_presses_under_its_centre_and_shares_its_weight_by_the_lever_rule():
    support, _ = standing(np.ones((50, 2), bool), center=(0.01, 0.05, 1.0))
    assert support.lever[25] == pytest.approx([0.0, 0.0, -1.0], abs=1e-6)
    assert support.split[25] == pytest.approx([0.75, 0.25], abs=1e-3)


def test_the_ground_gives_nothing_in_flight_and_no_more_shear_than_friction():
    down = np.repeat(np.arange(60)[:, None] < 30, 2, axis=1)
    support, _ = standing(down, wrench=(20.0, 0.0, GRAVITY, 0.0, 0.0, 0.0))
    assert not support.force[30:].any()
    assert 0 < support.force[10, 0] <= FRICTION * GRAVITY


def test_a_push_moves_the_next_step_its_way_and_then_dies_out():
    down = np.ones((300, 2), bool)
    down[:40, 1] = False
    support, wrench = standing(down, center=(0.0, 0.05, 1.0))
    inertia = np.tile(np.diag([1, 1, 1, 8, 8, 30] + [0.04, 0.04, 0.04, 0, 0, 0] * 2), (300, 1, 1))
    ends = []
    for push in (0.0, 0.4):
        state = np.zeros(17)
        state[6], state[16] = push, 1.0
        for gains in regulate(support, wrench, inertia).gains:
            state[6:16] += STEP * (gains @ state - np.append(wrench[0], np.zeros(4)))
            state[:6] += STEP * state[6:12]
        ends.append(state)
    change = ends[1] - ends[0]
    # The capture point of an inverted pendulum lies v / sqrt(g / h) ahead, and the soles take most of that.
    assert 0.005 < change[14] < 0.4 / GRAVITY**0.5
    assert change[12] == 0
    assert np.abs(change[6:12]).max() < 0.02


def test_a_shortfall_names_the_joint_whose_muscles_are_spent_or_that_is_on_its_stop():
    biped = Biped(build_rig(body := load_body("legs")))
    poses, activations = np.tile(body.default_pose, (5, 1)), np.zeros((5, len(body.muscles)))
    poses[:, [body.coordinate_index[f"knee_angle_{side}"] for side in "rl"]] = 0.5
    assert "lost its balance" in shortfalls(biped, poses, activations)
    activations[:, [name.startswith("vas") and name.endswith("_l") for name in body.muscle_names]] = 1.0
    poses[:, at] = body.coordinates[at := body.coordinate_index["ankle_angle_r"]].range[1]
    assert shortfalls(biped, poses, activations) == "Out of strength: knee_angle_l. Out of range: ankle_angle_r."
