"""The voluntary and reflex controllers' parts, with no simulator."""

from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import warp as wp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.library import load_body
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.rig.usd import joint_names
from sinew.compute import start_warp
from sinew.control.motor.complexes import choose_complex, find_complexes
from sinew.control.motor.layers import record_networks
from sinew.control.motor.learning import learn
from sinew.control.motor.mechanics import ROOT, Mechanics, Site
from sinew.control.motor.pools import MotorPools, Signals
from sinew.control.motor.store import controllers_for, given_controllers, load_controllers, save_controllers
from sinew.control.motor.trial import judge
from sinew.control.motor.whole_body import WholeBodyController
from sinew.control.policy_file import load_policy, save_policy
from sinew.control.qp.allocation import Problem, new_problem, solve_qp
from sinew.errors import SinewError
from sinew.files import CONFIG
from sinew.launches import Launches
from sinew.motion.inverse_dynamics import inverse_dynamics
from sinew.muscle.paths import path_geometry
from sinew.rotations import from_euler, rotation_distance


@wp.kernel
def solve_all(problem: Problem):
    index, _ = wp.tid()
    solve_qp(problem, index)


@pytest.fixture(scope="module")
def neck():
    return load_body("neck")


@pytest.fixture(scope="module")
def neck_controller(neck):
    (controller,) = given_controllers(neck, CONFIG / "controllers" / "neck.safetensors")
    return controller


@given(st.integers(0, 2**31), st.integers(1, 6), st.integers(1, 30), st.floats(0.1, 20))
def test_shares_are_those_of_scipys_bounded_least_squares(seed, loads, shares, size):
    start_warp()
    rng, (problem, arrays) = np.random.default_rng(seed), new_problem([(loads, shares), (6, 30)], "cpu")
    gains, wanted = size * rng.normal(size=(shares, loads)), 2 * size * rng.normal(size=loads)
    low, base = rng.uniform(0, 0.4, shares), rng.uniform(0, 0.5, shares)
    high, stale = low + rng.uniform(0.05, 0.6, shares), rng.normal(size=loads)
    for name, values in dict(gains=gains.T, wanted=wanted, low=low, high=high, base=base, duals=stale).items():
        arrays[name][0, *map(slice, values.shape)] = torch.from_numpy(values)
    wp.launch(solve_all, (2, 1), [problem], device="cpu")
    best = lsq_linear(np.vstack([np.eye(shares), gains.T]), np.concatenate([base, wanted]), (low, high), "bvls").x
    assert arrays["shares"][0, :shares].numpy() == pytest.approx(best, abs=5e-3)


def test_the_model_of_a_geared_spine_agrees_with_inverse_dynamics(neck):
    names, rng = neck.free_coordinates, np.random.default_rng(0)
    model, columns = (
        Mechanics(build_rig(neck), [*ROOT, *names], [Site()], 5, "cpu", {}),
        map(neck.coordinate_index.get, names),
    )
    motion, columns = np.zeros((3, 5, len(neck.coordinates))), list(columns)
    motion[:, :, columns] = rng.normal(0, [[[0.2]], [[2.0]], [[10.0]]], (3, 5, 6))
    pose, speed, acceleration = torch.tensor(motion[:, :, columns], dtype=torch.float32)
    model.pose[:, 6:], model.speed[:, 6:] = pose, speed
    model.update()
    moments = model.bias[:, 6:] + (model.inertia[:, 6:, 6:] @ acceleration[..., None])[..., 0]
    assert moments.numpy() == pytest.approx(inverse_dynamics(neck, *motion)[:, columns], abs=0.02)


def test_a_tumbling_bodys_centre_of_mass_falls_at_g_and_its_sites_move_as_their_jacobians_say():
    body = load_body("walker")
    rig, step = build_rig(body), 1e-3
    columns = [*ROOT, *(joint.coordinate.name for joint in rig.joints)]
    model = Mechanics(rig, columns, [Site(), Site("calcn_r", (0.1, 0.0, 0.0))], 3, "cpu", {})
    pose, speed = torch.randn(2, len(columns), generator=torch.Generator().manual_seed(0))
    model.pose[:], model.speed[:] = 0.4 * pose + step * torch.tensor([[-1], [0], [1]]) * speed, speed
    model.update()
    falling = torch.linalg.solve(model.inertia[1].double(), -model.bias[1].double()).float()
    assert (falling @ model.jacobian[1, 0] + model.drift[1, 0])[:3].tolist() == pytest.approx(
        [0, 0, -GRAVITY], abs=0.01
    )
    moved, sped = ((each[2] - each[0]).numpy() / (2 * step) for each in (model.position, model.velocity))
    assert moved == pytest.approx(model.velocity[1, :, :3].numpy(), abs=0.01)
    assert sped == pytest.approx(model.drift[1].numpy(), abs=0.02)


@given(st.lists(st.floats(-3, 3), min_size=6, max_size=6))
def test_rotations_and_their_angles_are_scipys(angles):
    ours, theirs = (
        from_euler(torch.tensor(angles).reshape(2, 3)),
        Rotation.from_euler("ZYX", np.reshape(angles, (2, 3))),
    )
    assert (Rotation.from_quat(ours.numpy()) * theirs.inv()).magnitude() == pytest.approx(0, abs=1e-5)
    assert rotation_distance(*ours).item() == pytest.approx((theirs[0] * theirs[1].inv()).magnitude(), abs=1e-4)


