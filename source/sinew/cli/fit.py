"""``sinew fit``."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from sinew.cli._console import JsonFlag, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES, check_output


def _named(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


def _pairs(
    flag: str, texts: list[str] | None, counts: tuple[int, ...] = (1,), form: str = "NAME=0.8"
) -> dict[str, Any]:
    """``NAME=NUMBER`` texts as a mapping; several numbers, where ``counts`` allows them, become a list."""
    pairs = {}
    for text in texts or ():
        name, _, numbers = text.rpartition("=")
        try:
            values = [float(number) for number in numbers.split(",")]
        except ValueError:
            values = []
        if len(values) not in counts or not (name or flag == "--load"):
            raise SinewError(f"{flag} {text}: write {form}.")
        if name in pairs and flag in ("--load", "--stiffen"):
            raise SinewError(f"{flag} {text}: {name or 'the trunk'} is named twice. Give it once, or fit again.")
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
    shorten: Annotated[list[str] | None, _named("MUSCLE=SHARE", "Leave its fibres this share of their length.")] = None,
    load: Annotated[list[str] | None, _named("[BONE=]KG", "Carry a load, by default as a backpack.")] = None,
    stiffen: Annotated[list[str] | None, _named("COORDINATE=K", "Add a spring of K N m/rad to a joint.")] = None,
) -> None:
    """Fit a body to a person, as a USD layer over it. Names may hold * and ?, or name a group of muscles."""
    changes = {
        "segments": _pairs("--segment", segment, (1, 3), "NAME=0.8 or NAME=1,0.8,1"),
        "weaken": _pairs("--weaken", weaken),
        "fatigue": _pairs("--fatigue", fatigue),
        "shorten": _pairs("--shorten", shorten),
        "loads": _pairs("--load", load, (1, 4), "20, BONE=20 or, with its place in metres, BONE=20,-0.2,0,0"),
        "stiffen": _pairs("--stiffen", stiffen, (1, 2), "NAME=100 or, with its resting angle in degrees, NAME=100,-10"),
    }
    for spring in changes["stiffen"].values():
        if isinstance(spring, list):
            spring[1] = math.radians(spring[1])
    if height is None and mass is None and strength == 1 and not remove and not any(changes.values()):
        raise SinewError(
            "nothing to change. Give --height, --mass, --segment, --strength, --weaken, --shorten, --fatigue, "
            "--remove, --load or --stiffen."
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
    figures = {"height": height_of(fitted) or None, "mass": fitted.own_mass, "muscles": len(fitted.muscles)}
    figures |= {"load": fitted.mass - fitted.own_mass} if fitted.mass != fitted.own_mass else {}
    report({"output": output, **figures, "muscles_changed": changed}, as_json)
