"""``sinew walk``."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.cli._options import Body, NumEnvs, Outputs, Policy, Seconds, Seed


def command(
    output: Outputs = None,
    body: Body = "walker",
    speed: Annotated[float | None, typer.Option(help="In m/s.  [default: 1.3]")] = None,
    turn: Annotated[float, typer.Option(help="In rad/s, to the left.")] = 0.0,
    seconds: Seconds = 8.0,
    num_envs: NumEnvs = 1,
    seed: Seed = 0,
    cpg_frequency: Annotated[float, typer.Option(help="Multiplies the CPG's frequency.")] = 1.0,
    cpg_amplitude: Annotated[float, typer.Option(help="Multiplies the CPG's output; 0 silences it.")] = 1.0,
    preset: Annotated[str | None, typer.Option(help="A built-in preset, or a .yaml file of CPG settings.")] = None,
    policy: Policy = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Walk by muscles alone, and write a video (walk.mp4 unless -o is given)."""
    with simulating():
        from sinew_tasks.launch import Run

        run = Run(policy, body, num_envs, seconds, seed, device)
        from sinew.anatomy.library import load_body
        from sinew.control.presets import Tuning, read_preset
        from sinew.files import check_output
        from sinew.render.outputs import RECORDING_SUFFIXES
        from sinew_tasks.locomotion.settings import settings_of

        outputs = [check_output(path, RECORDING_SUFFIXES) for path in output or [Path("walk.mp4")]]
        anatomy = load_body(body or "walker")
        tuning = read_preset(preset, anatomy) if preset else Tuning()
        settings = settings_of(
            run,
            speed=tuning.speed if speed is None else speed,
            turn=turn,
            cpg_frequency=cpg_frequency * tuning.frequency,
            cpg_amplitude=cpg_amplitude,
            phase_mode=tuning.phase_mode,
        )
        from sinew_tasks.locomotion.runs import walk_and_save

        figures = walk_and_save(settings, seconds or 8.0, outputs, tuning if preset else None, progress)
    report(figures, as_json)
