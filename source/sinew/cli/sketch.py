"""``sinew sketch``."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._character import with_character
from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.cli._flesh import with_flesh
from sinew.cli._options import Character, Flesh, FleshResolution, NumEnvs, Seed, Settings, output_option
from sinew.errors import SinewError
from sinew.files import check_output

LEAST_SECONDS = 8.0
"""Looking, and raising and lowering the arm, take most of these."""

Source = Annotated[Path, typer.Argument(help="A picture, or a Quick, Draw! .ndjson file.", show_default=False)]
_OUTPUT = (
    "A file to write: the canvas as .png or .jpg, or a recording as .mp4, .gif, .usd, .glb, .bvh, .mot, .sto or .csv."
)
Outputs = Annotated[list[Path] | None, output_option(f"{_OUTPUT} May be repeated.  [default: NAME-sketch.png]", "FILE")]


def command(
    picture: Source,
    output: Outputs = None,
    sheet: Annotated[Path | None, typer.Option(help="An image of picture, memory and sketch, side by side.")] = None,
    planner: Annotated[str, typer.Option(help="trace, doodle (the pen agent), or both in turn.")] = "trace",
    pen_agent: Annotated[Path | None, typer.Option(help="A file from sketch-train. Default: the shipped one.")] = None,
    seconds: Annotated[float, typer.Option(help="The most simulated seconds; more fit more lines in.")] = 25.0,
    num_envs: NumEnvs = 1,
    seed: Seed = 0,
    settings: Settings = None,
    flesh: Flesh = False,
    flesh_resolution: FleshResolution = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
    character: Character = False,
) -> None:
    """Look at a picture, and draw it with a muscle-driven arm."""
    with simulating():
        from sinew.render.outputs import RECORDING_SUFFIXES
        from sinew.vision.sketch.canvas import SUFFIXES
        from sinew.vision.sketch.planning import load_planners
        from sinew.vision.sketch.subjects import load_subjects
        from sinew_tasks.launch import Run

        if not seconds >= LEAST_SECONDS:
            raise SinewError(f"--seconds {seconds:g}: a sketch needs at least {LEAST_SECONDS:g}.")
        run = Run(None, None, num_envs, seconds, seed, device, tuple(settings or ()))
        load_subjects(picture)
        load_planners(planner, pen_agent)
        wanted = output or ([] if sheet else [Path(f"{picture.stem}-sketch.png")])
        outputs = [check_output(path, dict.fromkeys((*SUFFIXES, *RECORDING_SUFFIXES))) for path in wanted]
        sheet = sheet and check_output(sheet, SUFFIXES)
        given = {"picture": str(picture), "planner": planner, "pen_agent": str(pen_agent or "")}
        if twice := given.keys() & {pair.partition("=")[0].strip() for pair in run.settings}:
            raise SinewError(f"--set {min(twice)}: this command has its own argument for that. See --help.")
        recorded = [path for path in outputs if path.suffix.lower() not in SUFFIXES]
        if (flesh or flesh_resolution is not None) and not recorded:
            raise SinewError("--flesh: an image holds only the canvas. Add -o with a .mp4, .gif or .usd file.")
        with (
            with_flesh(flesh, flesh_resolution, device, recorded, None, num_envs, seconds),
            with_character(character, recorded, flesh or flesh_resolution is not None),
        ):
            from sinew_tasks.sight.sketch.runs import sketch

            figures = sketch(run, given, outputs, sheet, progress)
    report(figures, as_json)
