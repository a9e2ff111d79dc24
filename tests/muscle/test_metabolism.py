"""Metabolic power, against OpenSim's probe and against sums done by hand."""

import itertools

import numpy as np
import pytest
import torch

from sinew.anatomy.body import Body, Bone, Muscle
from sinew.anatomy.layers import write_layer
from sinew.anatomy.library import load_body
from sinew.anatomy.scaling import height_of
from sinew.muscle.fitting import fit_body
from sinew.muscle.metabolism import Metabolism


def alone(muscle):
    return Body("block", bones=(Bone("block", 10.0),), muscles=(muscle,))


def probed(opensim, kind, muscle):
    """A muscle in many states, as ``Metabolism.power`` takes them (5, S), and OpenSim's gross power in each (S,)."""
    model, block = opensim.Model(), opensim.Body("block", 10.0, opensim.Vec3(0), opensim.Inertia(1))
    joint = opensim.SliderJoint("slide", model.getGround(), block)
    sizes = muscle.max_isometric_force, muscle.optimal_fiber_length, muscle.tendon_slack_length, muscle.pennation
    peer = getattr(opensim, kind)("muscle", *sizes)
    peer.addNewPathPoint("origin", model.getGround(), opensim.Vec3(0))
    peer.addNewPathPoint("insertion", block, opensim.Vec3(0))
    probe = opensim.Umberger2010MuscleMetabolicsProbe(True, True, True, True)
    model.addBody(block), model.addJoint(joint), model.addForce(peer), model.addProbe(probe)
    probe.addMuscle("muscle", 0.5)
    model.finalizeConnections()
    probe.setSpecificTension("muscle", 0.6e6)
    state, rows = model.initSystem(), []
    levels = [0.02, 0.3, 0.9]
    for excitation, activation, length, load in itertools.product(levels, levels, [0.7, 1.0, 1.3], [0.3, 0.9, 1.2]):
        along = muscle.optimal_fiber_length * np.sqrt(length**2 - np.sin(muscle.pennation) ** 2)
        strain = muscle.tendon_strain * (load * activation) ** 0.7
        joint.getCoordinate().setValue(state, along + muscle.tendon_slack_length * (1 + strain))
        peer.setStateVariableValue(state, "activation", activation)
        peer.setStateVariableValue(state, "fiber_length", length * muscle.optimal_fiber_length)
        model.realizeVelocity(state)
        model.setControls(state, opensim.Vector(1, excitation))
        model.realizeAcceleration(state)
        speed, force = peer.getNormalizedFiberVelocity(state), peer.getTendonForce(state)
        rows.append([excitation, activation, length, speed, force, probe.computeProbeInputs(state).get(0)])
    return np.array(rows).T[:5], np.array(rows)[:, 5]


@pytest.mark.parametrize(
    ("kind", "model"),
    [("Thelen2003Muscle", {}), ("Millard2012EquilibriumMuscle", {"model": "millard", "passive_strain": 0.7})],
)
def test_power_matches_opensims_probe(opensim, kind, model):
    muscle = Muscle("muscle", pennation=0.3, fiber_damping=0.1 if model else 0.0, **model)
    states, expected = probed(opensim, kind, muscle)
    metabolism = Metabolism(alone(muscle))
    power = metabolism.power(*torch.tensor(states[..., None], dtype=torch.float32))[:, 0]
    assert states[3].min() < -0.2 and states[3].max() > 0.2
    assert power.numpy() == pytest.approx(expected - metabolism.basal, rel=0.005, abs=0.02)


def test_a_full_isometric_contraction_and_rest():
    metabolism = Metabolism(alone(Muscle("muscle", max_isometric_force=600.0, optimal_fiber_length=0.1)))
    states = torch.tensor([[1.0, 1.0, 1.0, 0.0, 600.0], [0.0, 0.0, 1.0, 0.0, 0.0]]).T[..., None]
    # 10 square centimetres by 10 centimetres; half of it fast, at 128 W/kg over the slow fibres' 25.
    assert metabolism.power(*states)[:, 0].tolist() == pytest.approx([0.10597 * 1.5 * (25 + 64), 0.10597], rel=1e-4)


def test_the_whole_bodys_muscles_weigh_what_a_persons_do():
    body = load_body("human")
    assert 0.3 < Metabolism(body).masses.sum() / body.mass < 0.45


@pytest.mark.parametrize("change", [{"weaken": {"soleus_*": 0.3, "vasti_r": 0}}, {"strength": 0.5}, {"strength": 2}])
def test_strength_leaves_the_muscles_mass_through_stacked_layers(change, tmp_path):
    healthy = load_body("walker")
    write_layer("walker", fit_body(healthy, **change), tmp_path / "once.usda")
    write_layer(tmp_path / "once.usda", fit_body(load_body(tmp_path / "once.usda"), **change), tmp_path / "twice.usda")
    changed = load_body(tmp_path / "twice.usda")
    assert changed.muscles != healthy.muscles
    for tension in (0.6e6, 0.25e6):
        assert torch.equal(*(Metabolism(body, "cpu", tension).masses for body in (changed, healthy)))


def test_a_weak_muscles_mass_follows_the_bodys_size_and_mass():
    healthy = load_body("walker")
    weak, height, masses = fit_body(healthy, strength=0.5), height_of(healthy), Metabolism(healthy).masses.numpy()
    for change, factor in (
        ({"height": 1.1 * height}, 1.1),
        ({"mass": 1.2 * healthy.mass}, 1.2),
        ({"height": 0.9 * height, "mass": 0.7 * healthy.mass}, 0.7),
    ):
        assert Metabolism(fit_body(weak, **change)).masses.numpy() == pytest.approx(factor * masses, rel=1e-4)
