"""Walking for a while, for the commands ``walk`` and ``play``."""

import math
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from sinew._moved import forward
from sinew.files import check_output
from sinew.render.outputs import RECORDING_SUFFIXES
from sinew_tasks.launch import Figures, Progress, Run, no_progress
from sinew_tasks.locomotion.rollout import start_walk
from sinew_tasks.locomotion.selection import choose
from sinew_tasks.locomotion.trace import run_walk
from sinew_tasks.rollout.play import check_size, save_outputs, unseen

__getattr__ = forward(__name__)

MAX_RECORDED, MAX_TRACED = 50_000, 500_000
"""The most instances times seconds of a run that is recorded, and of one that is not. Each takes about 3 GB."""


def walk(
    run: Run | None = None,
    outputs: Iterable[str | Path] = (),
    progress: Progress = no_progress,
    task: str | None = None,
) -> Figures:
    """Walk or run, write each of ``outputs``, and return the gait's figures, as ``sinew walk`` does."""
    run, paths = run or Run(), [check_output(path, RECORDING_SUFFIXES) for path in outputs]
    count, seconds = run.num_envs or 1, run.seconds or 8.0
    check_size(count, seconds, MAX_RECORDED if paths else MAX_TRACED)
    choice = choose(run, task)
    with ExitStack() as stack:
        with progress("Starting PhysX (a minute, the first time)") as report:
            rollout = stack.enter_context(start_walk(choice))
            report(1, 1)
        if run.push:
            angle = math.radians(run.push_direction)
            rollout.cue(
                seconds / 2, lambda: rollout.push([run.push * math.cos(angle), run.push * math.sin(angle), 0.0])
            )
        with progress("Walking") as report:
            trace, recording = run_walk(rollout, seconds, bool(paths), report)
    save_outputs(recording, paths, progress)
    figures = trace.figures() | {"instances": count, "seconds": seconds, "policy": choice.policy.path, "outputs": paths}
    return figures | ({"notes": choice.notes} if choice.notes else {})


def judged(run: Run, **changes: object) -> Run:
    """``run`` as a policy is judged: by default on 512 rough starts of 20 s, from the unseen seed."""
    count, seconds = run.num_envs or 512, run.seconds or 20.0
    check_size(count, seconds, MAX_TRACED)
    return replace(unseen(run), num_envs=count, seconds=seconds, rough_start=True, **changes)
