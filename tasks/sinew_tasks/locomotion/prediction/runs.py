"""What ``sinew predict`` does. See docs/prediction.md."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sinew.anatomy.devices.reading import read_outfit
from sinew.anatomy.library import body_path, load_body
from sinew.compute import start_warp
from sinew.control.evolution import Evolution
from sinew.control.locomotion.settings import JointSpaceCfg
from sinew.control.prediction.planning import Planner, is_symmetric
from sinew.control.prediction.support import supported
from sinew.control.prediction.unimpaired import unimpaired
from sinew.errors import SinewError
from sinew.files import scratch_beside
from sinew_tasks.launch import Figures, Progress, Run, no_progress
from sinew_tasks.locomotion.prediction import search
from sinew_tasks.locomotion.prediction.folder import FIRST, OUTPUTS, POLICY, REPORT, SEARCH, Log, open_log, read_log
from sinew_tasks.locomotion.prediction.judging import SECONDS, STARTS, judge
from sinew_tasks.locomotion.prediction.policies import SPREADS, nearest_policy, write_first_policy, write_found_policy
from sinew_tasks.locomotion.prediction.report import write_report
from sinew_tasks.locomotion.rollout import start_walk
from sinew_tasks.locomotion.selection import choose
from sinew_tasks.training.folder import locked

SPEEDS, LONGEST, SEEDS = (0.3, 2.0), 24 * 60.0, 2**31
"""The speeds that may be asked, in m/s; the most minutes; and the first seed that is kept for judging."""
MINUTES = 10.0
WIDEST = (1.3, 0.4)
"""The most that the search may spread at its start and at its end. Falls and noise alone would keep it wide."""
JUDGING = 1.5 * STARTS * SECONDS / (search.CANDIDATES * search.SECONDS)
"""The generations whose time is left for judging."""


@dataclass(frozen=True)
class Budget:
    """A search ends after so many ``seconds``, with its planning and judging, or else so many ``generations``."""

    seconds: float
    generations: int | None

    def spent(self, log: Log) -> float:
        """The share that the ``log`` has had."""
        if self.generations is not None:
            return len(log.history) / self.generations
        pace = float(np.median([each.get("seconds", 0.0) for each in log.history[-10:]] or 0.0))
        return log.seconds / max(self.seconds - JUDGING * pace, 1e-3)


@contextmanager
def _searching(run: Run, asked: float | None) -> Iterator[search.Search]:
    choice = choose(run)
    assert choice.policy.plan
    with start_walk(choice) as walk:
        yield search.Search(walk, choice.policy.plan, asked, run.seed or 0)


@contextmanager
def _timed(log: Log, folder: Path, trials: int) -> Iterator[None]:
    """Count a part of the work that has so many ``trials``, once it is done."""
    wall, processor = time.monotonic(), time.process_time()
    yield
    log.seconds += time.monotonic() - wall
    log.cpu_seconds += time.process_time() - processor
    log.simulated += trials * search.CANDIDATES * search.SECONDS
    log.figures, log.cycles = {}, {}
    log.save(folder)


def _plan(run: Run, folder: Path, log: Log) -> None:
    """Plan strides, try them, and write the first policy about the best."""
    body = supported(load_body(str(run.body)))[0]
    source = nearest_policy(body)
    planner = Planner(body, JointSpaceCfg(**source.metadata["action"]), log.speed)
    with scratch_beside(folder / FIRST) as trying:
        write_first_policy(source, body, planner.proposals(), trying)
        with _searching(replace(run, policy=trying), log.speed) as trials:
            best = trials.best_proposal()
    outfit = read_outfit(body_path(str(run.body)))
    symmetric = outfit.whole == outfit.bare and is_symmetric(body)
    write_first_policy(source, body, planner.plan(*best, symmetric), folder / FIRST)


def _search(run: Run, folder: Path, log: Log, budget: Budget, progress: Progress) -> Evolution:
    """Go on until the ``budget`` is spent."""
    plan = choose(run).policy.plan
    assert plan
    size, path = len(SPREADS) + len(plan.variations), folder / SEARCH
    evolution = Evolution.load(path, size) if path.exists() else Evolution.around(np.zeros(size), 1.0)
    del log.history[evolution.generation :]
    if budget.spent(log) < 1:
        with _searching(run, log.speed) as trials, progress(f"Searching for {Path(log.body).name}") as report:
            while (spent := budget.spent(log)) < 1:
                report(round(100 * spent), 100)
                with _timed(log, folder, 1):
                    began = time.monotonic()
                    medians = trials.advance(evolution, float(np.interp(spent, (0, 1), WIDEST)))
                    evolution.save(path)
                    log.history.append(medians | {"seconds": time.monotonic() - began})
            report(100, 100)
    return evolution


def _predict(run: Run, folder: Path, log: Log, budget: Budget, progress: Progress) -> None:
    run = replace(run, policy=folder / FIRST, num_envs=search.CANDIDATES, rough_start=True)
    if not (folder / FIRST).exists():
        log.save(folder)
        (folder / SEARCH).unlink(missing_ok=True)
        with progress(f"Planning strides for {Path(log.body).name}") as report, _timed(log, folder, 2):
            _plan(run, folder, log)
            report(1, 1)
    evolution = _search(run, folder, log, budget, progress)
    if not log.figures or not all((folder / name).exists() for name in OUTPUTS if name != REPORT):
        write_found_policy(folder / FIRST, load_body(str(run.body)), evolution.mean, folder / POLICY)
        with progress("Walking from new starts") as report:
            judge(replace(run, policy=folder / POLICY, num_envs=STARTS, seed=SEEDS + log.seed), folder, log, report)
        log.save(folder)


def _new_log(body: str | Path, speed: float | None, seed: int) -> Log:
    """Refuse a body that could not walk."""
    own = load_body(body)
    supported(own)
    if not own.muscles or all(own.coordinates[own.coordinate_index[name]].angular for name in own.free_coordinates):
        raise SinewError(f"{body}: to walk, a body needs muscles, and a pelvis that is free to move.")
    return Log(str(body), read_outfit(body_path(body)).whole.digest, speed, seed)


def predict(
    body: str | Path,
    output: str | Path,
    speed: float | None = None,
    minutes: float | None = None,
    seed: int = 0,
    generations: int | None = None,
    beside: str | Path | None = None,
    device: str | None = None,
    progress: Progress = no_progress,
) -> Figures:
    """Find how ``body`` would walk, write the folder ``output``, and return the gait's figures.

    Called again, it goes on from where it stopped.

    Args:
        speed: In m/s. By default the body chooses.
        minutes: For all the calls together, by default 10. Half go to the unimpaired body, if there is one to predict.
        generations: Of each search, in place of ``minutes``. The same seed then gives the same gait on the CPU.
        beside: The folder of a finished prediction, to report beside this one in place of the unimpaired body's.
    """
    for name, value, low, high in (
        ("speed", speed, *SPEEDS),
        ("minutes", minutes, 0.001, LONGEST),
        ("seed", seed, 0, SEEDS - 1),
        ("generations", generations, 1, 100_000),
    ):
        if value is not None and not low <= value <= high:
            raise SinewError(f"--{name} {value}: must be from {low:g} to {high:.10g}.")
    if minutes and generations:
        raise SinewError("--generations: this takes the place of --minutes. Give one of the two.")
    folder, run = Path(output), Run(body=str(body), seed=seed, device=device)
    other = read_log(Path(beside)) if beside else None
    if other and (not other.figures or Path(str(beside)).resolve() == folder.resolve()):
        raise SinewError(f"--beside {beside}: must be another prediction, and one that has finished.")
    start_warp()
    new, healthy = _new_log(body, speed, seed), None if other else unimpaired(body)
    open_log(folder, new)
    with locked(folder):
        log, inner = open_log(folder, new), folder / "unimpaired"
        budget = Budget(60 * (minutes or MINUTES) / (2 if healthy else 1), generations)
        other = open_log(inner, _new_log(healthy, speed, seed)) if healthy else other
        _predict(run, folder, log, budget, progress)
        if healthy and other:
            _predict(replace(run, body=str(healthy)), inner, other, budget, progress)
            write_report(inner / REPORT, other)
        write_report(folder / REPORT, log, other, "Beside" if beside else "Unimpaired")
    figures: Figures = log.figures | {"instances": STARTS, "seconds": SECONDS, "generations": len(log.history)}
    figures |= {"minutes": log.seconds / 60, "cpu_minutes": log.cpu_seconds / 60, "simulated_seconds": log.simulated}
    figures |= {"beside" if beside else "unimpaired": other.figures} if other else {}
    figures |= {"policy": folder / POLICY, "outputs": [folder / name for name in OUTPUTS]}
    return figures | ({"notes": log.notes} if log.notes else {})
