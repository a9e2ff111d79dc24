import pytest
import torch

from sinew import SinewError
from sinew_tasks.launch import Run
from sinew_tasks.sight.goalkeep import kicks
from sinew_tasks.skills.rollout import open_skill, skill_cfg

TASK = "Sinew-Goalkeep-v0"


def test_open_eyes_block_a_shot_that_covered_ones_let_in():
    run = Run(num_envs=2, seed=3, device="cpu", settings=("shots=1", "target=0.6,1.5", "flight=0.9,0.9"))
    with open_skill(TASK, *skill_cfg(TASK, run)) as rollout:
        rollout.skill.retina.covered[1] = True
        recording, outcome = rollout.run(3.2, record=True), rollout.skill.outcome()
    assert outcome["success"].tolist() == outcome["by_hand"].tolist() == [1, 0]
    assert outcome["shots"].tolist() == [1, 1] and not outcome["fallen"].any()
    (ball,) = (prop.poses[..., :3] - recording.origins for prop in recording.props if prop.name == "ball")
    missed = ball[:, 1]
    assert missed[abs(missed[:, 0]).argmin(), 1:] == pytest.approx([0.6, 1.5], abs=0.07)
    assert missed[-1, 0] < kicks.GOAL_LINE < ball[:, 0, 0].min()


def test_shots_cover_all_that_is_reachable_evenly():
    torch.manual_seed(0)
    _, across, up = kicks.sample_crossings(20_000, 0.8, "cpu").T
    assert [across.min(), across.max(), up.min(), up.max()] == pytest.approx([-0.97, 0.97, 0.8, 2.16], abs=0.02)
    near, far = (((across - y).abs() < 0.15) & ((up - 1.36).abs() < 0.3) for y in (0.0, 0.7))
    assert far.sum() / near.sum() == pytest.approx(1, abs=0.1)


def test_a_ball_that_is_still_rolling_towards_the_goal_is_not_kept_out():
    place = torch.tensor([[0.5, 0.0, 0.11]] * 4)
    velocity = torch.tensor([[-1.0, 0, 0], [1, 0, 0], [-1, 3, 0], [0.1, 0, 0]])
    spin = torch.tensor([[0.0, 0, 0]] * 3 + [[0, -20, 0]])
    assert kicks.bound_for_goal(place, velocity, spin).tolist() == [True, False, False, True]


@pytest.mark.parametrize("setting", ["flight=0.1,1", "shots=0", "reach=3"])
def test_a_setting_out_of_range_is_refused(setting):
    with pytest.raises(SinewError, match=setting.partition("=")[0]):
        skill_cfg(TASK, Run(settings=(setting,)))[0].validate_config()
