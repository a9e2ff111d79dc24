"""``sinew play``."""

from sinew.cli._character import with_character
from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.cli._flesh import with_flesh
from sinew.cli._options import (
    Body,
    Character,
    Flesh,
    FleshResolution,
    NumEnvs,
    Outputs,
    Physics,
    Policy,
    Seconds,
    Seed,
    Settings,
    Tables,
    Task,
)
from sinew.errors import SinewError


def command(
    task: Task,
    output: Outputs = None,
    policy: Policy = None,
    body: Body = None,
    num_envs: NumEnvs = None,
    seconds: Seconds = None,
    seed: Seed = None,
    settings: Settings = None,
    flesh: Flesh = False,
    flesh_resolution: FleshResolution = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
    character: Character = False,
    physics: Physics = None,
    tables: Tables = None,
) -> None:
    """Run a task's policy, and write what it does."""
    with simulating():
        from sinew_tasks.launch import Run, task_runner, using_physics
        from sinew_tasks.rollout.play import play

        run = Run(policy, body, num_envs, seconds, seed, device, tuple(settings or ()))
        if (flesh or flesh_resolution is not None) and ".mot" not in task_runner(task).OUTPUT_SUFFIXES:
            raise SinewError(f"--flesh: {task} records no skeleton to put flesh on.")
        if character and ".mot" not in task_runner(task).OUTPUT_SUFFIXES:
            raise SinewError(f"--character: {task} records no skeleton to make one of.")
        with (
            using_physics(physics),
            with_flesh(flesh, flesh_resolution, device, output or (), body, num_envs, seconds),
            with_character(character, output or (), flesh or flesh_resolution is not None),
        ):
            figures = play(task, run, output or (), progress, tables)
    report(figures, as_json)
