"""What ``sinew play`` and ``sinew eval`` do with ``Sinew-Walk-v0``."""

from collections.abc import Sequence
from pathlib import Path

from sinew.render.outputs import RECORDING_SUFFIXES
from sinew_tasks.launch import Figures, Progress, Run, no_progress
from sinew_tasks.locomotion import report as reports
from sinew_tasks.locomotion.comparison import compare
from sinew_tasks.locomotion.rollout import open_walk
from sinew_tasks.locomotion.runs import judged, walk
from sinew_tasks.locomotion.trace import Trace, run_walk

OUTPUT_SUFFIXES, REPORT_SUFFIXES = RECORDING_SUFFIXES, reports.REPORT_SUFFIXES
NORMAL_SPEEDS = (1.1, 1.5)


def play(task: str, run: Run, outputs: Sequence[Path], progress: Progress = no_progress) -> Figures:
    return walk(run, outputs, progress, task)


def lab_trace(task: str, run: Run, speed: float | None = None, progress: Progress = no_progress) -> Trace:
    """Go straight at ``speed`` m/s from rough starts, with the gait lab's instruments on."""
    with open_walk(run := judged(run, speed=speed), task) as rollout, progress("Walking") as update:
        return run_walk(rollout, run.seconds or 0.0, report=update, lab=True)[0]


def evaluate(task: str, run: Run, progress: Progress = no_progress, report: Path | None = None) -> Figures:
    """A start succeeds if it stays up, at a mean speed within ``NORMAL_SPEEDS``."""
    trace = lab_trace(task, run := judged(run), progress=progress)
    succeeded = trace.up[-1] & (trace.speeds() >= NORMAL_SPEEDS[0]) & (trace.speeds() <= NORMAL_SPEEDS[1])
    success, size = {"success_rate": succeeded.mean()}, {"instances": run.num_envs, "seconds": run.seconds}
    if report:
        reports.write_report(
            report, task, {"Walking": trace}, success | size | {"body": run.body or "walker", "seed": run.seed}
        )
    return success | compare(trace).figures | size | ({"report": report} if report else {})
