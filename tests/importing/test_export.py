import json
from dataclasses import replace

import numpy as np
import pytest

from sinew import export_osim, fit_body, load_body
from sinew.anatomy.body import Axis, Body, Bone, Bushing, Coordinate, Joint, Ligament, Limit, Marker, Muscle, PathPoint
from sinew.anatomy.curve import Curve
from sinew.anatomy.kinematics import bone_frames, transform, with_couplings, world_frames
from sinew.anatomy.osim import read_osim
from sinew.muscle.laws import rigid_forces
from sinew.muscle.paths import path_geometry


def poses_of(body, count):
    low, high = np.array([each.range for each in body.coordinates]).clip(-1.2, 1.2).T
    drawn = np.random.default_rng(3).uniform(low, high, (count, len(low)))
    return with_couplings(body, np.where([each.locked for each in body.coordinates], body.default_pose, drawn))


def marked(body):
    return replace(
        body, markers=tuple(Marker(f"on_{bone.name}", bone.name, (0.03, -0.05, 0.02)) for bone in body.bones)
    )


@pytest.mark.parametrize(
    ("name", "length", "arm", "force"),
    [("walker", 5e-5, 1e-4, 0.002), ("neck", 5e-5, 1e-4, 0.002), ("legs", 1e-3, 2e-3, 0.02)],
)
def test_opensim_agrees_with_the_exported_body(oracle, tmp_path, name, length, arm, force):
    body = load_body(name)
    body = marked(fit_body(body, segments={"femur_r": 1.05}, weaken={"soleus_l": 0.5}) if name != "neck" else body)
    export_osim(body, tmp_path / "body.osim")
    theirs, poses = oracle(tmp_path / "body.osim", body), poses_of(body, 3)
    muscles = [theirs.model.getMuscles().get(each) for each in body.muscle_names]
    masses = [theirs.model.getBodySet().get(bone.name).getMass() for bone in body.bones]
    assert masses == pytest.approx([bone.mass for bone in body.bones])

    lengths, arms = path_geometry(body, poses)
    for pose, own_lengths, own_arms in zip(poses, lengths, arms, strict=True):
        theirs.pose(pose)
        places = [marker.getLocationInGround(theirs.state).to_numpy().copy() for marker in theirs.model.getMarkerSet()]
        assert np.array(places) == pytest.approx(transform(bone_frames(body, pose), (0.03, -0.05, 0.02)), abs=1e-6)
        assert [muscle.getLength(theirs.state) for muscle in muscles] == pytest.approx(own_lengths, abs=length)
        for muscle, row in zip(muscles, own_arms, strict=True):
            at = int(np.abs(row).argmax())
            assert muscle.computeMomentArm(theirs.state, theirs.coordinates[at]) == pytest.approx(row[at], abs=arm)

    # Where a tendon stretches, the fibres are put where a rigid one would leave them.
    along = lengths[-1] - [own.tendon_slack_length for own in body.muscles]
    for own, muscle, reach in zip(body.muscles, muscles, along, strict=True):
        muscle.setActivation(theirs.state, 1.0)
        if not own.rigid_tendon:
            fiber = np.hypot(reach, own.optimal_fiber_length * np.sin(own.pennation))
            muscle.setStateVariableValue(theirs.state, "fiber_length", float(fiber))
    theirs.pose(poses[-1])
    theirs.model.realizeDynamics(theirs.state)
    forces = sum(rigid_forces(body.muscles, lengths[-1], 0 * lengths[-1]))
    for own, muscle, reach, expected in zip(body.muscles, muscles, along, forces, strict=True):
        curves = muscle.getActiveForceLengthMultiplier(theirs.state) + muscle.getPassiveForceMultiplier(theirs.state)
        still = muscle.getMaxIsometricForce() * curves * muscle.getCosPennationAngle(theirs.state)
        if reach > 0.5 * own.optimal_fiber_length:
            pull = muscle.getTendonForce(theirs.state) if own.rigid_tendon else still
            assert pull == pytest.approx(expected, rel=force, abs=force * own.max_isometric_force), own.name


