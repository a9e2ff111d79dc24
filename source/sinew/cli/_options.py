"""The options that the commands which run a task share."""

from pathlib import Path
from typing import Annotated

import typer

Task = Annotated[str, typer.Argument(help="A task's id, such as Sinew-Walk-v0.", show_default=False)]
Body = Annotated[str | None, typer.Option(help="A built-in body, or a USD, .osim or MJCF file.")]
Policy = Annotated[Path | None, typer.Option(help="A .safetensors policy, a .pt checkpoint or a shipped name.")]
NumEnvs = Annotated[int | None, typer.Option(help="The number of instances.")]
Seconds = Annotated[float | None, typer.Option(help="Simulated seconds.")]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same run on the CPU.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="A file to write: .mp4, .gif, .png, .usd, .mot, .sto or .csv. May be repeated.",
    ),
]
Flesh = Annotated[bool, typer.Option("--flesh", help="Simulate flesh over the motion, and show it in videos and USD.")]
FleshResolution = Annotated[
    float | None, typer.Option(help="The flesh's cell size in mm, from 8 to 50. Implies --flesh.  [default: 20]")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change a skill, as in reflexes=0 or target=0.5,0,1.2. May be repeated."
    ),
]
