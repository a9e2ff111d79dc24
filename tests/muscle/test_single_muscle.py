"""One muscle under changing length and excitation, against OpenSim's integration of the same muscle."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sinew.anatomy.body import Axis, Body, Bone, Coordinate, Joint, Ligament, Limit, Muscle, PathPoint
from sinew.anatomy.curve import Curve
from sinew.muscle.dynamics import MuscleDynamics

STEP, SECONDS = 0.005, 2.0
POINTS = (PathPoint("origin"), PathPoint("insertion", "block"))
CLASSES = {
    "thelen": "Thelen2003Muscle",
    "millard": "Millard2012EquilibriumMuscle",
    "degroote": "DeGrooteFregly2016Muscle",
}
SOLEUS = {"optimal_fiber_length": 0.05, "tendon_slack_length": 0.25, "pennation": 0.44}
THIGH = {"optimal_fiber_length": 0.11, "tendon_slack_length": 0.12, "pennation": 0.0}


def slider(**parts):
    """A body whose one coordinate is the length of its paths."""
    axis = Axis("x", "translation", (1.0, 0.0, 0.0), coordinate="x")
    return Body(
        "slider",
        bones=(Bone("block", 1.0),),
        coordinates=(Coordinate("x", angular=False, range=(0.0, 1.0)),),
        joints=(Joint("slide", child="block", axes=(axis,)),),
        **parts,
    )


def step_at(dynamics, length, speed=0.0, excitation=0.0):
    dynamics.state.pose.fill_(float(length))
    dynamics.state.speed.fill_(float(speed))
    dynamics.state.excitation.fill_(float(excitation))
    dynamics.step()
    return -float(dynamics.state.torque.numpy()[0, 0])


def settled(body, length, activation=0.0):
    dynamics = MuscleDynamics(body, 1, STEP, "cpu")
    dynamics.state.pose.fill_(length)
    dynamics.state.activation.fill_(activation)
    dynamics.settle()
    return dynamics


def opensim_forces(opensim, muscle, middle, reach, rate, levels):
    """The tendon force in the middle of each step. Each level of excitation lasts 0.1 s."""
    model, block = opensim.Model(), opensim.Body("block", 1.0, opensim.Vec3(0), opensim.Inertia(1))
    joint = opensim.SliderJoint("slide", model.getGround(), block)
    joint.updCoordinate().setPrescribedFunction(opensim.Sine(reach, rate, -np.pi / 2, middle))
    joint.updCoordinate().setDefaultIsPrescribed(True)
    joint.updCoordinate().setDefaultValue(middle - reach)
    peer = getattr(opensim, CLASSES[muscle.model])()
    peer.setName("muscle")
    for name in ("max_isometric_force", "optimal_fiber_length", "tendon_slack_length"):
        getattr(peer, f"set_{name}")(getattr(muscle, name))
    peer.set_pennation_angle_at_optimal(muscle.pennation)
    peer.set_ignore_tendon_compliance(muscle.rigid_tendon)
    peer.addNewPathPoint("origin", model.getGround(), opensim.Vec3(0))
    peer.addNewPathPoint("insertion", block, opensim.Vec3(0))
    controller, excitation = opensim.PrescribedController(), opensim.PiecewiseLinearFunction()
    for index, level in enumerate(levels):
        excitation.addPoint(index * 0.1, level)
        excitation.addPoint(index * 0.1 + 0.1 - 1e-6, level)
    model.addBody(block)
    model.addJoint(joint)
    model.addForce(peer)
    controller.addActuator(peer)
    controller.prescribeControlForActuator("muscle", excitation)
    model.addController(controller)
    state = model.initSystem()
    peer.setActivation(state, levels[0])
    model.equilibrateMuscles(state)
    manager, forces = opensim.Manager(model), []
    manager.setIntegratorAccuracy(1e-6)
    manager.initialize(state)
    for time in np.arange(STEP / 2, SECONDS, STEP):
        state = manager.integrate(time)
        model.realizeDynamics(state)
        forces.append(peer.getTendonForce(state))
    return np.maximum(forces, 0)


@pytest.mark.parametrize("build", [SOLEUS, THIGH], ids=["soleus", "thigh"])
@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("thelen", {"activation_time": 0.015, "deactivation_time": 0.05, "tendon_strain": 0.04}),
        ("millard", {"fiber_damping": 0.1, "passive_strain": 0.7}),
        ("millard", {"fiber_damping": 0.1, "passive_strain": 0.7, "rigid_tendon": True}),
        ("degroote", {"activation_time": 0.015, "deactivation_time": 0.06, "rigid_tendon": True}),
    ],
    ids=["thelen", "millard", "millard-rigid", "degroote-rigid"],
)
def test_force_is_within_two_percent_of_opensim(opensim, model, settings, build):
    muscle = Muscle("muscle", model, points=POINTS, **settings, **build)
    middle = muscle.tendon_slack_length + 1.05 * muscle.optimal_fiber_length * np.cos(muscle.pennation)
    reach, rate = 0.25 * muscle.optimal_fiber_length, 2 * np.pi * 1.5
    levels = np.random.default_rng(0).uniform(0.02, 1.0, round(SECONDS / 0.1)).tolist()
    dynamics = settled(slider(muscles=(muscle,)), middle - reach, levels[0])
    forces = [
        step_at(dynamics, middle - reach * np.cos(rate * time), reach * rate * np.sin(rate * time), levels[index // 20])
        for index, time in enumerate(np.arange(0, SECONDS, STEP))
    ]
    expected = opensim_forces(opensim, muscle, middle, reach, rate, levels)
    error = np.sqrt(np.mean((forces - expected) ** 2)) / muscle.max_isometric_force
    print(f"{model} {error:.2%}")
    assert np.ptp(expected) > 0.5 * muscle.max_isometric_force
    assert error < 0.02


@pytest.mark.parametrize(("length", "speed"), [(0.1, 0.0), (0.08, -0.05), (0.13, 0.04), (0.04, 0.0), (0.12, -0.2)])
def test_the_modified_hill_model_follows_the_thesis(length, speed):
    muscle = Muscle("m", "hill", 500.0, 0.1, 0.2, 0.0, 1.0, fiber_damping=0.05, shape=(0.02, 7.0, 0.5), points=POINTS)
    dynamics = settled(slider(muscles=(muscle,)), 0.2 + length, 0.6)
    contractile = 0.6 * max(0, 500 / 0.05 * (length - 0.05)) * max(0, 1 + min(speed, 0) / 0.1)
    passive = max(0, 10 * (np.exp(7 * (length / 0.1 - 1)) - 1) + 25 * speed / 0.1)
    force = step_at(dynamics, 0.2 + length - speed * STEP / 2, speed, 0.6)
    assert force == pytest.approx(contractile + passive, abs=0.5)


def test_a_ligament_pulls_by_its_curve_and_never_pushes():
    curve = Curve("linear", (0.0, 1.0, 2.0), (-1.0, 0.0, 4.0))
    dynamics = settled(slider(ligaments=(Ligament("band", 0.2, 100.0, curve, POINTS),)), 0.2)
    assert step_at(dynamics, 0.25) == pytest.approx(100.0, rel=1e-3)
    assert step_at(dynamics, 0.15) == 0


@pytest.mark.parametrize(("place", "speed"), [(0.3, 1.0), (0.42, 0.0), (0.47, 0.5), (0.6, -1.0), (0.13, -0.4)])
def test_a_limit_pushes_as_opensim_does(opensim, place, speed):
    model, block = opensim.Model(), opensim.Body("block", 1.0, opensim.Vec3(0), opensim.Inertia(1))
    joint, peer = opensim.SliderJoint("slide", model.getGround(), block), opensim.CoordinateLimitForce
    joint.updCoordinate().setName("x")
    peer = peer("x", 0.4, 900.0, 0.2, 500.0, 20.0, 0.1)
    model.addBody(block)
    model.addJoint(joint)
    model.addForce(peer)
    state = model.initSystem()
    joint.getCoordinate().setValue(state, place)
    joint.getCoordinate().setSpeedValue(state, speed)
    model.realizeVelocity(state)
    dynamics = settled(slider(limits=(Limit("stop", "x", (0.2, 0.4), 500.0, 900.0, 20.0, 0.1),)), place)
    assert -step_at(dynamics, place - speed * STEP / 2, speed) == pytest.approx(peer.calcLimitForce(state), abs=1e-2)


ALL_MODELS = [
    dataclasses.replace(
        Muscle("m", points=POINTS, min_activation=0.0, **SOLEUS), name=f"{m}{r}", model=m, rigid_tendon=r
    )
    for m in ("thelen", "millard", "degroote", "mujoco", "hill")
    for r in (False, True)
]


@pytest.fixture(scope="module")
def every_model():
    return settled(slider(muscles=tuple(ALL_MODELS)), 0.3)


@given(st.lists(st.tuples(st.floats(0.0, 0.45), st.floats(-20, 20), st.floats(width=32)), min_size=1, max_size=12))
def test_any_jerk_and_any_excitation_leave_a_finite_pull(every_model, steps):
    for step in steps:
        assert 0 <= step_at(every_model, *step) < np.inf
        activation = every_model.state.activation.numpy()
        assert np.all((activation >= 0) & (activation <= 1))