def flat(part):
    """A part's names and numbers, in order. A rotation and its negative are one, and OpenSim names axes itself."""
    if hasattr(part, "__dataclass_fields__"):
        values = {
            name: getattr(part, name) for name in part.__dataclass_fields__ if name not in ("meshes", "approximations")
        }
        values |= {k: tuple(np.outer(v, v).flat) for k, v in values.items() if k.endswith("rotation")}
        values |= {"groups": tuple(sorted(part.groups))} if isinstance(part, Muscle) else {}
        values |= {"name": ""} if isinstance(part, Axis) else {}
        return flat(tuple(values.values()))
    return [each for item in part for each in flat(item)] if isinstance(part, tuple) else [part]


@pytest.mark.parametrize("name", ["arm26", "Rajagopal2016", "gait14dof22musc", "neck/hyoid"])
def test_importing_an_export_gives_the_same_body(data, tmp_path, name):
    body = load_body(data / f"anatomy/{name}.osim")
    export_osim(body, tmp_path / "my body.osim")
    again = load_body(tmp_path / "my body.osim")
    assert flat(again) == pytest.approx(flat(body), rel=1e-9, abs=1e-9)
    for ours, theirs in zip(body.bones, again.bones, strict=True):
        for one, other in zip(ours.meshes, theirs.meshes, strict=True):
            assert np.array_equal(one.vertices[one.faces], other.vertices[other.faces])


@pytest.mark.parametrize("name", ["myo-sim:myolegs", "human"])
def test_the_notes_are_true_of_a_body_from_mujoco(opensim, tmp_path, name):
    body = load_body(name)
    notes = " ".join(export_osim(body, tmp_path / "body.osim"))
    model = opensim.Model(str(tmp_path / "body.osim"))
    assert model.getTotalMass(model.initSystem()) == pytest.approx(body.mass)
    again, poses = read_osim(tmp_path / "body.osim"), poses_of(body, 20)
    same = poses[:, [body.coordinate_index[each] for each in again.coordinate_index]]
    assert world_frames(again, same) == pytest.approx(world_frames(body, poses), abs=1e-6)
    errors = np.median(np.abs(path_geometry(again, same)[0] - path_geometry(body, poses)[0]), axis=0)
    assert all(muscle in notes for muscle, error in zip(body.muscle_names, errors, strict=True) if error > 0.003)
    assert "armature" in notes
    assert ("non-commercial" in notes) == (name == "human")


@pytest.fixture
def odd():
    """A body with what no CustomJoint, name or path of OpenSim's holds as it is."""
    spline = Curve("natural", (-2.0, -0.5, 0.3, 2.0), (0.02, 0.0, 0.01, -0.03))
    axes = (
        Axis("a", "rotation", (0.0, 0.0, 1.0), (0.1, 0.0, 0.0), "swing"),
        Axis("b", "translation", (0.6, 0.8, 0.0), coordinate="swing", curve=spline),
        Axis("c", "rotation", (1.0, 0.0, 0.0), (0.0, 0.2, 0.0), "roll"),
    )
    start, end = PathPoint("p", position=(0.1, 0.2, 0.0)), PathPoint("p", "a/b <c>", (0.0, -0.1, 0.05))
    sliding = replace(end, motions=(Axis("m", "translation", (0.6, 0.0, 0.8), coordinate="swing", curve=spline),))
    return Body(
        "odd one",
        credits="Ann & Bo\x07",
        bones=(Bone("a/b <c>", 2.0, (0.0, -0.1, 0.0), (0.02, 0.01, 0.02, 0.0, 0.0, 0.0)),),
        coordinates=(Coordinate("swing", stiffness=3.0, rest=0.2), Coordinate("roll")),
        joints=(Joint("j", child="a/b <c>", parent_position=(0.0, 1.0, 0.0), axes=axes),),
        muscles=(
            Muscle("m", "degroote", min_activation=0.0, points=(start, sliding), fatigue_rate=0.1),
            Muscle("forked", points=(replace(start, share=0.5), end)),
        ),
        ligaments=(Ligament("m", 0.5, 40.0, Curve("linear", (0.0, 1.0, 2.0), (0.0, 0.0, 1.0)), (start, end)),),
        limits=(Limit("stop", "roll", (-0.1, 0.1), 50.0, 60.0, 0.5, 0.05),),
        bushings=(Bushing("pad", other="a/b <c>", stiffness=(1.0, 2.0, 3.0, 4.0, 5.0, 6.0)),),
    )


