"""``sinew scale``."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sinew.cli._console import JsonFlag, note, report, stdout_to_stderr
from sinew.cli._options import Forces, Person, Units, Up, output_option, parse_renames
from sinew.files import USD_SUFFIXES, check_output

if TYPE_CHECKING:
    from sinew.motion.scaling.subject import Subject


def command(
    body: Annotated[str, typer.Argument(help="A built-in name, a USD file, or an .osim or MJCF model.")],
    static: Annotated[Path, typer.Argument(help="Markers (.trc, .c3d, .csv) of the person, standing or moving.")],
    output: Annotated[Path, output_option("The body to write: .usd, .usda or .usdc.")],
    markers: Annotated[Path | None, typer.Option(help="An OpenSim MarkerSet .xml. Common sets need none.")] = None,
    setup: Annotated[Path | None, typer.Option(help="The .xml set-up of OpenSim's Scale tool, to follow.")] = None,
    mass: Annotated[float | None, typer.Option(help="In kg. Default: the set-up's, or the ground forces'.")] = None,
    forces: Forces = None,
    start: Annotated[float, typer.Option(help="The first time to use, in seconds.", show_default=False)] = -math.inf,
    end: Annotated[float, typer.Option(help="The last time to use, in seconds.", show_default=False)] = math.inf,
    units: Units = "",
    up: Up = "",
    person: Person = "",
    renames: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="OURS=THEIRS", help="The file's name for a marker, as in RASI=Pelvis1."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Scale a body to a person, from a trial of their markers. It gets their sizes, mass and marker places."""
    check_output(output, USD_SUFFIXES)
    names = parse_renames(renames, "the usual")
    with stdout_to_stderr():
        from sinew.anatomy.usd import write_body
        from sinew.motion.reading import TrialCfg
        from sinew.motion.scaling.subject import scale_to_markers

        cfg = TrialCfg(forces, units=units, up=up, renames=names, start=start, end=end, person=person)
        subject = scale_to_markers(body, static, cfg, markers=markers, setup=setup, mass=mass)
        write_body(subject.body, output)
    for sentence in subject.notes:
        note(f"note: {sentence}")
    report({"output": output} | _figures(subject, as_json), as_json)


def _figures(subject: "Subject", is_whole: bool) -> dict[str, object]:
    import numpy as np

    from sinew.anatomy.scaling import height_of
    from sinew.motion.trial import listing

    body, errors = subject.body, subject.trial and subject.trial.marker_errors
    figures: dict[str, object] = {
        "mass": body.mass,
        "height": height_of(body) or None,
        "marker_set": subject.marker_set or None,
    }
    figures |= {"markers": len(body.markers), "marker_error_rms": None, "worst_marker": None}
    if errors:
        squares = np.ma.masked_invalid(errors.values**2)
        figures |= {"marker_error_rms": squares.mean() ** 0.5, "worst_marker": errors.names[squares.mean(0).argmax()]}
    if is_whole:
        matched = [marker.name for marker in body.markers]
        return figures | {
            "factors": subject.factors,
            "matched": matched,
            "unmatched": subject.unmatched,
            "notes": subject.notes,
        }
    alike: dict[tuple[float, ...], list[str]] = {}
    for bone, factors in subject.factors.items():
        alike.setdefault(tuple(factors if np.ptp(factors) else factors[:1]), []).append(bone)
    return figures | {"factors": {listing(bones, 2): list(factors) for factors, bones in alike.items()}}
