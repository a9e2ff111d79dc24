"""Bodies against the floor and against themselves, on PhysX."""

import numpy as np
import pytest
import torch

from sinew.anatomy.importing import import_model
from sinew.anatomy.kinematics import frame, transform
from sinew.anatomy.rig.contact.segments import bone_points
from sinew.anatomy.usd import write_body
from sinew_tasks.scripting import HumanCfg, open_world

BODIES = ("walker", "legs", "human")
SHOVES = 250.0 * torch.tensor([[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])


def lowest_bones(human):
    """The height of each link's lowest point, by its first bone, (N,)."""
    poses, rig, lowest = human._body.link_poses().numpy(), human._rig, {}
    for link in rig.links:
        if len(points := bone_points(rig, link)):
            places = [frame(pose[:3], pose[3:]) for pose in poses[:, human._body.links[link]]]
            lowest[next(iter(link.bones))] = np.array([transform(place, points)[:, 2].min() for place in places])
    return lowest


def centre(human):
    return torch.stack([human.position(bone) for bone in ("pelvis", "tibia_r", "tibia_l")]).mean(dim=0)


def check_rest(world):
    """A shape may leave 1.5 mm of bone bare, and PhysX lets one that bears the body sink about as far again."""
    before = {name: centre(human) for name, human in world.humans.items()}
    borne = dict.fromkeys(world.humans, 0.0)
    for _ in range(100):
        world.step()
        borne = {name: borne[name] + world.humans[name].contact_force()[:, 2] / 100 for name in borne}
    for name, human in world.humans.items():
        assert (centre(human) - before[name]).norm(dim=1).max() < 0.02, name
        assert human.position("pelvis")[:, 2].max() < 0.5, name
        assert borne[name].numpy() == pytest.approx(9.81 * human._rig.body.mass, rel=0.05), name
        assert not {bone: each.min() for bone, each in lowest_bones(human).items() if each.min() < -0.004}, name


def test_an_imported_model_is_given_soles_and_shapes_and_rests_on_them(data, tmp_path):
    body = import_model(data / "motion" / "rajagopal_walk" / "subject_walk_scaled.osim")
    said = " ".join(note for note in body.approximations if note.startswith("contact: added"))
    assert all(word in said for word in ("heel and forefoot", "femur_r", "torso"))
    write_body(body, tmp_path / "subject.usdc")
    with open_world(humans={"it": HumanCfg(tmp_path / "subject.usdc")}, device="cpu") as world:
        world.step(6.0)
        check_rest(world)


class TestTheBuiltInBodies:
    @pytest.fixture(scope="class")
    @classmethod
    def world(cls):
        humans = {name: HumanCfg(name, position=(0.0, 4.0 * at, 0.0)) for at, name in enumerate(BODIES)}
        with open_world(humans=humans, copies=len(SHOVES), spacing=20.0, device="cpu") as world:
            yield world

    def test_a_limp_body_comes_to_rest_on_the_floor_whichever_way_it_falls(self, world):
        world.reset()
        for push, seconds in ((SHOVES, 0.3), (0 * SHOVES, 5.0)):
            for human in world.humans.values():
                human.apply_force("pelvis", push)
            world.step(seconds)
        check_rest(world)

    def test_so_does_one_that_is_tripped_as_it_walks(self, world):
        for human in world.humans.values():
            human.walk(1.3)
        world.reset()
        world.step(0.3)
        for human in world.humans.values():
            for side in "rl":
                human.apply_force(f"tibia_{side}", [-500.0, 0.0, 0.0])
        world.step(0.5)
        for human in world.humans.values():
            human.excite(0.0)
            for side in "rl":
                human.apply_force(f"tibia_{side}", [0.0, 0.0, 0.0])
        world.step(5.0)
        check_rest(world)

    def test_adducted_legs_stop_on_each_other(self, world):
        """Lifted off the floor, with up to 40 N m on each hip. Their own stops would let the two reach 60 degrees."""
        world.reset()
        torques = torch.tensor([10.0, 20.0, 30.0, 40.0])
        for step in range(50):
            for name, human in world.humans.items():
                human.apply_force("pelvis", [0.0, 0.0, 1.5 * 9.81 * human._rig.body.mass])
                for side in "rl":
                    human.apply_torque(f"hip_adduction_{side}", min(step / 20, 1.0) * torques)
                assert (human.position("talus_l") - human.position("talus_r"))[:, 1].min() > 0.05, name
            world.step(0.01)
        for name, human in world.humans.items():
            assert (human.angle("hip_adduction_r") + human.angle("hip_adduction_l")).max() < np.radians(10), name
            pressing = -sum(human.contact_force(bone)[:, 1] for bone in human.bones if bone.endswith("_r"))
            assert (pressing > 0.3 * torques).all(), name
