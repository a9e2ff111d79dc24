"""``sinew inspect``."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import JsonFlag, report, stdout_to_stderr
from sinew.cli._options import Units, output_option
from sinew.errors import SinewError
from sinew.files import check_output

_MARKER_SUFFIXES = (".trc", ".c3d", ".csv", ".tsv")


def command(
    body: Annotated[str, typer.Argument(help="A USD file, a built-in name, a model, or markers (.trc, .c3d, .csv).")],
    output: Annotated[Path | None, output_option("A .png of the body from the front, the side and behind.")] = None,
    parts: Annotated[bool, typer.Option("--parts", help="List every bone, coordinate, muscle and marker.")] = False,
    units: Units = "",
    as_json: JsonFlag = False,
) -> None:
    """Describe a body or a file of markers. A body has bones, joints, muscles, markers, mass, and a picture."""
    if Path(body).suffix.lower() in _MARKER_SUFFIXES:
        if output or parts:
            raise SinewError(f"{body}: -o and --parts are for a body, and this is a file of markers. Leave them out.")
        from sinew.motion.reading import TrialCfg
        from sinew.motion.scaling.summary import summarize_markers

        return report(summarize_markers(body, TrialCfg(units=units)), as_json)
    if units:
        raise SinewError(f"{body}: --units is for a file of markers, and this is a body. Leave it out.")

    from sinew.anatomy.library import load_body
    from sinew.anatomy.summary import list_parts, markers_by_bone, summarize

    if output:
        check_output(output, (".png",))
    with stdout_to_stderr():
        loaded = load_body(body)
        figures = summarize(loaded) | {"marker_names": markers_by_bone(loaded), "credits": loaded.credits}
        if output:
            from sinew.formats.video import save_picture
            from sinew.graphics.figure import draw_body

            save_picture(draw_body(loaded), output)
            figures["picture"] = output
    report(figures | ({"parts": list_parts(loaded)} if parts else {}), as_json)
