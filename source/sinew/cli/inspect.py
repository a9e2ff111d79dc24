"""``sinew inspect``."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import JsonFlag, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.files import check_output


def command(
    body: Annotated[str, typer.Argument(help="A USD file or a built-in name.")],
    output: Annotated[Path | None, output_option("A .png of the body from the front, the side and behind.")] = None,
    parts: Annotated[bool, typer.Option("--parts", help="List every bone, coordinate and muscle.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Describe a body: its bones, joints, muscles and mass, and a picture."""
    from sinew.anatomy.library import load_body
    from sinew.anatomy.summary import list_parts, summarize

    if output:
        check_output(output, (".png",))
    with stdout_to_stderr():
        loaded = load_body(body)
        figures = summarize(loaded) | {"credits": loaded.credits}
        if output:
            from sinew.formats.video import save_picture
            from sinew.graphics.figure import draw_body

            save_picture(draw_body(loaded), output)
            figures["picture"] = output
    report(figures | ({"parts": list_parts(loaded)} if parts else {}), as_json)
