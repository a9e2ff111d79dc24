"""The shipped walker on command, in real PhysX, from starts that training never saw."""

import pytest
import torch

from sinew.control.locomotion.tracking import ReferenceState
from sinew_tasks.launch import Run
from sinew_tasks.locomotion.comparison import compare
from sinew_tasks.locomotion.rollout import open_walk
from sinew_tasks.locomotion.trace import run_walk
from sinew_tasks.locomotion.velocity import trials

COUNT = 16


@pytest.fixture(scope="module")
def walk():
    with open_walk(Run(num_envs=COUNT, seed=515, device="cpu", rough_start=True)) as opened:
        yield opened


def tried(walk, trial, seconds):
    return trial(trials.Trial(walk, seconds, (0.3, 3.1)))


def test_one_policy_walks_and_runs_at_the_speed_asked_and_like_people(walk):
    outcome = tried(walk, trials.speeds, 7.0)
    assert outcome.rates["upright_fraction"] > 0.9
    assert outcome.figures["walking_error"] < 0.08
    assert outcome.figures["running_error"] < 0.15
    walking, running = (compare(outcome.sections[name]).figures for name in ("Walking", "Running"))
    assert walking["flight_fraction"] < 0.01 < 0.1 < running["flight_fraction"]
    assert min(walking[f"r_{name}"] for name in ("hip", "knee", "vertical_force")) > 0.9
    assert min(running[f"r_{name}"] for name in ("hip", "knee")) > 0.8
    assert 2.5 < walking["cost_of_transport"] < 5


def test_it_stands_starts_and_stops(walk):
    """Of 512, nearly all stay up and nine in ten also stand still, so of these 16 as few as 11 may."""
    rates = tried(walk, trials.starts_and_stops, 20.0).rates
    assert rates["upright_fraction"] > 0.9 and rates["success_rate"] > 0.65


def test_it_turns_either_way(walk):
    outcome = tried(walk, trials.turns, 7.0)
    assert outcome.rates["upright_fraction"] > 0.8
    assert outcome.figures["full_turn_error"] < 0.1


def test_it_rides_out_a_push_but_not_a_blow(walk):
    assert tried(walk, trials.pushes, 4.0).rates["success_rate"] > 0.8
    walk.push([0.0, 200.0, 0.0])
    assert run_walk(walk, 2.5)[0].up[-1].mean() < 0.2


def test_it_steps_to_catch_a_push_as_it_stands(walk):
    outcome = tried(walk, trials.standing_pushes, 15.0)
    assert outcome.rates["upright_fraction"] > 0.8
    assert outcome.figures["steps"] >= 1


def test_it_steps_backwards_sideways_and_round_on_the_spot(walk):
    outcome = tried(walk, trials.manoeuvres, 12.0)
    assert outcome.rates["upright_fraction"] > 0.9
    assert outcome.figures["speed_error"] < 0.08 and outcome.figures["turn_error"] < 0.15


def test_nothing_but_muscles_holds_it_up(walk):
    walk.set_goal(0.0)
    walk.controller.amplitude_scale[::2], walk.controller.reflex_scale[::2] = 0.0, 0.0
    walk.reset()
    up = run_walk(walk, 2.5)[0].up[-1]
    walk.controller.amplitude_scale[:], walk.controller.reflex_scale[:] = 1.0, 1.0
    assert up.tolist() == [False, True] * (COUNT // 2)


def test_each_reference_stride_mirrors_itself_half_a_cycle_on(walk):
    layout, library = walk.controller.describe(walk.controller.terms)["network"], walk.controller.library
    straight = library.reference[:, : library.walks + library.runs]
    now, later = (ReferenceState.of(half.flatten(0, 1)) for half in straight.chunk(2))
    assert later.angles[:, layout["opposites"]] == pytest.approx(now.angles, abs=0.03)
    assert later.feet.flip(1) * torch.tensor([1, -1, 1]) == pytest.approx(now.feet, abs=0.02)


def test_the_strides_that_are_blended_have_the_speed_that_is_asked(walk):
    speeds = torch.linspace(0.0, 3.0, COUNT)
    walk.set_goal(speeds)
    walk.reset()
    blend, library = walk.controller.cpg.blend, walk.controller.library
    assert blend.min() >= 0 and (blend > 1e-6).sum(dim=1).max() == 2
    assert blend.sum(dim=1) == pytest.approx(torch.ones(COUNT))
    assert blend @ library.speeds == pytest.approx(speeds, abs=1e-5)
    assert blend @ library.flight == pytest.approx(1.0 * (speeds > 2))


def test_a_bad_action_restarts_that_instance_alone(walk):
    walk.set_goal(1.0)
    walk.reset()
    actions = torch.zeros_like(walk.controller.action)
    actions[3, 2] = torch.nan
    observations, _, ended, *_ = walk.env.step(actions)
    assert ended.nonzero().flatten().tolist() == [3]
    assert observations["policy"].isfinite().all()
