import json
import sys

import numpy as np
import pytest
import torch

from sinew.cli.sketch_train import command
from sinew.errors import SinewError
from sinew.files import CONFIG
from sinew.vision.sketch.doodle import training
from sinew.vision.sketch.doodle.demonstrations import demonstrate, random_strokes
from sinew.vision.sketch.doodle.network import load_network
from sinew.vision.sketch.doodle.paper import REST, STEP_PENALTY, Paper, action_of, reference_of_strokes


def test_rewards_follow_the_appendix():
    reference = reference_of_strokes([np.array([(0.1, 40.5 / 84), (0.9, 40.5 / 84)])])
    paper = Paper(np.stack([reference] * 5), np.array([(20, 40)] * 5))
    paper.step(torch.full((5,), action_of(5, 0, True)))
    moves = [(5, 0, True), (2, 0, True), (-5, 0, True), (3, 3, False), (0, 0, False)]
    before, rewards = paper.error(), paper.step(torch.tensor([action_of(*move) for move in moves]))
    assert rewards.tolist() == pytest.approx([1, 0.4 - STEP_PENALTY, 0, -STEP_PENALTY, 0], abs=0.02)
    assert paper.gain == pytest.approx(before - paper.error(), abs=1e-4)
    assert paper.stuck.tolist() == [False, False, False, False, True]


def test_the_pen_stops_at_the_edge():
    paper = Paper(np.zeros((1, 84, 84), np.float32), np.array([(82, 1)]))
    assert paper.step(torch.tensor([action_of(5, -5, True)])) < 0
    assert paper.pen.tolist() == [[83, 0]]


def test_imagining_an_action_foretells_it_and_leaves_no_mark():
    paper = Paper(reference_of_strokes([np.array([(0.1, 0.5), (0.9, 0.5)])])[None], np.array([(20, 42)]))
    action, before = torch.tensor([action_of(5, 0, True)]), paper.observe()
    reward, seen = paper.imagine(action)
    assert paper.observe().equal(before)
    assert paper.step(action).equal(reward)
    assert paper.observe().equal(seen)


def test_a_demonstration_draws_its_strokes():
    random = np.random.default_rng(0)
    strokes = random_strokes(random, 5)
    paper = Paper(reference_of_strokes(strokes)[None], np.array([(0, 0)]))
    blank, (_, actions) = paper.error(), demonstrate(strokes, (0, 0), random)
    for action in actions:
        paper.step(torch.tensor([action]))
    assert paper.error() < 0.15 * blank
    assert actions[-1] == REST


def test_training_leaves_out_held_out_categories_and_writes_an_agent(tmp_path, monkeypatch, capfd):
    records = [{"word": word, "drawing": [[[0, 9], [0, 5]]]} for word in ("house", "mug", "line")]
    (source := tmp_path / "a.ndjson").write_text("\n".join(map(json.dumps, records)))
    given, q_learn = [], training.q_learn
    monkeypatch.setattr(training, "q_learn", lambda *args: (given.extend(args[2]), q_learn(*args)))
    monkeypatch.setattr(training, "PENS", 4)
    monkeypatch.setattr(training, "EPISODE_STEPS", 2)
    command(tmp_path / "a.safetensors", updates=3, frames=48, quickdraw=source, json=True)
    assert len(given) == 1
    assert sys.float_info.min / 2 > 0, "The command left the process flushing denormals."
    assert "reward_share" in json.loads(capfd.readouterr().out)
    load_network(tmp_path / "a.safetensors")


def test_another_tasks_policy_is_refused():
    with pytest.raises(SinewError, match="not a pen agent"):
        load_network(CONFIG / "policies" / "walker.safetensors")
