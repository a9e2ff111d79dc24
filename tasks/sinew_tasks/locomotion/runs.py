"""Walking for the commands ``walk``, ``play`` and ``eval``."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

import torch

from sinew.control.locomotion.presets import Tuning
from sinew.errors import SinewError
from sinew.files import check_output
from sinew.render.outputs import RECORDING_SUFFIXES, save_recording
from sinew_tasks.launch import Progress, Run, no_progress
from sinew_tasks.locomotion.report import REPORT_SUFFIXES, gait_figures, write_report
from sinew_tasks.locomotion.settings import WalkSettings, settings_of
from sinew_tasks.locomotion.trace import run_walk
from sinew_tasks.locomotion.walking import Walk, open_walk

OUTPUT_SUFFIXES = RECORDING_SUFFIXES
MAX_INSTANCE_SECONDS = {True: 50_000, False: 500_000}
"""The most instances times seconds of a run that is recorded, and of one that is not. Each takes about 3 GB."""
UNSEEN_SEED = 1_000_003
NORMAL_SPEEDS = (1.1, 1.5)


def check_size(settings: WalkSettings, seconds: float, record: bool) -> None:
    """Refuse a run that would not fit in memory."""
    if settings.num_envs * seconds > (limit := MAX_INSTANCE_SECONDS[record]):
        raise SinewError(f"--num-envs times --seconds is {settings.num_envs * seconds:g}, over the limit of {limit}.")


def _tune(walk: Walk, tuning: Tuning) -> None:
    walk.drive.amplitude_scale *= torch.tensor(tuning.amplitudes(walk.body), device=walk.env.device)
    walk.drive.reflex_scale *= tuning.reflex
    walk.goal.cfg.direction = torch.tensor(tuning.heading).deg2rad().item()
    walk.reset()


def walk_and_save(
    settings: WalkSettings,
    seconds: float,
    outputs: Sequence[Path],
    tuning: Tuning | None = None,
    progress: Progress = no_progress,
    opener: Callable[[Any], AbstractContextManager[Walk]] = open_walk,
) -> dict[str, Any]:
    """Walk, write each output, and return the gait's figures. ``tuning`` gives amplitudes, reflex and heading."""
    outputs = [check_output(path, OUTPUT_SUFFIXES) for path in outputs]
    check_size(settings, seconds, bool(outputs))
    with ExitStack() as stack:
        with progress("Starting PhysX (a minute, the first time)") as report:
            walk = stack.enter_context(opener(settings))
            report(1, 1)
        if tuning:
            _tune(walk, tuning)
        if settings.push:
            angle = math.radians(settings.push_direction)
            impulse = [settings.push * math.cos(angle), settings.push * math.sin(angle), 0.0]
            walk.cue(seconds / 2, lambda: walk.push(impulse))
        with progress("Walking") as report:
            trace, recording = run_walk(walk, seconds, bool(outputs), report)
        recording = recording and walk.furnish(recording)
    for path in outputs if recording else ():
        with progress(f"Writing {path.name}") as report:
            save_recording(recording, path, report)  # type: ignore[arg-type]
    return trace.figures() | {"instances": settings.num_envs, "seconds": seconds, "outputs": outputs}


def play(task: str, run: Run, outputs: Sequence[Path], progress: Progress = no_progress) -> dict[str, Any]:
    """Walk with the default goal."""
    return walk_and_save(settings_of(run), run.seconds or 8.0, outputs, progress=progress)


def evaluate(task: str, run: Run, progress: Progress = no_progress, report: Path | None = None) -> dict[str, Any]:
    """By default, 512 starts of 20 s. One succeeds if it stays up, at a mean speed within ``NORMAL_SPEEDS``.

    ``report`` is where to write the gait report.
    """
    report = None if report is None else check_output(report, REPORT_SUFFIXES)
    seed, seconds = UNSEEN_SEED if run.seed is None else run.seed, run.seconds or 20.0
    settings = settings_of(run, num_envs=run.num_envs or 512, seed=seed, rough_start=True)
    check_size(settings, seconds, False)
    with open_walk(settings) as walk, progress("Walking") as update:
        trace, _ = run_walk(walk, seconds, report=update, lab=True)
    succeeded = trace.up[-1] & (trace.speeds() >= NORMAL_SPEEDS[0]) & (trace.speeds() <= NORMAL_SPEEDS[1])
    success, size = {"success_rate": succeeded.mean()}, {"instances": settings.num_envs, "seconds": seconds}
    if report:
        write_report(report, task, {"Walking": trace}, success | size | {"body": settings.body, "seed": seed})
    return success | gait_figures(trace) | size | ({"report": report} if report else {})
