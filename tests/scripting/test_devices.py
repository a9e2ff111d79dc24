"""Worn devices and the readings for studies, against closed forms and OpenSim."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch

from sinew import (
    HumanCfg,
    Run,
    SinewError,
    import_model,
    load_body,
    load_recording,
    open_walk,
    open_world,
    run_walk,
    tabulate,
)
from sinew.muscle.joint_pulls import JointPull
from sinew.rotations import rotate

EXOSKELETON = Path(__file__).resolve().parents[2] / "scripts" / "stages" / "ankle_exoskeleton.usda"
HANGING = EXOSKELETON.with_name("hanging_walker.usda")
HEADER = '#usda 1.0\n(\nmetersPerUnit = 1\nupAxis = "Z"\n)\n'
WEIGHT = 9.81 * load_body("walker").mass


def body(name, mass, shape="", schemas=""):
    apis = f'"PhysicsRigidBodyAPI", "PhysicsMassAPI"{schemas}'
    return (
        f'def Cube "{name}" (apiSchemas = [{apis}]) {{\ndouble size = 0.1\nfloat physics:mass = {mass}\n{shape}\n}}\n'
    )


def joint(kind, name, first, second, more="", drive=""):
    ends = "".join(f"rel physics:body{end} = <{path}>\n" for end, path in enumerate((first, second)) if path)
    schemas = f'(apiSchemas = ["PhysicsDriveAPI:{drive}"])' if drive else ""
    return f'def Physics{kind}Joint "{name}" {schemas} {{\n{ends}{more}\n}}\n'


def human(name, inside="", asset="sinew-built-in/walker.usda", y=0):
    place = f'double3 xformOp:translate = (0, {y}, 0)\nuniform token[] xformOpOrder = ["xformOp:translate"]'
    return f'def Xform "{name}" (references = @{asset}@) {{\n{place}\n{inside}\n}}\n'


def over_the_walker(layer, worn):
    header = '#usda 1.0\n(\ndefaultPrim = "walker"\nsubLayers = [@sinew-built-in/walker.usda@]\n)\n'
    layer.write_text(f'{header}over "walker" {{\n{worn}}}\n')
    return layer


def mean(world, seconds, read):
    rows = []
    for _ in range(round(seconds / world.dt)):
        world.step()
        rows.append(read())
    return torch.stack(rows).nanmean(dim=0)


PACK = body("pack", 20) + joint(
    "Fixed", "strap", "/ann/Rig/torso", "/ann/pack", "point3f physics:localPos0 = (0, 0, 0.1)"
)
SLIDE = 'uniform token physics:axis = "Z"\npoint3f physics:localPos0 = (-0.3, 0, 0)\n'
SLIDE += "float drive:linear:physics:stiffness = 500\n"
SLIDE += "float drive:linear:physics:damping = 40\nfloat drive:linear:physics:maxForce = 50"
STAGE = HEADER + human("ann", PACK) + human("bare", y=4) + human("held", asset=HANGING, y=8) + body("bob", 2)
STAGE += joint("Prismatic", "spring", "/held/Rig/torso", "/bob", SLIDE, "linear")
STAGE += body("belt", 5) + joint("Fixed", "buckle", "/belt", "/added/Rig/pelvis")


class TestWearers:
    @pytest.fixture(scope="class")
    @classmethod
    def opened(cls, tmp_path_factory):
        (path := tmp_path_factory.mktemp("worn") / "stage.usda").write_text(STAGE)
        humans = {"added": HumanCfg(position=(0, 12, 0)), "exo": HumanCfg(EXOSKELETON, (0, 16, 0))}
        with open_world(path, humans, copies=2, spacing=30.0, record=True, device="cpu") as world:
            yield world

    @pytest.fixture
    def world(self, opened):
        for each in opened.humans.values():
            each.excite({})
        opened.reset()
        return opened

    def test_a_worn_mass_adds_its_weight_to_the_ground_force(self, world):
        added, humans = {"bare": 0, "ann": 20, "added": 5, "exo": 0.9}, world.humans
        for name in added:
            humans[name].stand()
        world.step(2.0)
        loads = mean(world, 2.0, lambda: torch.stack([humans[name].ground_force()[0, 2] for name in added]))
        assert (loads - WEIGHT).tolist() == pytest.approx([9.81 * each for each in added.values()], rel=0.02, abs=1.5)
        assert (
            not world.props
            and (humans["ann"].position("worn:pack") - humans["ann"].position("pelvis")).norm(dim=1).max() < 0.3
        )

    def test_a_wearer_s_tables_count_what_it_wears(self, world):
        (ann := world.humans["ann"]).stand()
        world.step(3.0)
        tables = tabulate(ann.recording())
        ground = sum(tables["ground_forces"][f"ground_force_{side}_vy"][-40:].mean() for side in "rl")
        assert ground == pytest.approx(WEIGHT + 9.81 * 20, rel=0.03)
        assert tables["metabolic_power"]["total"][-1] == pytest.approx(ann.metabolic_power().numpy(), rel=1e-4)
        assert np.isfinite(tabulate(world.humans["exo"].recording())["joint_forces"].values).all()

    def test_a_mass_on_a_spring_hangs_by_hookes_law_and_follows_its_commands(self, world):
        held = world.humans["held"]
        assert held.drives == ["spring"]
        held.drive("spring", target=[0.0, 0.1])
        world.step(1.5)
        assert held.drive_position("spring").tolist() == pytest.approx([-19.62 / 500, 0.1 - 19.62 / 500], abs=5e-4)
        assert held.drive_force("spring").tolist() == pytest.approx([19.62, 19.62], abs=0.2)
        assert held.position("worn:bob")[:, 2].diff().item() == pytest.approx(0.1, abs=1e-3)
        held.drive("spring", effort=900.0)
        world.step()
        assert held.drive_force("spring").tolist() == [50, 50]
        with pytest.raises(SinewError, match="stiffness of spring must be from 0 to"):
            held.drive("spring", stiffness=1e9)
        with pytest.raises(SinewError, match="Closest: spring"):
            held.drive("sprong")

    def test_a_hinge_across_the_ankle_turns_with_it_and_takes_its_load(self, world, tmp_path):
        exo = world.humans["exo"]
        exo.walk(1.2)
        exo.drive("hinge_r", effort=[0.0, 15.0])
        world.step(1.0)
        assert (exo.drive_position("hinge_r") + exo.angle("ankle_angle_r")).abs().max() < 0.03
        moments = mean(world, 9.0, lambda: exo.moment("ankle_angle_r"))
        assert 5 < moments.diff().item() < 20 and (exo.position("pelvis")[:, 0] > 10).all()
        exo.save(tmp_path / "exo.usdc")
        assert len(load_recording(tmp_path / "exo.usdc").body.worn) == 4

    def test_a_standing_bodys_readings_obey_statics(self, world):
        bare, model = world.humans["bare"], load_body("walker")
        bare.stand()
        world.step(2.5)
        poses = bare._body.link_poses()
        masses, centers, _ = zip(*map(bare._rig.mass_properties, bare._rig.links), strict=True)
        links = poses[0, [bare._body.links[link] for link in bare._rig.links]]
        center = np.average(links[:, :3] + rotate(links[:, 3:], torch.tensor(np.array(centers)).float()), 0, masses)
        assert mean(world, 0.3, bare.center_of_pressure)[0].numpy() == pytest.approx(
            [*(center - bare._origins[0].numpy())[:2], 0], abs=0.01
        )
        assert bare.center_of_pressure("left")[0, 1] - bare.center_of_pressure("right")[0, 1] > 0.1
        assert 1.2 * model.mass < bare.metabolic_power()[0] < 3 * model.mass
        assert bare.metabolic_power("soleus_r")[0] > 0 and bare.fiber_speed().abs().max() < 0.05
        assert bare.excitation("soleus_r").numpy() == pytest.approx(bare.activation("soleus_r").numpy(), abs=0.03)
        # The calf pulls along the shank, and the tibialis turns forwards over the ankle.
        calf, ground = bare.force("soleus_r") + bare.force("gastroc_r"), bare.ground_force("r")[:, 2]
        pull = (
            9.81 * bare._rig.mass_properties(bare._rig.link_of("talus_r"))[0]
            - ground
            - bare.joint_force("talus_r")[:, 2]
        )
        assert (0.95 * calf < pull).all() and (pull < calf + bare.force("tib_ant_r")).all()

    def test_the_hip_bears_some_body_weights_in_a_walk_and_the_pressure_rolls_forwards(self, world):
        bare, rows = world.humans["bare"], []
        bare.walk(1.2)
        world.step(1.0)
        for _ in range(250):
            world.step()
            ahead = (bare.center_of_pressure("r") - bare.position("talus_r"))[0, 0]
            rows.append([bare.joint_force("femur_r")[0].norm() / WEIGHT, ahead])
        hip, ahead = np.array(rows).T
        # Bergmann et al. (2001) measured 2.4 with implants. Models with few muscles give more.
        assert 2.0 < np.quantile(hip, 0.97) < 6.0 and np.quantile(hip, 0.1) < 1.2
        assert np.isnan(ahead).any() and np.nanmin(ahead) < 0 and np.nanmax(ahead) > 0.1


def test_the_muscles_pull_across_a_joint_is_opensims(data, opensim):
    """With no gravity and a leg that is held still, the hip's reaction only balances the muscles."""
    file = data / "anatomy" / "Rajagopal2016.osim"
    model, ours = opensim.Model(str(file)), import_model(file)
    model.setGravity(opensim.Vec3(0))
    angles, pose = {"hip_flexion_r": 0.6, "hip_adduction_r": 0.1, "knee_angle_r": 0.7}, ours.default_pose
    state = model.initSystem()
    for name, angle in angles.items():
        model.getCoordinateSet().get(name).setValue(state, angle)
        pose[ours.coordinate_index[name]] = angle
    for coordinate in model.getCoordinateSet():
        if not coordinate.isDependent(state):
            coordinate.setLocked(state, True)
    for muscle in model.getMuscles():
        muscle.setActivation(state, 0.3)
    model.equilibrateMuscles(state)
    model.realizeAcceleration(state)
    tensions = torch.tensor([[model.getMuscles().get(name).getTendonForce(state) for name in ours.muscle_names]])
    reaction = model.getJointSet().get("hip_r").calcReactionOnChildExpressedInGround(state).get(1)
    theirs = (
        model.getGround().expressVectorInAnotherFrame(state, reaction, model.getBodySet().get("femur_r")).to_numpy()
    )
    pull = JointPull(ours, "femur_r", list(ours.coordinate_index), 1, "cpu").force(
        torch.tensor(pose[None]).float(), tensions
    )
    assert np.linalg.norm(theirs) > 1000 and np.linalg.norm(pull[0].numpy() + theirs) < 0.02 * np.linalg.norm(theirs)


