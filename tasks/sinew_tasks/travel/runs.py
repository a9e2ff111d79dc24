"""The travel tasks for the commands ``walk``, ``play`` and ``eval``."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sinew.anatomy.library import load_body
from sinew.anatomy.limbs import leg_joints
from sinew.anatomy.rig.articulation import build_rig
from sinew.control.locomotion.presets import Tuning
from sinew.control.policy_file import load_policy
from sinew.errors import SinewError
from sinew.files import CONFIG, check_output
from sinew.render.outputs import RECORDING_SUFFIXES
from sinew_tasks.launch import Progress, Run, no_progress
from sinew_tasks.locomotion.report import REPORT_SUFFIXES, gait_figures, write_report
from sinew_tasks.locomotion.runs import UNSEEN_SEED, check_size, walk_and_save
from sinew_tasks.locomotion.settings import WalkSettings, settings_of
from sinew_tasks.locomotion.trace import Trace, run_walk
from sinew_tasks.travel import trials
from sinew_tasks.travel.settings import GOAL, IMITATE, TERRAIN, VELOCITY, TravelSettings
from sinew_tasks.travel.travelling import Travel, open_travel

OUTPUT_SUFFIXES = RECORDING_SUFFIXES
CASES = {TERRAIN: ("rough:0.04", "slope:8", "slope:-8", "steps:0.04"), IMITATE: ("slow", "brisk")}
"""The lanes and the recordings that ``eval`` judges on. ``play`` shows the first. Training has none of these gaits."""


def _wants_walk_task(settings: TravelSettings, preset: bool) -> bool:
    """Whether to use ``Sinew-Walk-v0``: its policies learned to follow a retuned CPG, and one is for planar bodies."""
    if settings.policy:
        return "roles" not in load_policy(settings.policy)[1]
    body, walker = load_body(settings.body), load_policy(CONFIG / "policies" / "velocity_walker.safetensors")[1]
    if body.muscle_names != walker["muscles"]:
        return False
    retuned = preset or settings.cpg_frequency != 1 or settings.cpg_amplitude != 1
    plain = settings.task == VELOCITY and settings.cpg_left == settings.cpg_right == 1
    return (retuned and plain) or leg_joints(build_rig(body)).roles != walker["roles"]


def walk(
    settings: TravelSettings,
    seconds: float,
    outputs: Sequence[Path],
    tuning: Tuning | None = None,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Walk with the policy that suits ``settings``, write each output, and return the gait's figures."""
    if _wants_walk_task(settings, tuning is not None):
        if settings.task != VELOCITY or not settings.cpg_left == settings.cpg_right == 1:
            raise SinewError(
                "--terrain, --imitate, --cpg-left and --cpg-right do not go with Sinew-Walk-v0's policies."
            )
        plain = WalkSettings(**{each.name: getattr(settings, each.name) for each in dataclasses.fields(WalkSettings)})
        return walk_and_save(plain, seconds, outputs, tuning, progress)
    if settings.phase_mode != "time":
        raise SinewError(f"phase_mode {settings.phase_mode}: only Sinew-Walk-v0's policies have it.")
    opener = partial(open_travel, settings.task, seconds=seconds, cases=[settings.imitate or settings.terrain or ""])
    return walk_and_save(settings, seconds, outputs, tuning, progress, opener)


def play(task: str, run: Run, outputs: Sequence[Path], progress: Progress = no_progress) -> dict[str, Any]:
    """Walk with the default goal."""
    seconds = run.seconds or (14.0 if task == GOAL else 8.0)
    opener = partial(open_travel, task, seconds=seconds, cases=CASES.get(task, ())[:1])
    return walk_and_save(settings_of(run, TravelSettings, speed=1.2), seconds, outputs, None, progress, opener)


def lab_trace(task: str, run: Run, speed: float) -> Trace:
    """Go straight at ``speed`` m/s from rough starts, with the gait lab's instruments on."""
    seconds, settings = run.seconds or 20.0, settings_of(run, TravelSettings, speed=speed, rough_start=True)
    check_size(settings, seconds, False)
    with open_travel(task, settings, seconds, CASES.get(task, ())[:1]) as travel:
        return run_walk(travel, seconds, lab=True)[0]


def _trials(task: str, travel: Travel, seconds: float) -> dict[str, Callable[[trials.Go], trials.Outcome]]:
    if task == TERRAIN:
        return {name: partial(trials.lane, travel, place=place) for place, name in enumerate(CASES[task])}
    chosen = {GOAL: [trials.goals], IMITATE: [trials.likeness]}.get(task, [trials.speeds])
    if task == VELOCITY and travel.speeds[1] >= trials.SPEEDS[1]:
        chosen += [trials.starts_and_stops, trials.turns, trials.pushes]
    return {trial.__name__: partial(trial, travel, seconds=seconds) for trial in chosen}


def evaluate(task: str, run: Run, progress: Progress = no_progress, report: Path | None = None) -> dict[str, Any]:
    """Put the policy through the task's trials, by default each with 512 starts of 20 s. See docs/locomotion.md.

    ``report`` is where to write the gait report.
    """
    report = None if report is None else check_output(report, REPORT_SUFFIXES)
    seed, seconds = UNSEEN_SEED if run.seed is None else run.seed, run.seconds or 20.0
    settings = settings_of(run, TravelSettings, num_envs=run.num_envs or 512, seed=seed, rough_start=True, speed=1.2)
    check_size(settings, seconds, False)
    outcomes: dict[str, trials.Outcome] = {}
    with open_travel(task, settings, seconds, CASES.get(task, ())) as travel:
        for name, trial in _trials(task, travel, seconds).items():
            with progress(f"Trying {name.replace('_', ' ')}") as update:

                def go(lab: bool = False, update: Any = update) -> Trace:
                    return run_walk(travel, seconds, report=update, lab=lab)[0]

                outcomes[name] = trial(go)
    sections = {name: trace for outcome in outcomes.values() for name, trace in outcome.sections.items()}
    figures = {
        "success_rate": np.mean([outcome.succeeded for outcome in outcomes.values()]),
        "upright_fraction": np.mean([outcome.figures["upright_fraction"] for outcome in outcomes.values()]),
        **{name: {"success_rate": outcome.succeeded.mean()} | outcome.figures for name, outcome in outcomes.items()},
        "instances": settings.num_envs,
        "seconds": seconds,
    }
    if report:
        write_report(report, task, sections, figures | {"body": settings.body, "seed": seed})
    gaits = {name.lower(): gait_figures(sections[name]) for name in ("Walking", "Running") if name in sections}
    return figures | gaits | ({"report": report} if report else {})
