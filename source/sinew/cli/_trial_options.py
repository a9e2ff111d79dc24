"""The options of the commands that read a recorded motion."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from sinew.errors import SinewError

Forces = Annotated[Path | None, typer.Option(help="A table of ground forces, or an ExternalLoads .xml.")]
Angles = Annotated[Literal["degrees", "radians"] | None, typer.Option(help="The unit of a table's angles.")]
Units = Annotated[str, typer.Option(help="The markers' unit of length: mm, cm or m.", show_default=False)]
Up = Annotated[str, typer.Option(help="The up axis of markers or a BVH, such as z.", show_default=False)]


def parse_renames(pairs: list[str] | None, whose: str) -> dict[str, str]:
    """The ``OURS=THEIRS`` texts of ``--map`` as a mapping. ``whose`` tells the user whose names come first."""
    names = {}
    for ours, equals, theirs in (pair.partition("=") for pair in pairs or []):
        if not equals:
            raise SinewError(f"--map {ours}: write {whose} name, then =, then the file's.")
        names[ours.strip()] = theirs.strip()
    return names
