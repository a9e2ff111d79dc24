"""``Sinew-Track-v0``, in real PhysX."""

import numpy as np
import pytest
import torch

from sinew import SinewError
from sinew.anatomy.library import load_body
from sinew.formats.table import write_table
from sinew.motion.clips import load_clips
from sinew.motion.io.poses import poses_to_table
from sinew.motion.reference import MAX_JOINT_ERROR, MAX_PELVIS_ERROR, landmark_places, tracking_errors
from sinew.motion.signals import resample
from sinew_tasks.launch import Run, open_env, task_cfg
from sinew_tasks.rollout.play import evaluate

TRACK = "Sinew-Track-v0"


class TestOnTheShippedGaits:
    @pytest.fixture(scope="class")
    @classmethod
    def task(cls):
        with open_env(TRACK, task_cfg(TRACK, 5, 3, "cpu")) as env, torch.no_grad():
            yield env, env.command_manager.get_term("goal"), torch.zeros(5, env.action_manager.total_action_dim)

    def test_an_episode_starts_anywhere_in_the_state_of_its_clip_and_goes_on_with_it(self, task):
        env, goal, idle = task
        env.reset()
        first = goal.now()
        assert len(set(first.rows.tolist())) == 5
        assert (first.places - first.wanted.places).abs().max() < 1e-3
        env.step(idle)
        moved = goal.now().wanted.places - first.wanted.places
        assert (goal.now().places - goal.now().wanted.places).norm(dim=2).mean() < 0.25 * moved.norm(dim=2).mean()

    def test_a_limp_body_is_stopped_when_the_rule_says_so(self, task):
        env, goal, idle = task
        body, goal.cfg.random_start = goal.body.rig.body, False
        clip, origins = load_clips(body)[0]["slow"], env.scene.env_origins.numpy()
        env.reset()
        for step in range(1, 80):
            _, reward, failed, _, extras = env.step(idle)
            if failed[0]:
                break
            places = landmark_places(body, clip.landmarks, goal.body.poses(origins)[0])
            joints, pelvis = tracking_errors(places, resample(clip.times, clip.targets, np.array(step * env.step_dt)))
            assert goal.now().error[0] == pytest.approx(joints, abs=2e-3)
        assert 0.75 < max(joints / MAX_JOINT_ERROR, pelvis / MAX_PELVIS_ERROR) <= 1
        assert extras["log"]["Metrics/success_rate"] == 0 and reward[0] < 2 * env.step_dt


def test_each_clip_of_a_folder_is_judged_from_its_start_to_its_own_end(tmp_path):
    body = load_body("walker")
    clip = load_clips(body)[0]["easy"]
    for name, frames in (("brief", 14), ("long", 120)):
        write_table(poses_to_table(body, clip.times[:frames], clip.poses[:frames]), tmp_path / f"{name}.mot")
    figures = evaluate(TRACK, Run(body="walker", num_envs=4, device="cpu", settings=(f"clips={tmp_path}",)))
    assert figures["success_rate"] == 0.5 and 0.2 < figures["seconds_followed"] < 0.6


def test_a_body_that_cannot_stand_and_clips_that_are_not_there_are_refused():
    with pytest.raises(SinewError, match="two legs"):
        evaluate(TRACK, Run(body="neck"))
    with pytest.raises(SinewError, match="nowhere"):
        evaluate(TRACK, Run(settings=("clips=nowhere",)))
