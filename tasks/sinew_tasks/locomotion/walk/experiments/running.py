"""Training and judging every arm with every seed, in a folder from which it can always go on."""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sinew.anatomy.library import load_body
from sinew.control.locomotion.policy import shipped_policy
from sinew.control.policy_file import load_checkpoint
from sinew.files import atomic_path
from sinew_tasks.launch import Progress, Run, no_progress
from sinew_tasks.locomotion.selection import WALK, choose
from sinew_tasks.locomotion.walk.experiments.arms import ARMS, FREQUENCIES
from sinew_tasks.locomotion.walk.experiments.claims import judge_claims
from sinew_tasks.locomotion.walk.experiments.judging import judge, open_trials
from sinew_tasks.locomotion.walk.experiments.plan import Plan, read_json, write_json
from sinew_tasks.locomotion.walk.experiments.tables import markdown
from sinew_tasks.training.folder import checkpoints, find_restart, locked
from sinew_tasks.training.runs import Note, train
from sinew_tasks.training.session import Budget

STEPS_PER_ITERATION = 8


def _train(
    name: str, seed: int, folder: Path, plan: Plan, baseline: Path, device: str | None, progress: Progress, note: Note
) -> bool:
    """Bring one run up to its budget. Returns whether it got there."""
    arm, last = ARMS[name], find_restart(folder)
    iterations, minutes = plan.budget(arm.tuned)
    budget = Budget(iterations, cpu_seconds=60 * (minutes or float("inf")))
    if last and last.history and not last.damaged and budget.spent(last.history):
        return True
    run = Run(baseline if arm.tuned else None, plan.body, plan.num_envs, seed=seed, device=device)
    figures = train(WALK, run, folder, arm.settings, iterations, None, progress, arm.learner, minutes, note)
    return not figures["interrupted"]


def _judge(runs: list[tuple[str, int, Path]], tuned: bool, plan: Plan, device: str | None, progress: Progress) -> None:
    """Write ``judged.json`` in the folder of each tuned run, or each of the others, unless it is up to date."""
    frequencies, todo = FREQUENCIES if tuned else (1.0, 1.0), []
    for name, seed, folder in (run for run in runs if ARMS[run[0]].tuned == tuned):
        path, checkpoint = folder / "judged.json", checkpoints(folder)[-1]
        trial = {"checkpoint": checkpoint.name, "starts": plan.starts, "seconds": plan.seconds}
        if not path.exists() or read_json(path).get("trial") != trial:
            todo.append((name, seed, checkpoint, trial))
    if not todo:
        return
    with open_trials(plan.body, plan.starts * len(frequencies), device) as walk, progress("Judging") as report:
        for done, (name, seed, checkpoint, trial) in enumerate(todo):
            mode, history = ARMS[name].action.get("phase_mode", "time"), load_checkpoint(checkpoint)["infos"]
            figures = judge(walk, checkpoint, mode, sorted(set(frequencies)), plan.seconds)
            samples = history["iterations"] * STEPS_PER_ITERATION * plan.num_envs
            spent = {"seed": seed, "samples": samples, "cpu_minutes": history["cpu_seconds"] / 60}
            write_json(checkpoint.with_name("judged.json"), {"trial": trial} | spent | {"figures": figures})
            report(done + 1, len(todo))


def run_experiments(
    folder: Path, plan: Plan, device: str | None = None, progress: Progress = no_progress, note: Note = warnings.warn
) -> dict[str, Any]:
    """Do what is left of ``plan``, and write ``results.md`` and ``results.json``. Returns what the second holds.

    Stopped by SIGTERM or Ctrl-C while training, it checkpoints and returns ``interrupted`` alone.
    """
    body = load_body(plan.body)
    baseline = Path(plan.baseline) if plan.baseline else shipped_policy(body, "walk")
    choose(Run(baseline, plan.body), WALK)
    with locked(folder):
        write_json(folder / "plan.json", asdict(plan))
        runs = [(name, seed, folder / "runs" / f"{name}_{seed}") for seed in range(1, plan.seeds + 1) for name in ARMS]
        if not all(_train(*run, plan, baseline, device, progress, note) for run in runs):
            return {"interrupted": True}
        for tuned in (False, True):
            _judge(runs, tuned, plan, device, progress)
        arms = {arm: [read_json(path / "judged.json") for name, _, path in runs if name == arm] for arm in ARMS}
        results = {"interrupted": False, "plan": asdict(plan), "claims": judge_claims(arms), "arms": arms}
        write_json(folder / "results.json", results)
        with atomic_path(folder / "results.md") as scratch:
            scratch.write_text(markdown(results), encoding="utf-8")
    return results
