"""Playing and evaluating any task, and what the tasks' own runners share."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sinew.errors import SinewError
from sinew.files import check_output
from sinew_tasks.launch import Figures, Progress, Run, no_progress, task_runner

if TYPE_CHECKING:
    from torch import Tensor

    from sinew.motion.recording import Recording

UNSEEN_SEED = 1_000_003
"""That of evaluations. No shipped policy was trained with it."""


def play(
    task: str,
    run: Run | None = None,
    outputs: Iterable[str | Path] = (),
    progress: Progress = no_progress,
    tables: str | Path | None = None,
) -> Figures:
    """Run a task's policy, write each of ``outputs`` and a folder of ``tables``, and return the figures."""
    runner = task_runner(task, run := run or Run())
    if not hasattr(runner, "lab_trace"):
        run.refuse_walk_options(f"{task} is not a walk")
    if tables is not None and ".mot" not in runner.OUTPUT_SUFFIXES:
        raise SinewError(f"--tables: {task} records no skeleton to make tables of.")
    return runner.play(task, run, check_outputs(outputs, tables, runner.OUTPUT_SUFFIXES, run), progress)


def check_outputs(
    outputs: Iterable[str | Path], tables: str | Path | None, suffixes: Collection[str], run: Run
) -> list[Path]:
    """The files that a run is to write, and last the folder for its ``tables``, if all can be written."""
    from sinew.render.outputs import TableFolder

    given = [*outputs, *([] if tables is None else [TableFolder(tables)])]
    paths = [check_output(path, suffixes, run.body, run.imitate) for path in given if not isinstance(path, TableFolder)]
    for folder in (path for path in given if isinstance(path, TableFolder)):
        from sinew.render.results import check_folder

        check_folder(folder, run.body, run.imitate, others=paths)
        paths.append(folder)
    return paths


def evaluate(
    task: str, run: Run | None = None, report: str | Path | None = None, progress: Progress = no_progress
) -> Figures:
    """Judge a task's policy on unseen episodes, as ``sinew eval`` does. ``report`` is a gait report to write."""
    runner = task_runner(task, run := run or Run())
    if not hasattr(runner, "lab_trace"):
        run.refuse_walk_options(f"{task} is not a walk")
    replace(run, delay=0.0, noise=0.0, contact=None).refuse_walk_options("an evaluation sets its own trials")
    if report is None:
        return runner.evaluate(task, run, progress)
    if not hasattr(runner, "REPORT_SUFFIXES"):
        raise SinewError(f"{task}: this task has no report. Leave out -o, and use --json to keep its figures.")
    return runner.evaluate(task, run, progress, report=check_output(report, runner.REPORT_SUFFIXES))


def unseen(run: Run) -> Run:
    """``run``, with the seed of evaluations unless it has its own."""
    return replace(run, seed=UNSEEN_SEED) if run.seed is None else run


def setting_pairs(pairs: Iterable[str], of: str, example: str) -> dict[str, str | list[str]]:
    """What ``--set`` gave for a command term, by name. Its message calls that term ``of``."""
    settings = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or name in ("resampling_time_range", "debug_vis", "cmd_kind", "element_names", "asset_name"):
            raise SinewError(f"--set {pair}: give a setting of {of} as NAME=VALUE, such as {example}.")
        settings[name] = value.strip("[]()").split(",") if "," in value else value
    return settings


def outcome_figures(outcome: "dict[str, Tensor]") -> Figures:
    """The share of N episodes that had ``success``, and the mean of each other figure (N,) where it was measured."""
    figures = {"success_rate": outcome["success"].float().mean().item(), "episodes": len(outcome["success"])}
    return figures | {name: each.float().nanmean().item() for name, each in outcome.items() if name != "success"}


def save_outputs(recording: "Recording | None", outputs: Iterable[Path], progress: Progress) -> list[str]:
    """Write a recording, if there is one, to each file and folder of tables. Returns the notes on the tables."""
    from sinew.render.outputs import TableFolder, save_recording

    notes = []
    if recording is not None:
        for path in outputs:
            with progress(f"Writing {path.name}") as report:
                if isinstance(path, TableFolder):
                    from sinew.render.results import save_tables

                    notes += save_tables(recording, Path(path), report)
                else:
                    save_recording(recording, path, report)
    return notes
