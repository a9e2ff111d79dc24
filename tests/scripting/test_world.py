"""A user's stage, simulated, against closed forms."""

import math
from pathlib import Path

import numpy as np
import pytest
import torch

from sinew import SinewError
from sinew.anatomy.kinematics import bone_frames, frame, mass_matrix
from sinew.anatomy.library import load_body
from sinew.muscle.paths import path_geometry
from sinew_tasks.scripting import HumanCfg, body_path, open_world

HANGING = Path(__file__).resolve().parents[2] / "scripts" / "stages" / "hanging_walker.usda"
HEADER = '#usda 1.0\n(\nmetersPerUnit = 1\nupAxis = "Z"\n)\n'
WALKER = f'def Xform "ann" (references = @{body_path("walker")}@) {{\n%s\n}}\n'
STAGE = f"""{HEADER}
def PhysicsScene "physics" {{
    float physics:gravityMagnitude = 1
}}
def Material "ice" (apiSchemas = ["PhysicsMaterialAPI"]) {{
    float physics:dynamicFriction = 0
    float physics:staticFriction = 0
}}
def Xform "Gym" {{
    double3 xformOp:translate = (2, 3, 0)
    float xformOp:rotateZ = 90
    uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:rotateZ"]
    def Xform "strong" (references = @{HANGING}@
                        instanceable = true) {{}}
    def Xform "weak" (references = @{HANGING}@) {{
        double3 xformOp:translate = (0, 1, 0)
        uniform token[] xformOpOrder = ["xformOp:translate"]
        over "Anatomy" {{
            over "Bones" {{
                over "torso" {{
                    def SinewContactShape "chest" {{
                        double3 sinew:position = (0, 0.3, 0)
                        double3 sinew:size = (0.15, 0, 0)
                    }}
                }}
            }}
            over "Muscles" {{
                over "bifemsh_r" {{
                    double sinew:maxIsometricForce = 5
                }}
            }}
        }}
    }}
}}
def Sphere "ball" (apiSchemas = ["PhysicsRigidBodyAPI", "PhysicsCollisionAPI"]) {{
    double radius = 0.1
    double3 xformOp:translate = (1, 2.93, 1.9)
    uniform token[] xformOpOrder = ["xformOp:translate"]
}}
def Cube "deck" (apiSchemas = ["PhysicsCollisionAPI"]) {{
    double size = 4
    double3 xformOp:translate = (-10, 0, -1)
    uniform token[] xformOpOrder = ["xformOp:translate"]
}}
def Cube "rink" (apiSchemas = ["PhysicsCollisionAPI", "MaterialBindingAPI"]) {{
    double size = 4
    rel material:binding:physics = </ice>
    double3 xformOp:translate = (-5, 0, -1)
    uniform token[] xformOpOrder = ["xformOp:translate"]
}}
def Cube "puck" (apiSchemas = ["PhysicsRigidBodyAPI", "PhysicsCollisionAPI", "MaterialBindingAPI"]) {{
    double size = 0.1
    rel material:binding:physics = </ice>
    vector3f physics:velocity = (1, 0, 0)
    double3 xformOp:translate = (-6, 1.5, 1.05)
    uniform token[] xformOpOrder = ["xformOp:translate"]
}}
"""


