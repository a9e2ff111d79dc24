"""``sinew import``."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import JsonFlag, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.files import USD_SUFFIXES, check_output


def command(
    model: Annotated[str, typer.Argument(help="An .osim or MJCF file, or myo-sim:NAME for a model of that package.")],
    output: Annotated[Path, output_option("The body to write: .usd, .usda or .usdc.")],
    geometry: Annotated[
        list[Path] | None,
        typer.Option(metavar="FOLDER", help="A folder that holds an .osim model's meshes. May be repeated."),
    ] = None,
    root: Annotated[
        Path | None, typer.Option(help="A folder, besides its own, from which an MJCF model may take files.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Convert an OpenSim or MuJoCo model to a USD body."""
    from sinew.anatomy.importing import import_model
    from sinew.anatomy.summary import summarize
    from sinew.anatomy.usd import write_body

    check_output(output, USD_SUFFIXES)
    with stdout_to_stderr():
        body = import_model(model, geometry or (), root)
        write_body(body, output)
    report({"output": output} | summarize(body), as_json)
