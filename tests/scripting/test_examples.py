"""The examples in scripts/, made small."""

import importlib
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from sinew.render.usd.recording import load_recording


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "scripts")
    yield importlib.import_module
    if task := sys.modules.pop("custom_task", None):
        del gym.registry[task.TASK]


def test_the_crowd_walks_the_way_it_faces_and_kicks_its_balls(example, tmp_path):
    figures = example("crowd").main(copies=6, seconds=2.0, output=tmp_path / "ann.usdc")
    assert figures["ann"]["metres_along_x"] > 1.5
    assert figures["bob"]["metres_along_x"] < -1.0
    assert all(each["upright"] >= 0.5 and each["balls_kicked"] >= 0.5 for each in figures.values())
    recording = load_recording(tmp_path / "ann.usdc")
    travel = np.asarray(recording.poses)[:, :, recording.body.coordinate_index["pelvis_tx"]]
    assert np.median(travel[-1] - travel[0]) == pytest.approx(figures["ann"]["metres_along_x"], abs=0.15)


def test_the_weakened_muscle_pulls_less(example):
    figures = example("weak_muscle").main(strength=0.1, seconds=1.2)
    assert 0 < figures["weak"]["peak_newtons"] < 0.7 * figures["healthy"]["peak_newtons"]


def test_the_exoskeleton_straightens_the_standing_knee_and_spares_its_extensors(example):
    figures = example("knee_exoskeleton").main(seconds=1.5, copies=16)
    assert figures["without"]["device_newton_metres"] == 0 < figures["with"]["device_newton_metres"]
    assert figures["with"]["knee_degrees"] < figures["without"]["knee_degrees"]
    assert figures["with"]["vasti_newtons"] < figures["without"]["vasti_newtons"]


def test_the_custom_task_learns(example, tmp_path):
    figures = example("custom_task").main(iterations=12, output=tmp_path)
    assert figures["trained"] < 0.75 * figures["untrained"]