class TestAnOpenWorld:
    @pytest.fixture(scope="class")
    @classmethod
    def opened(cls, tmp_path_factory):
        path = tmp_path_factory.mktemp("stage") / "my gym.usda"
        path.write_text(STAGE)
        humans = {"ann": HumanCfg(position=(-10, -1, 1), heading=math.pi / 2), "faller": HumanCfg(position=(9, 0, 20))}
        with open_world(path, humans, copies=2, spacing=1.0, device="cpu") as world:
            yield world
        assert path.read_text() == STAGE

    @pytest.fixture
    def world(self, opened):
        for human in opened.humans.values():
            human.excite({})
        opened.reset()
        return opened

    def test_a_human_stands_where_its_prim_does(self, world):
        body = load_body(HANGING)
        bones = frame((0, 0, 0), body.ground_rotation) @ bone_frames(body, body.default_pose)
        x, y, z = bones[body.bone_index["toes_r"], :3, 3]
        for name, origin in (("strong", 2), ("weak", 1)):
            found = world.humans[name].position("toes_r").numpy()
            assert found == pytest.approx(np.tile([origin - y, 3 + x, z], (2, 1)), abs=2e-3)

    def test_each_body_is_driven_by_its_own_muscle_prims(self, world):
        strong, weak = world.humans["strong"], world.humans["weak"]
        for human in (strong, weak):
            human.excite({"bifemsh_r": [1.0, 0.0]})
        world.step(0.3)
        assert strong.activation("bifemsh_r").tolist() == pytest.approx([1, 0], abs=0.06)
        body = load_body(HANGING)
        pose = body.default_pose
        for name in strong.coordinates:
            pose[body.coordinate_index[name]] = strong.angle(name)[0]
        arms = path_geometry(body, pose[None])[1][0, :, body.coordinate_index["knee_angle_r"]]
        assert strong.moment("knee_angle_r")[0] == pytest.approx(strong.force()[0].numpy() @ arms, rel=0.05)
        assert weak.force("bifemsh_r")[0] < 8 and strong.force("bifemsh_r")[0] > 100
        assert (
            strong.angle("knee_angle_r")[0] < min(strong.angle("knee_angle_r")[1], weak.angle("knee_angle_r")[0]) - 0.3
        )

    def test_an_outside_torque_accelerates_the_knee_as_the_mass_matrix_says(self, world):
        body, human = load_body(HANGING), world.humans["strong"]
        human.apply_torque("knee_angle_r", [0.0, -10.0])
        world.step()
        free = [body.coordinate_index[name] for name in ("knee_angle_r", "ankle_angle_r")]
        inertia = mass_matrix(body, body.default_pose)[np.ix_(free, free)]
        gained = human.speed("knee_angle_r").diff().item()
        # The simulation adds a little inertia to each joint, to keep muscles stable.
        assert gained == pytest.approx(np.linalg.solve(inertia, [-10.0, 0.0])[0] * world.dt, rel=0.2)

    def test_outside_forces_equal_to_each_bones_weight_cancel_gravity(self, world):
        human = world.humans["faller"]
        for bone in load_body("walker").bones:
            human.apply_force(bone.name, [[0, 0, 0], [0, 0, 9.81 * bone.mass]])
        world.step(0.3)
        assert human.position("pelvis")[:, 2].diff().item() == pytest.approx(9.81 * 0.3**2 / 2, rel=0.03)

    def test_a_contact_shape_added_in_the_stage_stops_a_ball(self, world):
        impulse, ball = 0.0, world.props["ball"]
        for _ in range(40):
            world.step()
            impulse += world.humans["weak"].contact_force("torso")[0, 2].item() * world.dt
        mass = 1000 * 4 / 3 * math.pi * 0.1**3
        assert impulse < -1
        assert -impulse == pytest.approx(mass * (ball.velocity()[0, 2].item() + 9.81 * world.time), rel=0.05)

    def test_a_prop_keeps_its_velocity_and_a_material_from_another_root(self, world):
        world.step(0.3)
        assert world.props["puck"].position().numpy() == pytest.approx(np.tile([-5.7, 1.5, 1.05], (2, 1)), abs=0.01)

    def test_a_human_walks_on_a_raised_deck_which_bears_its_weight(self, world):
        human, loads = world.humans["ann"], []
        human.walk(1.2)
        for _ in range(200):
            world.step()
            loads.append(human.contact_force()[:, 2])
            assert torch.allclose(sum(map(human.contact_force, ("calcn_r", "calcn_l"))), human.contact_force())
        assert torch.stack(loads).mean() == pytest.approx(9.81 * load_body("walker").mass, rel=0.1)
        assert human.position("pelvis").numpy() == pytest.approx(np.tile([-10, 0.2, 1.92], (2, 1)), abs=0.35)
        world.reset()
        assert human.position("pelvis").numpy() == pytest.approx(np.tile([-10, -1, 1.92], (2, 1)), abs=0.1)

    @pytest.mark.parametrize(
        ("call", "message"),
        [
            (lambda world: world.humans["anne"], "Closest: ann"),
            (lambda world: world.humans["ann"].excite({"soleus": 1}), "no muscle soleus. Closest: soleus_"),
            (lambda world: world.humans["ann"].excite([0.5] * 3), r"shape \(2, 22\)"),
            (lambda world: world.humans["ann"].apply_torque("knee_angle_r", math.nan), "must be finite"),
            (lambda world: world.humans["ann"].apply_force("femur", (1, 0, 0)), "no bone femur"),
            (lambda world: world.humans["ann"].walk(speed=9), "speed 9: must be from"),
            (lambda world: world.humans["ann"].save("ann.mp4"), "nothing is recorded"),
            (lambda world: world.step(-1), "must be above 0"),
            (lambda world: open_world(humans={"bob": HumanCfg()}).__enter__(), "open already"),
        ],
    )
    def test_a_bad_call_is_refused_and_the_world_goes_on(self, world, call, message):
        with pytest.raises(SinewError, match=message):
            call(world)
        world.step()
        assert world.humans["ann"].force().isfinite().all()


def test_the_bones_contact_forces_add_up_to_the_weight_and_the_friction_of_a_lying_body():
    with open_world(humans={"ann": HumanCfg("legs")}, device="cpu") as world:
        ann, weight = world.humans["ann"], 9.81 * load_body("legs").mass
        world.step(3)
        ann.apply_force("pelvis", (60, -80, 0))
        forces = []
        for _ in range(200):
            world.step()
            forces.append(torch.cat([ann.contact_force(), sum(map(ann.contact_force, ann.bones))]))
        assert torch.stack(forces).mean(dim=0).numpy() == pytest.approx(np.tile([-60, 80, weight], (2, 1)), abs=9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("junk", "not readable as USD"),
        (HEADER + 'def Cube "box" {}', "holds no human"),
        (HEADER.replace('"Z"', '"Y"') + WALKER % "", "upAxis is Y, and must be Z"),
        (HEADER + 'def Xform "ann" (references = @gone.usda@) {}', "gone.usda"),
        (
            HEADER + WALKER % 'float3 xformOp:scale = (2, 2, 2)\nuniform token[] xformOpOrder = ["xformOp:scale"]',
            "/ann: a body can be moved and turned, but not scaled",
        ),
        (
            HEADER + WALKER % 'over "Anatomy" {\nover "Muscles" {\nover "soleus" {\ndouble sinew:x = 1\n}\n}\n}',
            "stage.usda, /ann/Anatomy/Muscles/soleus: overrides no part",
        ),
    ],
)
def test_a_broken_stage_is_refused(tmp_path, text, message):
    (tmp_path / "stage.usda").write_text(text)
    with pytest.raises(SinewError, match=message), open_world(tmp_path / "stage.usda"):
        pass
