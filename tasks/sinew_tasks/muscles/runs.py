"""What ``sinew play`` and ``sinew eval`` do with a raw-muscle task."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

from sinew.control.policy_file import load_policy
from sinew.render.outputs import RECORDING_SUFFIXES
from sinew_tasks.launch import Figures, Progress, Run, no_progress, open_env, task_cfg
from sinew_tasks.memory import Kept
from sinew_tasks.rollout.actor import load_actor
from sinew_tasks.rollout.loop import TaskRollout
from sinew_tasks.rollout.play import outcome_figures, save_outputs, setting_pairs, unseen
from sinew_tasks.rollout.recorder import Recorder
from sinew_tasks.training.overrides import apply_overrides

if TYPE_CHECKING:
    from sinew_tasks.muscles.env_cfg import MuscleEnvCfg
    from sinew_tasks.muscles.mdp.goals import Goal

OUTPUT_SUFFIXES, SETTINGS = RECORDING_SUFFIXES, True


def _run_cfg(task: str, run: Run) -> MuscleEnvCfg:
    """A task's config with no rewards or resets. What is wrong with ``run`` is refused now."""
    cfg = task_cfg(task, run.num_envs, run.seed, run.device)
    cfg.scene.robot.spawn.body = run.body or cfg.scene.robot.spawn.body
    cfg.episode_length_s, cfg.rewards, cfg.terminations = run.seconds or cfg.episode_length_s, {}, {}
    apply_overrides(cfg.commands.goal, setting_pairs(run.settings, "the goal", "tolerance=0.1"), "--set")
    cfg.validate_config()
    if run.policy:
        load_policy(run.policy)
    return cfg


def _run_episode(task: str, run: Run, outputs: list[Path], progress: Progress) -> Figures:
    cfg, recording = _run_cfg(task, run), None
    kept = Kept(frames=cfg.episode_length_s / (cfg.decimation * cfg.sim.dt), outputs=outputs)
    with open_env(task, cfg, kept=kept) as env, progress("Simulating") as update:
        goal = cast("Goal", env.command_manager.get_term("goal"))
        rollout = TaskRollout(env, load_actor(run.policy, env, "this task and body") if run.policy else None)
        recorder = Recorder(goal.body, env.scene.env_origins.cpu().numpy(), 1, goal.snapshot) if outputs else None
        with rollout.recorded(recorder):
            rollout.play(cfg.episode_length_s, update)
        figures = outcome_figures(goal.outcome()) | {"success_means": goal.success}
        if recorder:
            recording = replace(recorder.recording(), props=goal.props(recorder.frames()), view=goal.view)
    figures |= {"notes": notes} if (notes := save_outputs(recording, outputs, progress)) else {}
    return figures | {"policy": run.policy or "none: every action is 0"}


def play(task: str, run: Run, outputs: list[Path], progress: Progress = no_progress) -> Figures:
    """One episode, in one instance by default."""
    return _run_episode(task, replace(run, num_envs=run.num_envs or 1, seed=run.seed or 0), outputs, progress)


def evaluate(task: str, run: Run, progress: Progress = no_progress) -> Figures:
    """One unseen episode in each instance."""
    return _run_episode(task, unseen(run), [], progress)
