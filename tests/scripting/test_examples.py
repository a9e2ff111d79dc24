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


def test_the_errand_is_done_and_its_scene_is_saved(example, tmp_path):
    assert set(example("errand").main(tmp_path, film="scene.png").values()) == {"done"}
    scene = load_recording(tmp_path / "scene.usd")
    (box,) = (each.poses[:, 0, :3] for each in scene.props if each.name == "box")
    assert np.linalg.norm(box[-1, :2] - (4.0, 2.0)) < 0.1 < np.linalg.norm(box[0, :2] - (4.0, 2.0))
    assert scene.face.excitations[-1].max() > 0.3 and (tmp_path / "human.glb").stat().st_size > 1e6


def test_the_robot_takes_the_box_from_the_human(example):
    figures = example("handover").main()
    assert figures["box_height"] > 0.9 and figures["metres_from_the_human"] > 1.0


def test_a_stiffer_ankle_exoskeleton_gives_more_and_spares_the_soleus(example, tmp_path):
    figures = list(example("ankle_exoskeleton").main(seconds=4.0, each=4, output=tmp_path / "cost.png").values())
    assert all(each["upright"] >= 0.75 and 200 < each["joules_per_metre"] < 450 for each in figures)
    assert figures[0]["device_newton_metres"] == 0 < abs(figures[-1]["device_newton_metres"])
    assert figures[-1]["soleus_newtons"] < 0.8 * figures[0]["soleus_newtons"] and (tmp_path / "cost.png").exists()


def test_the_random_kitchens_keep_to_their_ranges_and_a_body_finds_its_way_in_them(example, tmp_path):
    kitchens = example("kitchens")
    sizes = [kitchens.make_kitchen(tmp_path / f"{seed}.usda", seed).sizes for seed in range(40)]
    for name, (low, high) in {"width": (0.15, 0.4), "mass": (0.5, 5), "table": (0.6, 1.1), "seat": (0.4, 0.55)}.items():
        values = [each[name] for each in sizes]
        assert low <= min(values) and max(values) <= high and np.ptp(values) > 0.8 * (high - low)
    assert kitchens.main(seed=0, count=4, go_to=True, body="legs")["arrived"] >= 0.75