def test_networks_of_different_sizes_side_by_side_give_what_torch_does():
    start_warp()
    torch.manual_seed(0)
    inputs, launches, columns = torch.randn(3, 5), Launches("cpu"), [[4, 0, 2], [1]]
    networks = [[torch.nn.Linear(*pair) for pair in pairwise(sizes)] for sizes in ((3, 40, 40, 70), (1, 7, 7, 2))]
    layers = [[(each.weight.detach().numpy().T, each.bias.detach().numpy()) for each in own] for own in networks]
    outputs, firsts = record_networks(launches, layers, inputs, columns)
    launches.run()
    for (one, two, last), read, first in zip(networks, columns, firsts, strict=True):
        expected = torch.nn.Sequential(one, torch.nn.SiLU(), two, torch.nn.SiLU(), last)(inputs[:, read]).detach()
        assert outputs.numpy()[:, first : first + last.out_features] == pytest.approx(expected.numpy(), abs=1e-5)


def test_the_human_has_the_thesiss_six_complexes():
    sizes = {part.name: (len(part.joints), len(part.muscles)) for part in find_complexes(load_body("human"))}
    legs, arms = dict.fromkeys(("leg_r", "leg_l"), (7, 40)), dict.fromkeys(("arm_r", "arm_l"), (7, 32))
    assert sizes == legs | arms | {"trunk": (3, 208), "neck": (6, 72)}


def test_the_shipped_neck_gives_the_activations_of_muscle_optimisation(neck, neck_controller):
    errors = judge(neck_controller, neck, seed=5, count=200)
    assert errors["moment_error"] < 0.01
    assert errors["activation_error"] < 0.03


def test_the_reflex_reads_a_poses_error_from_the_muscles_strains(neck, neck_controller):
    names, rng = neck_controller.part.coordinates, np.random.default_rng(1)
    wanted, (slip, speed) = rng.uniform(-0.08, 0.08, (20, 6)), rng.normal(0, [[[0.03]], [[0.5]]], (2, 20, 6))
    poses, columns = np.tile(neck.default_pose, (20, 1)), [neck.coordinate_index[name] for name in names]
    poses[:, columns] = wanted + slip
    lengths, arms = path_geometry(neck, poses)
    signals = Signals.zeros(20, 6, 72, "cpu")
    signals.pose[:], signals.length[:] = torch.tensor(wanted), torch.tensor(lengths)
    signals.rate[:] = torch.tensor(-np.matvec(arms[..., columns], speed))
    MotorPools([neck_controller], neck, names, signals, 0.01).feel.run()
    assert signals.slip.numpy() == pytest.approx(slip, abs=0.008)
    assert signals.slip_speed.numpy() == pytest.approx(speed, abs=0.1)


def test_cocontraction_raises_activations_and_leaves_the_moments(neck, neck_controller):
    rig = build_rig(neck)
    state = SimpleNamespace(rig=rig, count=2, device="cpu", armature={}, coordinates=[*joint_names(rig).values()])
    state.physics_dt, state.whole = 0.01, rig
    controller = WholeBodyController(state, [neck_controller], [Site("skull")], {}, torch.zeros(2, 3), 0.01)
    controller.signals.cocontraction[1] = 0.3
    controller.start(torch.arange(2))
    for _ in range(20):
        controller.signals.activation[:] = controller.reached()
        controller.motor.feel.run()
        controller.signals.moments[:] = controller.actual.bias
        controller.motor.recruit.run()
    activation, arms = controller.reached().numpy(), path_geometry(neck, neck.default_pose[None])[1][0]
    pulls = arms * [[muscle.max_isometric_force] for muscle in neck.muscles]
    assert activation[1].mean() > 0.25 > 0.05 > activation[0].mean()
    assert np.abs((activation[1] - activation[0]) @ pulls).max() < 0.1 * (0.3 * np.abs(pulls).sum(axis=0)).max()


def test_a_learned_controller_survives_a_file_and_is_refused_for_changed_muscles(tmp_path):
    body, path = load_body("walker"), tmp_path / "knee.safetensors"
    controller = learn(body, choose_complex(body, joints=["knee_angle_r"]), 0.1, count=1500, steps=150)
    save_controllers([controller], path)
    (read,) = given_controllers(body, path)
    assert (read.part, read.cocontraction) == (controller.part, 0.1)
    assert judge(read, body, count=100)["activation_error"] < 0.06
    weak = replace(body, muscles=tuple(replace(each, max_isometric_force=100.0) for each in body.muscles))
    with pytest.raises(SinewError, match="its muscles differ"):
        controllers_for(weak, path)
    with pytest.raises(SinewError, match="it has no"):
        controllers_for(load_body("neck"), path)


@pytest.mark.parametrize("fault", ["short weight", "extra muscle", "no complexes", "cocontraction"])
def test_a_damaged_controller_is_refused(fault, tmp_path):
    file = load_policy(CONFIG / "controllers" / "neck.safetensors")
    weights, metadata = file.weights, file.metadata
    if fault == "short weight":
        weights["0.trust"] = weights["0.trust"][1:]
    elif fault == "extra muscle":
        metadata["complexes"][0]["muscles"].append("another")
    elif fault == "no complexes":
        metadata["complexes"] = 3
    else:
        metadata["complexes"][0]["cocontraction"] = 7
    save_policy(weights, metadata, tmp_path / "bad.safetensors")
    with pytest.raises(SinewError, match=r"bad\.safetensors: damaged"):
        load_controllers(tmp_path / "bad.safetensors")


def test_nothing_learned_from_the_arms_ships():
    arms = {muscle.name for muscle in load_body("human").muscles if "arms" in muscle.groups}
    shipped = [each for path in (CONFIG / "controllers").iterdir() for each in load_controllers(path)]
    assert len(shipped) == 7
    assert not arms & {name for each in shipped for name in each.part.muscles}
