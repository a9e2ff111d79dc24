"""The verbs, judged by where things end up."""

import numpy as np
import pytest
import torch

from sinew import HumanCfg, SinewError, open_world
from sinew.files import ASSETS

KITCHEN = ASSETS / "scenes" / "kitchen.usda"
BY_THE_BOX = (3.2, -1.1, 0.0)


def is_up(human):
    return bool((human.position("pelvis")[:, 2] > 0.8).all())


class TestInTheKitchen:
    @pytest.fixture(scope="class")
    @classmethod
    def opened(cls):
        with open_world(KITCHEN, {"ann": HumanCfg("human", BY_THE_BOX)}, copies=2, device="cpu") as world:
            yield world

    @pytest.fixture
    def world(self, opened):
        opened.humans["ann"].stand()
        opened.reset()
        return opened

    def test_each_copy_touches_its_own_point_while_the_head_looks_elsewhere(self, world):
        ann, points = world.humans["ann"], torch.tensor([[3.65, -1.35, 1.3], [3.6, -0.85, 1.1]])
        looking, reaching = ann.look_at([(4.2, -0.1, 1.6), (4.2, -2.1, 1.6)]), ann.reach(points)
        assert world.wait(reaching).all() and looking.succeeded.all(), (reaching, looking)
        tips = torch.stack([ann.position("distph2_r")[0], ann.position("distph2_l")[1]])
        assert (tips - points).norm(dim=1).max() < 0.05
        turns = sum(ann.angle(name) for name in ann.coordinates if name.startswith("yaw"))
        assert turns[0] > 0.3 and turns[1] < -0.3

    @pytest.mark.parametrize(
        ("verb", "target", "reason"),
        [
            ("pick_up", "chair", "chair is no loose rigid body"),
            ("put_down", (4.0, 2.0, 0.9), "it holds nothing"),
            ("sit", "box", "box has no seat"),
            ("go_to", (4.0, 2.0), "there is no way to (4.00, 2.00)"),
            ("reach", (6.0, -1.1, 1.0), "out of reach"),
            ("look_at", (0.0, -1.1, 1.6), "beyond the turn of its head"),
        ],
    )
    def test_what_cannot_be_done_fails_with_a_reason_and_leaves_it_standing(self, world, verb, target, reason):
        action = getattr(ann := world.humans["ann"], verb)(target)
        assert not world.wait(action).any() and reason in action.reason
        world.step(0.5)
        assert is_up(ann)

    def test_a_bad_target_is_refused_at_once(self, world):
        ann = world.humans["ann"]
        for order, message in (
            (lambda: ann.pick_up("boxx"), "boxx is not in the stage. Closest: box"),
            (lambda: ann.sit((1, 1, 0.4)), "has no shape that collides"),
            (lambda: ann.look_at(["box"] * 3), "one for each of the 2 copies"),
            (lambda: ann.go_to((1, float("nan"))), "must be finite"),
            (lambda: ann.express({"jooy": 1}), "joy"),
            (lambda: world.wait(ann.stand), "wait takes what a verb returns"),
        ):
            with pytest.raises(SinewError, match=message):
                order()

    @pytest.mark.parametrize("seconds", [1.5, 5.2])
    def test_an_order_interrupts_another_at_any_time(self, world, seconds):
        ann = world.humans["ann"]
        fetching = ann.pick_up("box")
        assert not world.wait(fetching, timeout=seconds).any() and not fetching.done
        standing = ann.stand()
        assert fetching.done and fetching.reason == "it was interrupted by stand"
        assert world.wait(standing).all() and is_up(ann)
        assert (ann.position("distph2_r")[:, 2] < 0.9).all()

    def test_interrupted_as_it_loosens_its_grip_it_lifts_the_box_again(self, world):
        ann, box = world.humans["ann"], world.props["box"]
        world.step(0.2)
        rested = box.position()
        assert world.wait(ann.pick_up(box)).all()
        placing = ann.put_down(rested - torch.tensor([0.0, 0.0, 0.11]))
        while not placing.done and ann._director.body.grip[0, -1] > 0.2:
            world.step(0.05)
        assert not placing.done and world.wait(ann.stand()).all()
        assert (box.position()[:, 2] > rested[:, 2] + 0.04).all()

    def test_it_stops_facing_the_heading_asked_for(self, world):
        ann = world.humans["ann"]
        assert world.wait(ann.go_to((2.9, -1.1), heading=[1.2, -1.2])).all()
        x, y, _ = (ann.position("femur_l") - ann.position("femur_r")).T
        assert torch.atan2(-x, y).tolist() == pytest.approx([1.2, -1.2], abs=0.2)

    def test_only_the_hands_friction_holds_a_box_and_the_feet_bear_its_weight(self, world):
        ann, box = world.humans["ann"], world.props["box"]
        world.step(1.0)
        alone, rested = ann.ground_force()[:, 2], box.position()[:, 2]
        assert world.wait(ann.pick_up(box)).all()
        world.step(1.0)
        mass = box._asset.data.body_mass.torch[0].item()
        assert (ann.ground_force()[:, 2] - alone).tolist() == pytest.approx([9.81 * mass] * 2, abs=6)
        held = box.position()[:, 2]
        assert (held > rested + 0.04).all()
        ann.excite(0.0)
        world.step(0.6)
        assert (box.position()[:, 2] < held - 0.04).all()


OBSTACLES = """#usda 1.0
(
metersPerUnit = 1
upAxis = "Z"
)
def Cube "floor" (apiSchemas = ["PhysicsCollisionAPI"]) {
    double3 xformOp:translate = (0, 0, 0.5)
    float xformOp:rotateY = -3
    float3 xformOp:scale = (12, 12, 0.5)
    uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:rotateY", "xformOp:scale"]
}
def Cube "wall" (apiSchemas = ["PhysicsCollisionAPI"]) {
    double3 xformOp:translate = (2.5, 0, 1.5)
    float3 xformOp:scale = (0.1, 0.8, 1)
    uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:scale"]
}
"""


@pytest.mark.parametrize(("body", "degrees"), [("walker", 0), ("legs", 3), ("human", 3)])
def test_any_body_goes_round_a_wall_on_a_raised_floor_that_may_slope(body, degrees, tmp_path):
    (stage := tmp_path / "ramp.usda").write_text(OBSTACLES.replace("= -3", f"= {-degrees}"))
    places = np.column_stack([np.full(8, 5.0), np.linspace(-0.7, 0.7, 8)])
    with open_world(stage, {"ann": HumanCfg(body, (0, 0, 1))}, copies=8, spacing=30.0, device="cpu") as world:
        going = (ann := world.humans["ann"]).go_to(places)
        arrived = world.wait(going).numpy()
        assert arrived.sum() >= 5, going  # On a slope about one in ten falls.
        pelvis, places = ann.position("pelvis").numpy()[arrived], places[arrived]
        assert (
            np.linalg.norm(pelvis[:, :2] - places, axis=1).mean() < 0.2 and (pelvis[:, 2] > 1.8 + 0.08 * degrees).all()
        )
        if body != "human":
            with pytest.raises(SinewError, match="pick_up needs a whole body"):
                ann.pick_up("wall")


def test_a_human_with_no_order_stays_limp():
    with open_world(KITCHEN, {"ann": HumanCfg("human")}, device="cpu") as world:
        world.step(1.5)
        assert world.humans["ann"].position("pelvis")[0, 2] < 0.5 and not world.humans["ann"].excitation().any()
