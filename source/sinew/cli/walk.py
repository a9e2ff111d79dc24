"""``sinew walk``."""

from typing import Annotated

import typer

from sinew.cli._character import with_character
from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.cli._flesh import with_flesh
from sinew.cli._options import (
    Body,
    Character,
    Contact,
    Delay,
    Flesh,
    FleshResolution,
    Noise,
    NumEnvs,
    Outputs,
    Physics,
    Policy,
    Seconds,
    Seed,
    Tables,
)
from sinew.files import check_output


def command(
    output: Outputs = None,
    body: Body = "walker",
    speed: Annotated[
        float | None, typer.Option(help="In m/s: below 0 backs, 0 stands, and over 2 runs.  [default: 1.3]")
    ] = None,
    turn: Annotated[float, typer.Option(help="In rad/s, to the left.")] = 0.0,
    terrain: Annotated[str | None, typer.Option(help="slope:DEGREES, rough:METRES or steps:METRES.")] = None,
    push: Annotated[float, typer.Option(help="An impulse on the pelvis half way through, in N s.")] = 0.0,
    push_direction: Annotated[float, typer.Option(help="In degrees: 0 pushes along +x, and 90 to its left.")] = 90.0,
    imitate: Annotated[str | None, typer.Option(help="A recorded walk or run to follow, or a gait file.")] = None,
    seconds: Seconds = 8.0,
    num_envs: NumEnvs = 1,
    seed: Seed = 0,
    cpg_frequency: Annotated[float, typer.Option(help="Multiplies the CPG's frequency.")] = 1.0,
    cpg_amplitude: Annotated[float, typer.Option(help="Multiplies the CPG's output; 0 silences it.")] = 1.0,
    cpg_left: Annotated[float, typer.Option(help="Multiplies the left side's CPG output.")] = 1.0,
    cpg_right: Annotated[float, typer.Option(help="Multiplies the right side's CPG output.")] = 1.0,
    preset: Annotated[str | None, typer.Option(help="A built-in preset, or a .yaml file of CPG settings.")] = None,
    policy: Policy = None,
    flesh: Flesh = False,
    flesh_resolution: FleshResolution = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
    character: Character = False,
    physics: Physics = None,
    sideways: Annotated[float, typer.Option(help="In m/s, to the left.")] = 0.0,
    delay: Delay = 0.0,
    noise: Noise = 0.0,
    contact: Contact = None,
    tables: Tables = None,
) -> None:
    """Walk or run by muscles alone, and write a video (walk.mp4 unless -o or --tables is given)."""
    with simulating():
        from sinew.render.outputs import RECORDING_SUFFIXES
        from sinew_tasks.launch import Run, using_physics

        run = Run(
            *(policy, body, num_envs, seconds, seed, device),
            speed=speed,
            turn=turn,
            terrain=terrain,
            imitate=imitate,
            push=push,
            push_direction=push_direction,
            cpg_frequency=cpg_frequency,
            cpg_amplitude=cpg_amplitude,
            cpg_left=cpg_left,
            cpg_right=cpg_right,
            preset=preset,
            sideways=sideways,
            delay=delay,
            noise=noise,
            contact=contact,
        )
        outputs = [check_output(path, RECORDING_SUFFIXES) for path in output or ([] if tables else ["walk.mp4"])]
        from sinew_tasks.locomotion.runs import walk

        with (
            using_physics(physics),
            with_flesh(flesh, flesh_resolution, device, outputs, body, num_envs, seconds),
            with_character(character, outputs, flesh or flesh_resolution is not None),
        ):
            figures = walk(run, outputs, progress, tables=tables)
    report(figures, as_json)
