"""What ``sinew play`` and ``sinew eval`` do with ``Sinew-Velocity-v0`` and the tasks built on it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sinew.render.outputs import RECORDING_SUFFIXES
from sinew_tasks.launch import Figures, Progress, Run, no_progress
from sinew_tasks.locomotion import report as reports
from sinew_tasks.locomotion.comparison import compare
from sinew_tasks.locomotion.rollout import start_walk
from sinew_tasks.locomotion.runs import judged, walk
from sinew_tasks.locomotion.selection import GOAL, IMITATE, TERRAIN, VELOCITY, choose
from sinew_tasks.locomotion.trace import Trace, run_walk
from sinew_tasks.locomotion.velocity import trials

OUTPUT_SUFFIXES, REPORT_SUFFIXES = RECORDING_SUFFIXES, reports.REPORT_SUFFIXES
SPEED = 1.2
"""In m/s, where neither the user nor a trial sets one."""
CASES = {TERRAIN: ("rough:0.04", "slope:8", "slope:-8", "steps:0.04"), IMITATE: ("slow", "brisk")}
"""The lanes and the recordings that ``eval`` judges on. ``play`` shows the first. Training has none of these gaits."""


def play(task: str, run: Run, outputs: Sequence[Path], progress: Progress = no_progress) -> Figures:
    if task == IMITATE:
        run = replace(run, imitate=run.imitate or CASES[task][0])
    elif run.speed is None and run.preset is None:
        run = replace(run, speed=SPEED)
    terrain = run.terrain or (CASES[task][0] if task == TERRAIN else None)
    run = replace(run, terrain=terrain, seconds=run.seconds or (14.0 if task == GOAL else 8.0))
    return walk(run, outputs, progress, task)


def lab_trace(task: str, run: Run, speed: float) -> Trace:
    """Go straight at ``speed`` m/s from rough starts, with the gait lab's instruments on."""
    with start_walk(choose(run := judged(run, speed=speed), task), CASES.get(task, ())[:1]) as rollout:
        return run_walk(rollout, run.seconds or 0.0, lab=True)[0]


def _trials(task: str, fastest: float) -> dict[str, Callable[[trials.Trial], trials.Outcome]]:
    if task == TERRAIN:
        return {name: partial(trials.lane, place=place) for place, name in enumerate(CASES[task])}
    chosen = {GOAL: [trials.goals], IMITATE: [trials.likeness]}.get(task, [trials.speeds])
    if task == VELOCITY and fastest >= trials.SPEEDS[1]:
        chosen += [trials.starts_and_stops, trials.turns, trials.pushes]
    return {each.__name__: each for each in chosen}


def evaluate(task: str, run: Run, progress: Progress = no_progress, report: Path | None = None) -> Figures:
    """Put the policy through the task's trials. See docs/locomotion.md."""
    choice, outcomes = choose(run := judged(run, speed=SPEED), task), {}
    with start_walk(choice, CASES.get(task, ())) as rollout:
        for name, trial in _trials(task, choice.policy.speeds[1]).items():
            with progress(f"Trying {name.replace('_', ' ')}") as update:
                outcomes[name] = trial(trials.Trial(rollout, run.seconds or 0.0, choice.policy.speeds, update))
    sections = {name: trace for outcome in outcomes.values() for name, trace in outcome.sections.items()}
    figures = {
        "success_rate": np.mean([outcome.succeeded for outcome in outcomes.values()]),
        "upright_fraction": np.mean([outcome.figures["upright_fraction"] for outcome in outcomes.values()]),
        **{name: {"success_rate": outcome.succeeded.mean()} | outcome.figures for name, outcome in outcomes.items()},
        "instances": run.num_envs,
        "seconds": run.seconds,
    }
    if report:
        reports.write_report(report, task, sections, figures | {"body": run.body or "walker", "seed": run.seed})
    gaits = {name.lower(): compare(sections[name]).figures for name in ("Walking", "Running") if name in sections}
    return figures | gaits | ({"report": report} if report else {})
