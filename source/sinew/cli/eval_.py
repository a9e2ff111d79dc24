"""``sinew eval``."""

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.cli._options import Body, NumEnvs, Policy, Seconds, Seed, Task


def command(
    task: Task,
    policy: Policy = None,
    body: Body = None,
    num_envs: NumEnvs = None,
    seconds: Seconds = None,
    seed: Seed = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Judge a task's policy on episodes that training never saw."""
    with simulating():
        from sinew_tasks.launch import Run, task_runner

        run = Run(policy, body, num_envs, seconds, seed, device)
        figures = task_runner(task).evaluate(task, run, progress)
    report(figures, as_json)
