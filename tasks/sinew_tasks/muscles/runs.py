"""What ``sinew play`` and ``sinew eval`` do with a raw-muscle task."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

from sinew.anatomy.library import load_body
from sinew.anatomy.rig.articulation import build_rig
from sinew.control.policy_file import load_policy
from sinew.motion.recording import Recording
from sinew.render.outputs import RECORDING_SUFFIXES
from sinew_tasks.launch import Figures, Progress, Run, no_progress, open_env, task_cfg
from sinew_tasks.memory import Kept
from sinew_tasks.rollout.actor import load_actor
from sinew_tasks.rollout.loop import TaskRollout
from sinew_tasks.rollout.play import outcome_figures, save_outputs, setting_pairs, unseen
from sinew_tasks.rollout.recorder import Recorder
from sinew_tasks.training.overrides import apply_overrides

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew_tasks.muscles.env_cfg import MuscleEnvCfg
    from sinew_tasks.muscles.mdp.goals import Goal

OUTPUT_SUFFIXES, SETTINGS = RECORDING_SUFFIXES, True


def _run_cfg(task: str, run: Run) -> MuscleEnvCfg:
    """A task's config with no rewards or resets. What is wrong with ``run`` is refused now."""
    cfg = task_cfg(task, run.num_envs, run.seed, run.device)
    cfg.scene.robot.spawn.body = run.body or cfg.scene.robot.spawn.body
    cfg.episode_length_s, cfg.rewards, cfg.terminations = run.seconds or cfg.episode_length_s, {}, {}
    cfg.whole_episodes()
    apply_overrides(cfg.commands.goal, setting_pairs(run.settings, "the goal", "tolerance=0.1"), "--set")
    cfg.validate_config()
    cfg.episode_length_s = run.seconds or cfg.seconds_to_judge(build_rig(load_body(cfg.scene.robot.spawn.body)))
    if run.policy:
        load_policy(run.policy)
    return cfg


class MuscleRollout(TaskRollout):
    """N instances of a task with a ``goal``, in which nothing ends an episode. ``policy`` is an actor's file."""

    def __init__(self, env: ManagerBasedRLEnv, policy: str | Path | None) -> None:
        self.goal = cast("Goal", env.command_manager.get_term("goal"))
        super().__init__(env, load_actor(policy, env, "this task and body") if policy else None)

    def recorder(self, spool: bool = False) -> Recorder:
        """One that keeps what :meth:`recording` needs."""
        return Recorder(self.goal.body, self.scene.env_origins.cpu().numpy(), 1, self.goal.snapshot, spool=spool)

    def recording(self, recorder: Recorder) -> Recording:
        """What ``recorder`` kept, with the goal's props and view."""
        return replace(recorder.recording(), props=self.goal.props(recorder.frames()), view=self.goal.view)

    def figures(self) -> Figures:
        """The share of episodes that have succeeded, and the mean of each of their other figures."""
        return outcome_figures(self.goal.outcome())


@contextmanager
def open_muscle_task(task: str, run: Run, outputs: Sequence[Path] = ()) -> Iterator[MuscleRollout]:
    """Start the simulator. Bad settings, and ``outputs`` too large, are refused first."""
    cfg = _run_cfg(task, run)
    kept = Kept(frames=cfg.episode_length_s / (cfg.decimation * cfg.sim.dt), outputs=outputs)
    with open_env(task, cfg, kept=kept) as env:
        yield MuscleRollout(env, run.policy)


def _run_episode(task: str, run: Run, outputs: list[Path], progress: Progress) -> Figures:
    with open_muscle_task(task, run, outputs) as rollout, progress("Simulating") as update:
        recorder = rollout.recorder() if outputs else None
        with rollout.recorded(recorder):
            rollout.play(rollout.env.max_episode_length_s, update)
        figures = rollout.figures() | {"success_means": rollout.goal.success}
        recording = recorder and rollout.recording(recorder)
    figures |= {"notes": notes} if (notes := save_outputs(recording, outputs, progress)) else {}
    return figures | {"policy": run.policy or "none: every action is 0"}


def play(task: str, run: Run, outputs: list[Path], progress: Progress = no_progress) -> Figures:
    """One episode, in one instance by default."""
    return _run_episode(task, replace(run, num_envs=run.num_envs or 1, seed=run.seed or 0), outputs, progress)


def evaluate(task: str, run: Run, progress: Progress = no_progress) -> Figures:
    """One unseen episode in each instance."""
    return _run_episode(task, unseen(run), [], progress)
