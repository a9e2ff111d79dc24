"""What ``sinew walk``, ``play`` and ``eval`` do with the locomotion tasks."""

import math
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sinew._moved import forward
from sinew.control.locomotion.walker import POLICY_STEP
from sinew.errors import SinewError
from sinew.motion.gait.strides import NoCycleError
from sinew.render.outputs import RECORDING_SUFFIXES, TableFolder, needs_kinetics
from sinew_tasks.launch import Figures, Progress, Run, no_progress
from sinew_tasks.locomotion import report as reports
from sinew_tasks.locomotion.comparison import compare
from sinew_tasks.locomotion.rollout import start_walk
from sinew_tasks.locomotion.selection import GOAL, IMITATE, TERRAIN, VELOCITY, WALK, choose
from sinew_tasks.locomotion.trace import Trace, run_walk
from sinew_tasks.locomotion.velocity import trials
from sinew_tasks.memory import Kept
from sinew_tasks.performing.runs import perform
from sinew_tasks.rollout.play import check_outputs, save_outputs, unseen

__getattr__ = forward(__name__)

OUTPUT_SUFFIXES, REPORT_SUFFIXES = RECORDING_SUFFIXES, reports.REPORT_SUFFIXES
SPEED = 1.2
"""That of ``Sinew-Velocity-v0`` and the tasks built on it, where neither the user nor a trial sets one, in m/s."""
NORMAL_SPEEDS = (1.1, 1.5)
"""An episode of ``Sinew-Walk-v0`` succeeds if it stays up, at a mean speed within these."""
CASES = {TERRAIN: ("rough:0.04", "slope:8", "slope:-8", "steps:0.04"), IMITATE: ("slow", "brisk")}
"""The lanes and the recordings that ``eval`` judges on. ``play`` shows the first. Training has none of these gaits."""


def _kept(seconds: float, outputs: Sequence[Path] = ()) -> Kept:
    return Kept(seconds / POLICY_STEP, seconds / POLICY_STEP, outputs)


def walk(
    run: Run | None = None,
    outputs: Iterable[str | Path] = (),
    progress: Progress = no_progress,
    task: str | None = None,
    tables: str | Path | None = None,
) -> Figures:
    """Walk or run, write each of ``outputs`` and a folder of ``tables``, and return the figures of ``sinew walk``."""
    run = run or Run()
    paths = check_outputs(outputs, tables, RECORDING_SUFFIXES, run)
    count, seconds = run.num_envs or 1, run.seconds or 8.0
    choice = choose(run, task)
    with ExitStack() as stack:
        try:
            with progress("Starting the simulator (a minute, the first time)") as report:
                rollout = stack.enter_context(start_walk(choice, kept=_kept(seconds, paths)))
                report(1, 1)
        except NoCycleError as error:
            return _perform_instead(error, run, paths, progress)
        if run.push:
            angle = math.radians(run.push_direction)
            rollout.cue(seconds / 2, lambda: rollout.push(run.push * np.array([np.cos(angle), np.sin(angle), 0.0])))
        with progress("Walking") as report:
            trace, recording = run_walk(rollout, seconds, bool(paths), report, kinetics=needs_kinetics(paths))
    notes = [*choice.notes, *save_outputs(recording, paths, progress)]
    if run.imitate and not trace.up[-1].all():
        notes.append("It fell. `sinew perform` follows a recording itself, and not its mean cycle.")
    figures = trace.figures() | {"instances": count, "seconds": seconds, "policy": choice.policy.path, "outputs": paths}
    return figures | ({"notes": notes} if notes else {})


def _perform_instead(error: NoCycleError, run: Run, paths: Sequence[Path], progress: Progress) -> Figures:
    """Perform a recording that has no cycle to imitate, unless the run asks what only a walk can do."""
    plain = Run(body=run.body, seed=run.seed, device=run.device, contact=run.contact)
    if (
        not run.imitate
        or run.num_envs not in (None, 1)
        or replace(run, imitate=None, num_envs=None, seconds=None) != plain
    ):
        raise SinewError(f"{error} To follow it as it is, use `sinew perform`.")
    files, folders = ([path for path in paths if isinstance(path, TableFolder) == kind] for kind in (False, True))
    plain = replace(plain, body=run.body or "walker")
    figures = perform(run.imitate, plain, files, progress, tables=next(iter(folders), None), beside=False)
    return figures | {
        "notes": [f"{error} So it was performed whole, as `sinew perform` does.", *figures.get("notes", ())]
    }


