"""Programs as a user of commit 6c66352 wrote them, with its import paths and members. Do not update them."""

import dataclasses
import importlib

import pytest
import torch


def released(path):
    """``module:name``, imported as the program's own ``from module import name`` would."""
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


def test_a_walk_is_opened_retuned_and_given_another_policy():
    walking = importlib.import_module("sinew_tasks.locomotion.walking")
    policies = importlib.import_module("sinew_tasks.locomotion.policy")
    run_walk = released("sinew_tasks.locomotion.trace:run_walk")
    run = released("sinew_tasks.launch:Run")(None, "walker", 2, 9.0, 5, "cpu")
    settings = released("sinew_tasks.locomotion.settings:settings_of")(run, speed=1.1)
    assert settings == walking.WalkSettings("walker", None, 2, 5, "cpu", 1.1)

    with walking.open_walk(dataclasses.replace(settings, cpg_frequency=1.1, phase_mode="footsteps")) as first:
        assert first.env.cfg.actions.cpg.phase_mode == "footsteps"
        assert first.drive.frequency_scale.tolist() == pytest.approx([1.1, 1.1])
        assert "knee_angle_r" in first.drive.gait.angles
        walk = walking.Walk(first.env, policies.load_walk_policy(policies.shipped_policy(first.body), first.body))
        trace, recording = run_walk(walk, 2.0, record=True, lab=True)
        assert walk.step().tolist() == [False, False]
        assert walk.poses().shape == recording.poses.shape[1:] and walk.state().shape == (2, 15)
    assert trace.of(trace.up[-1]).figures()["speed_mean"] == pytest.approx(1.1, abs=0.25)
    assert released("sinew_tasks.locomotion.comparison:compare")(trace).gait == "walking"
    assert policies.load_walk_policy(None, first.body).network(torch.zeros(1, 117)).shape == (1, 45)


def test_a_skill_of_ones_own_is_given_a_face():
    performing, task = importlib.import_module("sinew_tasks.skills.performing"), "Sinew-Gaze-v0"
    cfg, refinement = performing.performing_cfg(task, released("sinew_tasks.launch:Run")(num_envs=1, device="cpu"))
    expressing = released("sinew_tasks.sight.mdp.expressing:Expressing")

    class Smiling(released(str(cfg.commands.skill.class_type)), expressing):
        def draw(self, instances):
            super().draw(instances)
            self.smile = self.excitations_of({"joy": 0.8})

    cfg.commands.skill.class_type = Smiling
    with performing.open_skill(task, cfg, refinement) as performance:
        performance.reset(3)
        recording = performance.run(0.1, True)
        assert performance.skill.smile.max() > 0.3 and len(performance.skill.mover.pools) == 6
        assert recording.face is not None and performance.figures()["fell"] == 0


def test_a_task_gives_rl_games_its_network(tmp_path):
    pupil = released("sinew_tasks.games.recipes:Pupil")(facts={"muscles": []}, standardise=False)
    assert (pupil.facts, pupil.teacher) == ({"muscles": []}, None)
    recipe = released("sinew_tasks.games.recipes:ppo_recipe")(name="mine", pupil="mine:pupil")
    assert recipe["params"]["network"]["func"] == "mine:pupil"
