"""``sinew play``."""

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.cli._options import Body, NumEnvs, Outputs, Policy, Seconds, Seed, Task


def command(
    task: Task,
    output: Outputs = None,
    policy: Policy = None,
    body: Body = None,
    num_envs: NumEnvs = None,
    seconds: Seconds = None,
    seed: Seed = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a task's policy, and write what it does."""
    with simulating():
        from sinew.files import check_output
        from sinew_tasks.launch import Run, task_runner

        run, runner = Run(policy, body, num_envs, seconds, seed, device), task_runner(task)
        outputs = [check_output(path, runner.OUTPUT_SUFFIXES) for path in output or ()]
        figures = runner.play(task, run, outputs, progress)
    report(figures, as_json)
