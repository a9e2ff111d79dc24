"""Playing and evaluating any task, and what the tasks' own runners share."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sinew.errors import SinewError
from sinew.files import check_output
from sinew_tasks.launch import Figures, Progress, Run, no_progress, task_runner

if TYPE_CHECKING:
    from sinew.motion.recording import Recording

UNSEEN_SEED = 1_000_003
"""That of evaluations. No shipped policy was trained with it."""


def play(
    task: str, run: Run | None = None, outputs: Iterable[str | Path] = (), progress: Progress = no_progress
) -> Figures:
    """Run a task's policy, write each of ``outputs``, and return the figures, as ``sinew play`` does."""
    runner = task_runner(task, run := run or Run())
    if not hasattr(runner, "lab_trace"):
        run.refuse_walk_options(f"{task} is not a walk")
    paths = [check_output(path, runner.OUTPUT_SUFFIXES, run.body, run.imitate) for path in outputs]
    return runner.play(task, run, paths, progress)


def evaluate(
    task: str, run: Run | None = None, report: str | Path | None = None, progress: Progress = no_progress
) -> Figures:
    """Judge a task's policy on unseen episodes, as ``sinew eval`` does. ``report`` is a gait report to write."""
    runner = task_runner(task, run := run or Run())
    run.refuse_walk_options("an evaluation sets its own trials")
    if report is None:
        return runner.evaluate(task, run, progress)
    if not hasattr(runner, "REPORT_SUFFIXES"):
        raise SinewError(f"{task}: this task has no report. Leave out -o, and use --json to keep its figures.")
    return runner.evaluate(task, run, progress, report=check_output(report, runner.REPORT_SUFFIXES))


def unseen(run: Run) -> Run:
    """``run``, with the seed of evaluations unless it has its own."""
    return replace(run, seed=UNSEEN_SEED) if run.seed is None else run


def save_outputs(recording: "Recording | None", outputs: Iterable[Path], progress: Progress) -> None:
    """Write a recording, if there is one, to each file."""
    from sinew.render.outputs import save_recording

    if recording is not None:
        for path in outputs:
            with progress(f"Writing {path.name}") as report:
                save_recording(recording, path, report)