def play(task: str, run: Run, outputs: Iterable[Path], progress: Progress = no_progress) -> Figures:
    """Walk with the task's default goal."""
    if task == IMITATE:
        run = replace(run, imitate=run.imitate or CASES[task][0])
    elif task != WALK and run.speed is None and run.preset is None:
        run = replace(run, speed=SPEED)
    terrain = run.terrain or (CASES[task][0] if task == TERRAIN else None)
    run = replace(run, terrain=terrain, seconds=run.seconds or (14.0 if task == GOAL else 8.0))
    return walk(run, outputs, progress, task)


def _judged(run: Run, speed: float | None) -> tuple[Run, float]:
    """``run`` as a policy is judged, by default on 512 rough starts from the unseen seed, and its seconds."""
    count, seconds = run.num_envs or 512, run.seconds or 20.0
    return replace(unseen(run), num_envs=count, seconds=seconds, rough_start=True, speed=speed), seconds


def lab_trace(task: str, run: Run, speed: float | None = None, progress: Progress = no_progress) -> Trace:
    """Go straight at ``speed`` m/s from rough starts, with the gait lab's instruments on."""
    run, seconds = _judged(run, speed)
    choice, cases = choose(run, task), CASES.get(task, ())[:1]
    with start_walk(choice, cases, _kept(seconds)) as rollout, progress("Walking") as update:
        return run_walk(rollout, seconds, report=update, lab=True)[0]


def evaluate(task: str, run: Run, progress: Progress = no_progress, report: Path | None = None) -> Figures:
    """Put the policy through the task's trials. See docs/locomotion.md."""
    run, seconds = _judged(run, None if task == WALK else SPEED)
    if task == WALK:
        sections = {"Walking": (trace := lab_trace(task, run, progress=progress))}
        succeeded = trace.up[-1] & (trace.speeds() >= NORMAL_SPEEDS[0]) & (trace.speeds() <= NORMAL_SPEEDS[1])
        figures, gaits = {"success_rate": succeeded.mean()}, compare(trace).figures
    else:
        outcomes = _try_all(task, run, seconds, progress)
        sections = {name: trace for outcome in outcomes.values() for name, trace in outcome.sections.items()}
        each = {name: outcome.rates | outcome.figures for name, outcome in outcomes.items()}
        figures = {key: np.mean([trial[key] for trial in each.values()]) for key in trials.RATES} | each
        gaits = {name.lower(): compare(sections[name]).figures for name in ("Walking", "Running") if name in sections}
    figures |= {"instances": run.num_envs, "seconds": seconds}
    if report:
        reports.write_report(report, task, sections, figures | {"body": run.body or "walker", "seed": run.seed})
    return figures | gaits | ({"report": report} if report else {})


def _try_all(task: str, run: Run, seconds: float, progress: Progress) -> dict[str, trials.Outcome]:
    choice, outcomes = choose(run, task), {}
    chosen = {GOAL: [trials.goals], IMITATE: [trials.likeness]}.get(task, [trials.speeds])
    if task == VELOCITY and (choice.policy.balances or choice.policy.speeds[1] >= trials.SPEEDS[1]):
        chosen += [trials.starts_and_stops, trials.turns, trials.pushes]
    if task == VELOCITY and choice.policy.balances:
        chosen += [trials.standing_pushes, trials.manoeuvres]
    named = {each.__name__: each for each in chosen}
    if task == TERRAIN:
        named = {name: partial(trials.lane, place=place) for place, name in enumerate(CASES[task])}
    with start_walk(choice, CASES.get(task, ()), _kept(seconds)) as rollout:
        for name, trial in named.items():
            with progress(f"Trying {name.replace('_', ' ')}") as update:
                outcomes[name] = trial(trials.Trial(rollout, seconds, choice.policy.speeds, update))
    return outcomes
