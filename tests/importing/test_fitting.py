import json
from dataclasses import replace

import numpy as np
import pytest
from pxr import Sdf

from sinew import SinewError
from sinew.anatomy.kinematics import bone_frames, transform, with_couplings
from sinew.anatomy.layers import write_layer
from sinew.anatomy.library import load_body, open_stage
from sinew.anatomy.osim import read_osim
from sinew.anatomy.rig.errors import random_poses
from sinew.anatomy.rig.usd import DIGEST_KEY, skeleton_digest
from sinew.anatomy.scaling import height_of
from sinew.anatomy.usd import write_body
from sinew.control.prediction.supply import Supply
from sinew.muscle.dynamics import MuscleDynamics
from sinew.muscle.fitting import fit_body
from sinew.muscle.metabolism import Metabolism
from sinew.muscle.paths import path_geometry


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


@pytest.mark.parametrize("name", ["gait2392_thelen2003muscle.osim", "Rajagopal2016.osim"])
def test_scaling_by_segment_matches_opensims(name, data, opensim, tmp_path):
    segments = {"pelvis": (1.1, 0.95, 1.05), "femur_r": (1.15,) * 3, "tibia_r": (1.0, 0.9, 1.05), "torso": (1.2,) * 3}
    model, scales = opensim.Model(str(data / "anatomy" / name)), opensim.ScaleSet()
    for bone, factors in segments.items():
        scale = opensim.Scale()
        scale.setSegmentName(bone)
        scale.setScaleFactors(opensim.Vec3(*factors))
        scales.cloneAndAppend(scale)
    model.scale(model.initSystem(), scales, False, 80.0)
    model.printToXML(str(tmp_path / "scaled.osim"))
    expected, found = (
        read_osim(tmp_path / "scaled.osim"),
        fit_body(read_osim(data / "anatomy" / name), segments=segments, mass=80),
    )
    poses = with_couplings(found, random_poses(found, 10))
    assert bone_frames(found, poses) == pytest.approx(bone_frames(expected, poses), abs=1e-3)
    assert path_geometry(found, poses)[0] == pytest.approx(path_geometry(expected, poses)[0], abs=2e-3)
    for field in ("optimal_fiber_length", "tendon_slack_length"):
        assert [getattr(m, field) for m in found.muscles] == pytest.approx(
            [getattr(m, field) for m in expected.muscles], rel=5e-3
        )
    for ours, theirs in zip(found.bones, expected.bones, strict=True):
        assert ours.mass == pytest.approx(theirs.mass)
        # For an uneven stretch OpenSim takes the bone for a cylinder, where Sinew stretches its own spread of mass.
        assert ours.name in ("pelvis", "tibia_r") or ours.inertia == pytest.approx(theirs.inertia, rel=1e-3, abs=1e-7)


def soles(body):
    places = zip(body.bones, bone_frames(body, body.default_pose), strict=True)
    return min(transform(at, each.position)[1] - each.size[0] for bone, at in places for each in bone.contacts)


def test_a_body_fitted_by_height_is_the_same_shape_and_stands_on_the_floor(walker):
    tall, poses = fit_body(walker, height=1.9, mass=88), random_poses(walker, 5)
    assert (height_of(tall), tall.mass, soles(tall)) == pytest.approx((1.9, 88, soles(walker)))
    for ours, before in zip(path_geometry(tall, poses), path_geometry(walker, poses), strict=True):
        assert ours == pytest.approx(before * 1.9 / height_of(walker), abs=2e-5)


def test_a_layer_holds_only_what_changed(walker, tmp_path):
    write_layer("walker", fit_body(walker, weaken={"SOLEUS_*": 0.25}, remove=["tib_ant_l"]), tmp_path / "weak.usda")
    forces = {muscle.name: muscle.max_isometric_force for muscle in walker.muscles if muscle.name != "tib_ant_l"}
    forces |= {name: forces[name] / 4 for name in ("soleus_r", "soleus_l")}
    assert {muscle.name: muscle.max_isometric_force for muscle in load_body(tmp_path / "weak.usda").muscles} == forces
    layer, attributes = Sdf.Layer.FindOrOpen(str(tmp_path / "weak.usda")), []
    layer.Traverse("/", lambda path: attributes.append(path.name) if path.IsPropertyPath() else None)
    assert sorted(attributes) == ["sinew:maxIsometricForce"] * 2 + ["sinew:nominalForce"] * 2


