"""``sinew predict``."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.cli._options import output_option


def command(
    body: Annotated[str, typer.Argument(help="A built-in body, or a USD, .osim or MJCF file.")],
    output: Annotated[Path, output_option("The folder for the policy, the motion, the strides and the report.", "DIR")],
    speed: Annotated[float | None, typer.Option(help="In m/s, from 0.3 to 2. By default the body chooses.")] = None,
    minutes: Annotated[
        float | None, typer.Option(help="How long to take in all. Give more to go on.  [default: 10]")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the search.")] = 0,
    generations: Annotated[int | None, typer.Option(help="Search for so many, in place of --minutes.")] = None,
    beside: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A finished prediction to compare with, in place of the unimpaired."),
    ] = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find how a body would walk, with the least effort. Run it again to go on after a stop."""
    with simulating():
        from sinew_tasks.locomotion.prediction.runs import predict

        figures = predict(body, output, speed, minutes, seed, generations, beside, device, progress)
    report(figures, as_json)
