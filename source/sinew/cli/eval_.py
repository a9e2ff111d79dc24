"""``sinew eval``."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.cli._options import Body, NumEnvs, Policy, Seconds, Seed, Settings, Task

Report = Annotated[Path | None, typer.Option("--output", "-o", help="A gait report to write: .html.")]


def command(
    task: Task,
    output: Report = None,
    policy: Policy = None,
    body: Body = None,
    num_envs: NumEnvs = None,
    seconds: Seconds = None,
    seed: Seed = None,
    settings: Settings = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Judge a task's policy on episodes that training never saw."""
    with simulating():
        from sinew.errors import SinewError
        from sinew.files import check_output
        from sinew_tasks.launch import Run, task_runner

        run = Run(policy, body, num_envs, seconds, seed, device, tuple(settings or ()))
        runner = task_runner(task, run)
        if output is None:
            figures = runner.evaluate(task, run, progress)
        elif suffixes := getattr(runner, "REPORT_SUFFIXES", ()):
            figures = runner.evaluate(task, run, progress, report=check_output(output, suffixes))
        else:
            raise SinewError(f"{task}: this task has no report. Leave out -o, and use --json to keep its figures.")
    report(figures, as_json)