def test_a_heavy_belt_raises_the_cost_for_each_kilogram_of_its_wearer(tmp_path):
    belt = body("belt", 12) + joint("Fixed", "buckle", "/walker/Rig/pelvis", "/walker/belt")
    layer = over_the_walker(tmp_path / "belt.usda", belt)
    costs = []
    for each in ("walker", str(layer)):
        with open_walk(Run(body=each, speed=1.2, num_envs=4)) as walk:
            costs.append(run_walk(walk, 5.0, lab=True)[0].figures()["cost_of_transport"])
    assert 1.05 < costs[1] / costs[0] < 1.4


def test_a_device_with_joints_of_its_own_is_a_layer_for_the_commands(sinew, tmp_path):
    """Its strut hangs from a hinge on the shank, and a ball ties it to the foot, so it must start where the foot is."""
    strut = body("strut", 0.4) + joint(
        "Revolute",
        "hinge",
        "/walker/Rig/tibia_r",
        "/walker/strut",
        'uniform token physics:axis = "Y"\npoint3f physics:localPos0 = (0, 0, -0.43)',
    )
    strut += joint(
        "Spherical",
        "ball",
        "/walker/strut",
        "/walker/Rig/talus_r",
        "point3f physics:localPos0 = (0.1, 0, 0)\npoint3f physics:localPos1 = (0.1, 0, 0)",
    )
    layer = over_the_walker(tmp_path / "worn.usda", strut)
    walked = sinew(
        "walk", "--body", layer, "--speed", 1.2, "--seconds", 3, "--num-envs", 4, "-o", tmp_path / "worn.usd", "--json"
    )
    assert json.loads(walked.stdout)["upright_fraction"] == 1, walked.stderr
    recording = load_recording(tmp_path / "worn.usd")
    hinge, ankle = (
        recording.poses[..., recording.body.coordinate_index[name]] for name in ("worn:hinge", "ankle_angle_r")
    )
    assert np.ptp(ankle) > 0.3 and np.abs(hinge + ankle).max() < 0.05 and np.abs(hinge + ankle)[0].max() < 0.005
    trained = sinew(
        "train", "Sinew-Velocity-v0", "--body", layer, "--num-envs", 8, "--iterations", 1, "-o", tmp_path / "run"
    )
    assert trained.returncode == 0, trained.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (human("ann", body("pack", 20)), "/ann/pack: this mass is joined to no bone"),
        (
            human("ann") + body("a", 1) + joint("Fixed", "j", "/ann/Rig/tibia", "/a"),
            "/j: ann has no bone tibia. Closest",
        ),
        (human("ann") + body("a", 1) + joint("Fixed", "j", "/anne/Rig/pelvis", "/a"), "no human /anne. Closest: ann"),
        (human("ann") + joint("Fixed", "tether", "", "/ann/Rig/pelvis"), "/tether: .* names the world"),
        (
            human("ann", PACK + joint("Prismatic", "rail", "/ann/pack", "/ann/Rig/femur_r")),
            "/ann/rail: this joint closes a loop",
        ),
        (
            human("ann", PACK.replace("(0, 0, 0.1)", "(0, 0, 0.1)\nfloat physics:breakForce = 9")),
            "/ann/strap: a worn joint cannot break",
        ),
        (
            human("ann", PACK.replace("Cube", "Cone").replace('MassAPI"', 'MassAPI", "PhysicsCollisionAPI"')),
            "a worn Cone cannot collide",
        ),
        (
            human("ann")
            + body("a", 1)
            + joint("Revolute", "j", "/ann/Rig/pelvis", "/a", "float drive:angular:physics:stiffness = 1e4", "angular"),
            "over the limit of 52 N m a degree",
        ),
    ],
)
def test_what_cannot_be_worn_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "stage.usda").write_text(HEADER + text)
    with pytest.raises(SinewError, match=message), open_world(tmp_path / "stage.usda"):
        pass
