"""What ``sinew play`` and ``sinew eval`` do with a skill."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sinew.render.outputs import RECORDING_SUFFIXES
from sinew_tasks.launch import Figures, Progress, Run, no_progress
from sinew_tasks.rollout.play import save_outputs, unseen
from sinew_tasks.skills.rollout import open_skill, skill_cfg

if TYPE_CHECKING:
    from sinew_tasks.skills.env_cfg import SkillEnvCfg
    from sinew_tasks.skills.mdp.skill import Skill

OUTPUT_SUFFIXES, SETTINGS = RECORDING_SUFFIXES, True


def run_episode(
    task: str, cfg: SkillEnvCfg, refinement: str | Path | None, outputs: list[Path], progress: Progress
) -> tuple[Figures, Skill]:
    """Run one episode in each instance, and write the outputs. Returns the figures, and the skill as it ended."""
    with open_skill(task, cfg, refinement, outputs) as rollout, progress("Simulating") as update:
        recording = rollout.run(cfg.episode_length_s, bool(outputs), update)
        figures = rollout.figures() | {"success_means": rollout.skill.success}
        notes = rollout.skill.notes() if cfg.scene.num_envs == 1 else []
    notes = [*notes, *save_outputs(recording, outputs, progress)]
    return figures | ({"notes": notes} if notes else {}), rollout.skill


def play(task: str, run: Run, outputs: list[Path], progress: Progress = no_progress) -> Figures:
    """One instance by default, for as long as the task's ``clip_seconds``."""
    cfg, refinement = skill_cfg(task, replace(run, num_envs=run.num_envs or 1, seed=run.seed or 0))
    cfg.episode_length_s = run.seconds or cfg.clip_seconds or cfg.episode_length_s
    return run_episode(task, cfg, refinement, outputs, progress)[0]


def evaluate(task: str, run: Run, progress: Progress = no_progress) -> Figures:
    """One unseen episode in each instance."""
    return run_episode(task, *skill_cfg(task, unseen(run)), [], progress)[0]