def test_what_opensim_cannot_hold_is_rebuilt_or_named(opensim, odd, tmp_path):
    notes = " ".join(export_osim(odd, tmp_path / "odd.osim"))
    for said in ("a/b <c> is called a_b_<c>", "bodies between, of: j.", "several joints: forked.", "fatigue of: m."):
        assert said in notes
    model = opensim.Model(str(tmp_path / "odd.osim"))
    state, pose = model.initSystem(), np.array([0.7, 0.4])
    for name, value in zip(odd.coordinate_index, pose, strict=True):
        model.getCoordinateSet().get(name).setValue(state, value)
    model.realizeDynamics(state)
    place = model.getBodySet().get("a_b_<c>").getPositionInGround(state).to_numpy()
    assert place == pytest.approx(bone_frames(odd, pose)[0, :3, 3], abs=1e-5)
    assert model.getMuscles().get("m").getLength(state) == pytest.approx(path_geometry(odd, [pose])[0][0, 0], abs=1e-4)
    forces = {force.getName(): force for force in model.getForceSet()}
    assert forces["stop"].getRecordValues(state).get(0) == pytest.approx(-60 * 0.3)
    assert forces["swing_spring"].getRecordValues(state).get(0) == pytest.approx(-3 * 0.5)
    band = opensim.Ligament.safeDownCast(forces["m_"])
    assert band.getTension(state) == pytest.approx(40 * (band.getLength(state) / 0.5 - 1))
    assert read_osim(tmp_path / "odd.osim").bushings[0].stiffness == odd.bushings[0].stiffness


def test_a_closed_loop_and_a_gliding_scapula_hold_in_opensim(opensim, data, tmp_path):
    original = data / "anatomy/ThoracoscapularShoulderModel.osim"
    export_osim(load_body(original), tmp_path / "shoulder.osim")
    places = []
    for path in (original, tmp_path / "shoulder.osim"):
        model = opensim.Model(str(path))
        state = model.initSystem()
        assert any("Point" in each.getConcreteClassName() for each in model.getConstraintSet())
        places.append(model.getBodySet().get("hand").getPositionInGround(state).to_numpy().copy())
    assert places[1] == pytest.approx(places[0], abs=1e-3)


def test_the_floor_bears_the_exported_body_as_stiffly(opensim, tmp_path):
    body = load_body("walker")
    export_osim(body, tmp_path / "walker.osim")
    model = opensim.Model(str(tmp_path / "walker.osim"))
    state, at = model.initSystem(), body.bone_index["calcn_r"]
    heel = body.bones[at].contacts[0]
    gap = transform(bone_frames(body, body.default_pose)[at], heel.position)[1] - heel.size[0]
    height, weight = body.default_pose[body.coordinate_index["pelvis_ty"]], 9.81 * body.mass
    # Hertz's spring bears a load at 1.5 times the depth of its tangent there.
    model.getCoordinateSet().get("pelvis_ty").setValue(state, height - gap - 1.5 * weight / heel.stiffness)
    model.realizeDynamics(state)
    push = model.getForceSet().get(f"{heel.name}_on_floor").getRecordValues(state).get(1)
    assert abs(push) == pytest.approx(weight, rel=1e-3)


def test_the_command(sinew, refusal, arm, tmp_path):
    assert "Use .osim" in refusal("export", "walker", "-o", "walker.xml")
    assert "arm.osim" in refusal("export", "arm.osim", "-o", "arm.osim")
    figures = json.loads(sinew("export", "walker", "-o", tmp_path / "new/walker.osim", "--json").stdout)
    assert figures["mass"] == pytest.approx(load_body(tmp_path / "new/walker.osim").mass)
    assert (tmp_path / "new/walker_meshes/femur_r").is_dir()