def test_layers_stack_and_move_with_their_body(arm, tmp_path):
    body, folder = read_osim(arm), tmp_path / "one"
    write_body(body, folder / "arm.usd")
    long = fit_body(body, segments={"upper": (1, 1.2, 1)})
    write_layer(folder / "arm.usd", long, folder / "people" / "long.usda")
    tired = fit_body(long, fatigue={"extensor": 0.3})
    write_layer(folder / "people" / "long.usda", tired, folder / "tired.usda")
    with pytest.raises(SinewError, match="is read from this file"):
        write_layer(folder / "tired.usda", body, folder / "arm.usd")
    moved = folder.rename(tmp_path / "other") / "tired.usda"
    assert load_body(moved) == tired
    stage = open_stage(moved)
    assert stage.GetDefaultPrim().GetChild("Rig").GetCustomDataByKey(DIGEST_KEY) == skeleton_digest(tired)


def test_muscles_are_chosen_by_group():
    neck = load_body("neck")
    group = next(muscle.groups[0] for muscle in neck.muscles if muscle.groups)
    assert fit_body(neck, remove=[group]).muscle_names == [m.name for m in neck.muscles if group not in m.groups]


def test_a_muscle_tires_by_its_law_and_starts_again_on_reset(arm):
    body = fit_body(read_osim(arm), fatigue={"extensor": 0.2})
    body = replace(body, muscles=(replace(body.muscles[0], fatigue_rate=0.15, recovery_rate=0.05),))
    dynamics = MuscleDynamics(body, 2, 0.005, "cpu")
    dynamics.settle()
    dynamics.state.excitation.fill_(1.0)
    for _ in range(1000):
        dynamics.step()
    tired = 0.75 + (0.2 - 0.75) * np.exp(-0.2 * 5)
    assert dynamics.state.activation.numpy() == pytest.approx(1 - tired, abs=0.01)
    assert (dynamics.state.excitation.numpy() == 1).all()
    dynamics.settle(dynamics.paths.everyone[:1])
    assert dynamics.fatigue.shares.numpy()[:, 0] == pytest.approx([0.2, tired], abs=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"height": 180}, "height in metres"),
        ({"mass": float("nan")}, "mass in kg"),
        ({"segments": {"femur_r": 0}}, "stretch of femur_r"),
        ({"segments": {"femer_r": 1.1}}, "Closest: femur_r"),
        ({"weaken": {"soleus_r": 50}}, "from 0 to 1"),
        ({"remove": ["soleous_l"]}, "Closest: soleus_l"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(change, cause, walker):
    with pytest.raises(SinewError, match=cause):
        fit_body(walker, **change)


def test_import_fit_and_inspect_from_the_command_line(sinew, arm, tmp_path):
    imported = sinew("import", arm, "-o", "arm.usd", "--json", cwd=tmp_path)
    assert "lower.obj" in json.loads(imported.stdout)["approximations"][0]
    assert (
        sinew("fit", "arm.usd", "-o", "heavy.usda", "--mass", 6, "--weaken", "ext*=0.5", cwd=tmp_path).returncode == 0
    )
    figures = json.loads(sinew("inspect", "heavy.usda", "--json", "--parts", "-o", "arm.png", cwd=tmp_path).stdout)
    assert [figures[name] for name in ("bones", "coordinates", "muscles", "mass")] == [2, 2, 1, 6]
    assert "300 N" in figures["parts"]["muscles"]["extensor"]
    assert (tmp_path / "arm.png").read_bytes().startswith(b"\x89PNG")

    before = (tmp_path / "arm.usd").read_bytes()
    arm.write_text(arm.read_text("utf-8")[:900], "utf-8")
    failed = sinew("import", arm, "-o", "arm.usd", cwd=tmp_path)
    assert (failed.returncode, failed.stdout, failed.stderr.count("\n")) == (2, "", 1)
    assert (tmp_path / "arm.usd").read_bytes() == before


def test_a_contracture_pulls_as_opensims_muscle_with_that_fibre_does(data, opensim):
    path = data / "anatomy" / "gait2392_thelen2003muscle.osim"
    model = opensim.Model(str(path))
    soleus = model.updMuscles().get("soleus_r")
    soleus.setOptimalFiberLength(0.55 * soleus.getOptimalFiberLength())
    state = model.initSystem()
    soleus.setActivation(state, 0.05)
    model.equilibrateMuscles(state)
    model.realizeDynamics(state)
    healthy = read_osim(path)
    pulls = []
    for body in (fit_body(healthy, shorten={"soleus_r": 0.55}), healthy):
        lengths = path_geometry(body, body.default_pose[None])[0]
        pulls.append(
            Supply(body, 1).forces(lengths, 0 * lengths + 0.05, 0 * lengths)[0][0, body.muscle_names.index("soleus_r")]
        )
    assert pulls[0] == pytest.approx(soleus.getTendonForce(state), rel=0.02)
    assert pulls[0] > 2 * pulls[1]


def test_a_load_moves_the_centre_of_mass_and_is_no_part_of_the_person(walker, tmp_path):
    def center(body):
        places = transform(bone_frames(body, body.default_pose), [bone.center_of_mass for bone in body.bones])
        return np.average(places, axis=0, weights=[bone.mass for bone in body.bones]), places

    write_layer("walker", fit_body(walker, loads={"": 20}), tmp_path / "pack.usda")
    loaded, (before, places) = load_body(tmp_path / "pack.usda"), center(walker)
    pack = places[walker.bone_index["torso"]] + [-0.2, 0, 0]
    assert center(loaded)[0] == pytest.approx((walker.mass * before + 20 * pack) / (walker.mass + 20), abs=1e-6)
    assert Metabolism(loaded).basal == pytest.approx(Metabolism(walker).basal)

    again = fit_body(loaded, height=1.5, mass=50, loads={"torso": 5, "tibia_?": 1})
    write_layer(tmp_path / "pack.usda", again, tmp_path / "more.usda")
    stacked = load_body(tmp_path / "more.usda")
    assert (stacked.own_mass, stacked.mass) == pytest.approx((50, 77))


def test_a_stiffened_joint_obeys_hookes_law(walker, sinew, tmp_path):
    run = sinew(
        "fit", "walker", "--stiffen", "knee_angle_r=100,-10", "--shorten", "soleus_l=0.6", "-o", tmp_path / "a.usda"
    )
    assert run.returncode == 0, run.stderr
    fitted, knee, torques = load_body(tmp_path / "a.usda"), walker.coordinate_index["knee_angle_r"], []
    for body in (fitted, walker):
        dynamics, pose = MuscleDynamics(replace(body, muscles=()), 1, 0.0, "cpu"), body.default_pose
        pose[knee] = np.radians(-40)
        dynamics.state.pose.assign(pose[None].astype(np.float32))
        dynamics.step()
        torques.append(dynamics.state.torque.numpy()[0, knee])
    assert torques[0] - torques[1] == pytest.approx(100 * np.radians(30), rel=1e-4)
    assert [each.name for each in set(fitted.muscles) - set(walker.muscles)] == ["soleus_l"]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--shorten=soleus_r=0.05", "from 0.2 to 1"),
        ("--load=-3", "load on the trunk"),
        ("--load=torso=5,1", "BONE=20,-0.2,0,0"),
        ("--load=torso=5,0,9,0", "place of the load"),
        ("--load=trso=5", "torso"),
        ("--stiffen=pelvis_tilt=100", "no such free joint"),
        ("--stiffen=knee_angle_r=nan", "stiffness"),
        ("--stiffen=knee_angle_r=100,90", "resting angle"),
    ],
)
def test_a_senseless_impairment_is_refused(option, words, refusal):
    assert words in refusal("fit", "walker", option, "-o", "a.usda")
