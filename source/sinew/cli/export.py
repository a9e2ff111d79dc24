"""``sinew export``."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import JsonFlag, note, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.files import check_output


def command(
    body: Annotated[str, typer.Argument(help="A built-in name, a USD file, or an .osim or MJCF model.")],
    output: Annotated[Path, output_option("The .osim file to write. Its meshes go in a folder beside it.")],
    as_json: JsonFlag = False,
) -> None:
    """Write a body as an OpenSim model. Whatever OpenSim cannot hold is listed."""
    check_output(output, (".osim",))
    with stdout_to_stderr():
        from sinew.anatomy.library import load_body
        from sinew.muscle.export.osim import export_osim

        loaded = load_body(body)
        notes = export_osim(loaded, output)
    for sentence in notes:
        note(f"note: {sentence}")
    report({"output": output, "mass": loaded.mass} | ({"notes": notes} if as_json else {}), as_json)
