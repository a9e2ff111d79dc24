"""The course, the judge and the settings of sit-to-stand. Nothing here starts the simulator."""

import pytest
import torch

from sinew.behaviors.rising import stage_at
from sinew.errors import SinewError
from sinew_tasks.launch import Run
from sinew_tasks.skills.rollout import skill_cfg
from sinew_tasks.skills.sit_to_stand.chair import EDGE, HEIGHTS, SLAB, chair_pieces
from sinew_tasks.skills.sit_to_stand.score import SittingScore

SITTING = {"seconds": 0.6, "load": 0.7, "tilt": 0.1, "bend": 1.6, "speed": 0.0, "shuffle": 0.0}
EPISODE = {
    "sit": SITTING,
    "rise": SITTING | {"load": 0.0, "tilt": 0.7, "speed": 0.5},
    "stand": SITTING | {"load": 0.0, "bend": 0.1},
    "lower": SITTING | {"load": 0.0, "tilt": 0.7, "speed": 0.08},
    "rest": SITTING,
}


def follow(score, **changes):
    for name, phase in EPISODE.items():
        seconds, *measures = (phase | changes.get(name, {})).values()
        for _ in range(round(seconds / 0.05)):
            score.note(*torch.tensor(measures)[:, None])
    return {name: each.item() for name, each in score.outcome().items()}


def test_a_good_episode_succeeds_and_lands_at_its_speed_before_contact():
    outcome = follow(SittingScore(1, 0.05, "cpu"))
    assert outcome["success"]
    assert [outcome["landing_speed"], outcome["seconds_upright"]] == pytest.approx([0.08, 0.6])


@pytest.mark.parametrize(
    "fault",
    [
        {"sit": {"load": 0.1}},
        {"stand": {"bend": 0.4}},
        {"stand": {"tilt": 0.4}},
        {"stand": {"load": 0.05}},
        {"stand": {"seconds": 0.2}},
        {"stand": {"shuffle": 0.03}},
        {"lower": {"speed": 0.3}},
        {"rest": {"load": 0.1}},
        {"rest": {"tilt": 0.4}},
        {"rest": {"seconds": 0.2}},
    ],
    ids=str,
)
def test_one_fault_fails_an_episode_and_not_the_next(fault):
    score = SittingScore(1, 0.05, "cpu")
    assert not follow(score, **fault)["success"]
    score.forget(torch.tensor([0]))
    assert follow(score)["success"]


def test_a_rise_leans_first_and_ends_over_the_feet():
    stage = stage_at(torch.linspace(0.0, 1.0, 101), torch.tensor(-0.15))
    assert stage.center[[0, -1]].tolist() == pytest.approx([-0.15, 0.0])
    assert (stage.center.diff() > -1e-6).all()
    assert stage.bow[stage.knees > 0][0] > 0.7
    assert stage.seated[stage.knees > 0.02].max() == 0
    assert [each[-1].item() for each in (stage.knees, stage.ankles, stage.bow)] == pytest.approx([1, 1, 0], abs=1e-5)


def test_the_drawn_chair_has_the_colliders_seat_and_reaches_the_floor():
    seat, *rest = chair_pieces()
    assert [2 * each for each in seat.size] == pytest.approx(SLAB)
    assert sum(each.position[2] - each.size[2] < EDGE[2] - HEIGHTS[1] for each in rest) == 4


@pytest.mark.parametrize(
    "setting", ["seat_height=45", "seat_heights=0.1,0.5", "seat_heights=0.5", "rise_time=0", "sit_time=nan"]
)
def test_a_bad_setting_is_refused(setting):
    with pytest.raises(SinewError, match=setting.partition("=")[0]):
        skill_cfg("Sinew-SitToStand-v0", Run(settings=(setting,)))[0].validate_config()
