"""``sinew fit``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sinew.cli._console import JsonFlag, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES, check_output


def _named(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


def _pairs(flag: str, texts: list[str] | None, counts: tuple[int, ...] = (1,)) -> dict[str, Any]:
    """``NAME=NUMBER`` texts as a mapping; several numbers, where ``counts`` allows them, become a list."""
    pairs = {}
    for text in texts or ():
        name, _, numbers = text.rpartition("=")
        try:
            values = [float(number) for number in numbers.split(",")]
        except ValueError:
            values = []
        if not name or len(values) not in counts:
            raise SinewError(f"{flag} {text}: write NAME=0.8{' or NAME=1,0.8,1' if 3 in counts else ''}.")
        pairs[name] = values if values[1:] else values[0]
    return pairs


def command(
    body: Annotated[str, typer.Argument(help="A USD file or a built-in name.")],
    output: Annotated[Path, output_option("The layer to write: .usd, .usda or .usdc.")],
    height: Annotated[float | None, typer.Option(help="Sole to crown, in metres.")] = None,
    mass: Annotated[float | None, typer.Option(help="In kg. By default each bone keeps its density.")] = None,
    segment: Annotated[list[str] | None, _named("BONE=FACTOR", "Stretch a bone, by one factor or by X,Y,Z.")] = None,
    strength: Annotated[float, typer.Option(help="A factor on every muscle's peak force.")] = 1.0,
    weaken: Annotated[list[str] | None, _named("MUSCLE=SHARE", "Leave a muscle this share of its force.")] = None,
    fatigue: Annotated[list[str] | None, _named("MUSCLE=SHARE", "Let a muscle tire, from this share on.")] = None,
    remove: Annotated[list[str] | None, _named("MUSCLE", "Take a muscle away.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit a body to a person, as a USD layer over it. Names may hold * and ?, or name a group of muscles."""
    changes = {
        "segments": _pairs("--segment", segment, (1, 3)),
        "weaken": _pairs("--weaken", weaken),
        "fatigue": _pairs("--fatigue", fatigue),
    }
    if height is None and mass is None and strength == 1 and not remove and not any(changes.values()):
        raise SinewError(
            "nothing to change. Give --height, --mass, --segment, --strength, --weaken, --fatigue or --remove."
        )

    from sinew.anatomy.layers import write_layer
    from sinew.anatomy.library import load_body
    from sinew.anatomy.scaling import height_of
    from sinew.muscle.fitting import fit_body

    check_output(output, USD_SUFFIXES)
    with stdout_to_stderr():
        original = load_body(body)
        fitted = fit_body(original, height=height, mass=mass, strength=strength, remove=remove or (), **changes)
        write_layer(body, fitted, output)
    changed = len(set(original.muscles) - set(fitted.muscles))
    figures = {"height": height_of(fitted) or None, "mass": fitted.mass, "muscles": len(fitted.muscles)}
    report({"output": output, **figures, "muscles_changed": changed}, as_json)
