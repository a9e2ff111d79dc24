import pytest
import torch

from sinew import SinewError
from sinew.files import CONFIG
from sinew.vision import trials
from sinew.vision.chair import Chair
from sinew.vision.eyes import Eyes
from sinew.vision.network import load_network, save_network
from sinew.vision.retina import Layout, RayCaster
from sinew.vision.scene import Scene, box, sphere
from sinew.vision.training import UNSEEN, evaluate, train

ORANGE = (1.0, 0.35, 0.05)
SKULL = torch.tensor([[0.0, 0, 1.5, 0, 0, 0, 1]])


def watch(shapes, steps=60, cover=None, **options):
    caster, eyes = RayCaster(Scene(shapes), options.get("layout")), Eyes(**options)
    if cover is not None:
        caster.covered[0, cover] = True
    for _ in range(steps):
        gaze = eyes.step(SKULL, torch.zeros(1, 3), caster(eyes.poses(SKULL)))
    return gaze


def test_saccades_keep_to_the_human_main_sequence():
    made = trials.saccades(5, "cpu")
    assert made["peak_speed"] == pytest.approx(trials.human_peak_speed(made["amplitude"]), rel=0.25)
    assert made["miss"].max() < 1


def test_pursuit_keeps_up_at_20_degrees_a_second():
    assert trials.pursuit(2, "cpu") == pytest.approx(1, abs=0.1)


def test_the_reflex_holds_gaze_in_the_dark():
    assert trials.reflex(2.0, "cpu") == pytest.approx(1, abs=0.05)


def test_gaze_stays_on_a_moving_ball_from_a_swaying_head():
    assert trials.sway(2, "cpu", seconds=1.5).max() < 2


def test_a_shot_s_arrival_is_known_in_time():
    assert trials.shots(3, "cpu")[0.4].max() < 0.1


def test_covered_eyes_find_nothing():
    made = trials.saccades(2, "cpu", covered=True)
    assert made["amplitude"].isnan().all()
    assert made["miss"] == pytest.approx([2, 36], abs=0.1)


@pytest.mark.parametrize(
    ("options", "slack"), [({}, 0.1), ({"radius": 0.11, "cover": 0}, 0.1), ({"layout": Layout(69, 36)}, 0.2)]
)
def test_distance_comes_from_disparity_or_from_size(options, slack):
    gaze = watch([sphere(0.11, color=ORANGE, position=(3, 0.8, 1.2))], **options)
    assert gaze.seen.all()
    assert gaze.target[0] == pytest.approx([3, 0.8, 1.2], abs=slack)


def test_a_ball_is_preferred_to_shapes_of_its_color_and_to_other_balls():
    rod, large = box((0.1, 0.1, 0.8), color=ORANGE, position=(3, 0, 1.5)), (3, -0.6, 1.5)
    others = [rod, sphere(0.3, color=ORANGE, position=large), sphere(0.11, color=(0.9, 0.1, 0.5), position=(3, 0.3, 1))]
    gaze = watch([*others, sphere(0.11, color=ORANGE, position=(3, 0.8, 1.8))], 80, radius=0.11)
    assert gaze.target[0] == pytest.approx([3, 0.8, 1.8], abs=0.05)


def test_a_reset_touches_only_its_instances():
    chair = Chair(2, UNSEEN, "cpu", 0.11, 3.0)
    for _ in range(25):
        chair.step(chair.home + torch.tensor([3, 1, 0.5]))
    before = chair.eyes.rotations.clone()
    chair.eyes.reset(torch.tensor([0]))
    assert chair.eyes.tracker.known.tolist() == [False, True]
    assert chair.eyes.rotations[0].tolist() == [[0, 0, 0, 1]] * 2
    assert torch.equal(chair.eyes.rotations[1], before[1])


def test_a_short_training_learns_to_find_balls_in_unseen_scenes(tmp_path):
    save_network(train(480, seed=1), tmp_path / "net.safetensors")
    assert evaluate(load_network(tmp_path / "net.safetensors"), 64)["found"] > 0.6


@pytest.mark.parametrize(
    "bad",
    [
        lambda: Eyes(color=(255, 90, 0)),
        lambda: Eyes(radius=-1),
        lambda: Eyes(dt=0),
        lambda: Eyes(network=CONFIG / "policies" / "walker.safetensors"),
        lambda: Eyes().step(SKULL, torch.zeros(1, 3), torch.zeros(1, 2, 100, 3)),
        lambda: Eyes(2).step(SKULL, torch.zeros(1, 3)),
    ],
)
def test_bad_input_is_refused(bad):
    with pytest.raises(SinewError):
        bad()
