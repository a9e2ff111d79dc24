"""What ``sinew play`` and ``sinew eval`` do with a skill."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from sinew.errors import SinewError
from sinew.render.outputs import RECORDING_SUFFIXES, save_recording
from sinew_tasks.launch import Progress, Run, no_progress
from sinew_tasks.skills.performing import open_skill, performing_cfg

OUTPUT_SUFFIXES, SETTINGS = RECORDING_SUFFIXES, True
UNSEEN_SEED = 1_000_003
MAX_RECORDED = 5000
"""The most instances times seconds of a run that is recorded. It takes about 3 GB."""


def perform(task: str, cfg: Any, refinement: Any, outputs: list[Path], progress: Progress) -> dict[str, Any]:
    """Run one episode in each instance, write the outputs, and return the figures."""
    if outputs and (size := cfg.scene.num_envs * cfg.episode_length_s) > MAX_RECORDED:
        raise SinewError(f"--num-envs times --seconds is {size:g}, over the limit of {MAX_RECORDED}.")
    with open_skill(task, cfg, refinement) as performance, progress("Simulating") as update:
        recording = performance.run(cfg.episode_length_s, bool(outputs), update)
        figures = performance.figures() | {"success_means": performance.skill.success}
        notes = performance.skill.notes() if cfg.scene.num_envs == 1 else []
    for path in outputs:
        with progress(f"Writing {path}") as update:
            assert recording is not None
            save_recording(recording, path, update)
    return figures | ({"notes": notes} if notes else {})


def play(task: str, run: Run, outputs: list[Path], progress: Progress = no_progress) -> dict[str, Any]:
    """One instance by default, for as long as the task's ``clip_seconds``."""
    cfg, refinement = performing_cfg(task, replace(run, num_envs=run.num_envs or 1, seed=run.seed or 0))
    cfg.episode_length_s = run.seconds or cfg.clip_seconds or cfg.episode_length_s
    return perform(task, cfg, refinement, outputs, progress)


def evaluate(task: str, run: Run, progress: Progress = no_progress) -> dict[str, Any]:
    """One unseen episode in each instance."""
    cfg, refinement = performing_cfg(task, replace(run, seed=UNSEEN_SEED if run.seed is None else run.seed))
    return perform(task, cfg, refinement, [], progress)
