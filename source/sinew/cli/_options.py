"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer.models import OptionInfo

from sinew.errors import SinewError


def output_option(text: str, metavar: str | None = None) -> OptionInfo:
    """``-o``, with its help."""
    return typer.Option("--output", "-o", metavar=metavar, help=text)


Task = Annotated[str, typer.Argument(help="A task's id, such as Sinew-Walk-v0.", show_default=False)]
Body = Annotated[str | None, typer.Option(help="A built-in body, or a USD, .osim or MJCF file.")]
Policy = Annotated[Path | None, typer.Option(help="A .safetensors policy, a .pt checkpoint or a shipped name.")]
NumEnvs = Annotated[int | None, typer.Option(help="The number of instances.")]
Seconds = Annotated[float | None, typer.Option(help="Simulated seconds.")]
Delay = Annotated[float, typer.Option(help="Of a walker's senses, in seconds. A person's is about 0.03.")]
Noise = Annotated[float, typer.Option(help="Of a walker's senses: 1 is about a person's.")]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same run on the CPU.")]
Physics = Annotated[str | None, typer.Option(help="The back end: physx or newton_mjwarp.  [default: physx]")]
Outputs = Annotated[
    list[Path] | None,
    output_option("A file to write: .mp4, .gif, .png, .usd, .glb, .bvh, .mot, .sto or .csv. May be repeated.", "FILE"),
]
Tables = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A folder to write tables in: muscles, moments, loads, cost and strides."),
]
Flesh = Annotated[bool, typer.Option("--flesh", help="Simulate flesh over the motion, and show it in videos and USD.")]
Character = Annotated[bool, typer.Option("--character", help="Show a dressed, skinned character in videos and USD.")]
FleshResolution = Annotated[
    float | None, typer.Option(help="The flesh's cell size in mm, from 8 to 50. Implies --flesh.  [default: 20]")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a skill or goal, as in reflexes=0 or target=0.5,0,1.2. May be repeated.",
    ),
]
Forces = Annotated[Path | None, typer.Option(help="A table of ground forces, or an ExternalLoads .xml.")]
Contact = Annotated[str | None, typer.Option(help="all; or own, the model's shapes on the ground alone.")]
Tasks = Annotated[Path | None, typer.Option(help="An OpenSim IK set-up or task .xml, for marker weights.")]
Renames = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="OURS=THEIRS", help="The file's name for a coordinate or marker."),
]
Angles = Annotated[Literal["degrees", "radians"] | None, typer.Option(help="The unit of a table's angles.")]
Units = Annotated[str, typer.Option(help="The unit of markers or translations: mm, cm or m.", show_default=False)]
Person = Annotated[str, typer.Option(help="Whose markers to read, if the file holds several.", show_default=False)]
Up = Annotated[str, typer.Option(help="The up axis of markers or a BVH, such as z.", show_default=False)]


def parse_renames(pairs: list[str] | None, whose: str) -> dict[str, str]:
    """The ``OURS=THEIRS`` texts of ``--map`` as a mapping. ``whose`` tells the user whose names come first."""
    names = {}
    for ours, equals, theirs in (pair.partition("=") for pair in pairs or []):
        if not equals:
            raise SinewError(f"--map {ours}: write {whose} name, then =, then the file's.")
        names[ours.strip()] = theirs.strip()
    return names
