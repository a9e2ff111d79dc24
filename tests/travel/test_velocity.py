"""The shipped walker on command, in real PhysX, from starts that training never saw."""

import numpy as np
import pytest
import torch

from sinew_tasks.locomotion.report import gait_figures
from sinew_tasks.locomotion.trace import run_walk
from sinew_tasks.travel import trials
from sinew_tasks.travel.agents.layout import network_layout
from sinew_tasks.travel.settings import VELOCITY, TravelSettings
from sinew_tasks.travel.travelling import open_travel

COUNT = 16


@pytest.fixture(scope="module")
def travel():
    with open_travel(VELOCITY, TravelSettings(num_envs=COUNT, seed=515, device="cpu", rough_start=True), 20) as opened:
        yield opened


def tried(travel, trial, seconds):
    return trial(travel, lambda lab=False: run_walk(travel, seconds, lab=lab)[0], seconds)


def test_one_policy_walks_and_runs_at_the_speed_asked_and_like_people(travel):
    outcome = tried(travel, trials.speeds, 7.0)
    assert outcome.figures["upright_fraction"] > 0.9
    assert outcome.figures["walking_error"] < 0.08
    assert outcome.figures["running_error"] < 0.15
    walking, running = (gait_figures(outcome.sections[name]) for name in ("Walking", "Running"))
    assert walking["flight_fraction"] < 0.01 < 0.1 < running["flight_fraction"]
    assert min(walking[f"r_{name}"] for name in ("hip", "knee", "vertical_force")) > 0.9
    assert min(running[f"r_{name}"] for name in ("hip", "knee")) > 0.8
    assert 2.5 < walking["cost_of_transport"] < 5


def test_it_stands_starts_and_stops(travel):
    assert tried(travel, trials.starts_and_stops, 12.0).succeeded.mean() > 0.8


def test_it_turns_either_way(travel):
    outcome = tried(travel, trials.turns, 7.0)
    assert outcome.figures["upright_fraction"] > 0.8
    assert outcome.figures["full_turn_error"] < 0.1


def test_it_rides_out_a_push_but_not_a_blow(travel):
    assert tried(travel, trials.pushes, 4.0).succeeded.mean() > 0.8
    travel.push([0.0, 200.0, 0.0])
    assert not run_walk(travel, 2.5)[0].up[-1].any()


def test_nothing_but_muscles_holds_it_up(travel):
    travel.set_goal(0.0)
    travel.drive.amplitude_scale[::2], travel.drive.reflex_scale[::2] = 0.0, 0.0
    travel.reset()
    up = run_walk(travel, 2.5)[0].up[-1]
    travel.drive.amplitude_scale[:], travel.drive.reflex_scale[:] = 1.0, 1.0
    assert up.tolist() == [False, True] * (COUNT // 2)


def test_each_taught_stride_mirrors_itself_half_a_cycle_on(travel):
    layout, drive = network_layout(travel.env), travel.drive
    phase = torch.linspace(0, np.pi, COUNT)
    blend = drive.reference.blend_at(torch.linspace(0.3, 3.0, COUNT), 1.0 * (torch.arange(COUNT) > 9))
    now, later = (drive.reference.at(each, blend) for each in (phase, phase + np.pi))
    assert later.angles[:, layout["opposites"]] == pytest.approx(now.angles, abs=0.03)
    mirrored = later.feet.view(-1, 2, 3).flip(1) * torch.tensor([1, -1, 1])
    assert mirrored == pytest.approx(now.feet.view(-1, 2, 3), abs=0.02)
    assert blend.sum(dim=1) == pytest.approx(torch.ones(COUNT))


def test_a_bad_action_restarts_that_instance_alone(travel):
    travel.set_goal(1.0)
    travel.reset()
    actions = torch.zeros(COUNT, travel.drive.action_dim)
    actions[3, 2] = torch.nan
    observations, _, ended, *_ = travel.env.step(actions)
    assert ended.nonzero().flatten().tolist() == [3]
    assert observations["policy"].isfinite().all()
