"""``sinew analyze``: from recorded motions to joint angles, moments, muscles, joint loads and strides."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from sinew.cli._character import with_character
from sinew.cli._console import DeviceOption, JsonFlag, note, progress, report, stdout_to_stderr
from sinew.cli._options import (
    Angles,
    Character,
    Forces,
    Person,
    Renames,
    Tasks,
    Units,
    Up,
    output_option,
    parse_renames,
)
from sinew.errors import SinewError
from sinew.files import check_output


def command(
    body: Annotated[str, typer.Argument(help="A built-in name, a USD file, or an .osim or MJCF model.")],
    motion: Annotated[
        Path, typer.Argument(help="Coordinates (.mot, .sto, .csv), markers (.trc, .c3d), a .bvh, or a folder of them.")
    ],
    output: Annotated[Path, output_option("The folder for the results.", "DIR")],
    forces: Forces = None,
    tasks: Tasks = None,
    start: Annotated[float | None, typer.Option(help="The first time to analyse, in seconds.")] = None,
    end: Annotated[float | None, typer.Option(help="The last time to analyse, in seconds.")] = None,
    cutoff: Annotated[float, typer.Option(help="Low-pass filter before differentiating, in Hz; 0 for none.")] = 6.0,
    passive: Annotated[bool, typer.Option("--passive", help="Count the muscles' passive forces.")] = False,
    angles: Angles = None,
    units: Units = "",
    up: Up = "",
    person: Person = "",
    renames: Renames = None,
    save: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Also write the motion as .usd, .mp4, .csv and so on.")
    ] = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
    character: Character = False,
    reduce_residuals: Annotated[
        bool, typer.Option("--reduce-residuals", help="First adjust the motion and the mass to the ground forces.")
    ] = False,
    method: Annotated[
        Literal["opensim", "joint-load"],
        typer.Option(help="opensim follows OpenSim's tools; joint-load gives joint forces nearer to an implant's."),
    ] = "opensim",
    estimate_forces: Annotated[
        bool | None,
        typer.Option(help="Without measured forces, estimate them from the motion. Default: for a .bvh only."),
    ] = None,
) -> None:
    """Find angles, moments, muscle and joint forces, metabolic power and strides in recorded motions."""
    names = parse_renames(renames, "the body's")
    if motion.is_dir() and (save or character):
        raise SinewError(f"{motion}: --save and --character take one trial, and this is a folder. Name a file in it.")
    with stdout_to_stderr():
        from sinew.anatomy.library import load_body
        from sinew.motion.reading import TrialCfg
        from sinew.motion.scaling.unmarked import read_on_subject
        from sinew.render.result_files import GAIT_FILES
        from sinew.render.study import Study, check_results

        check_results(output)
        model = load_body(body)
        span = -math.inf if start is None else start, math.inf if end is None else end
        cfg = TrialCfg(forces, tasks, angles == "degrees" if angles else None, units, up, names, *span, person)
        study = Study(model, cutoff, passive, device, reduce_residuals, method, estimate_forces)
        if motion.is_dir():
            figures = study.save_folder(motion, cfg, output, note)
        else:
            model, trial = read_on_subject(model, motion, cfg)

            # Warp starts only now, so that a bad file is refused at once.
            from sinew.render.analysis import to_recording
            from sinew.render.outputs import RECORDING_SUFFIXES, check_length, save_recording

            for path in save or []:
                check_length(check_output(path, RECORDING_SUFFIXES), trial.times)
                if path.resolve().parent == output.resolve() and path.name in GAIT_FILES:
                    raise SinewError(f"{path}: one of the results has this name. Give --save another.")
            dressing = with_character(character, save or [])
            result = replace(study, body=model).save(trial, output, motion.name)
            with dressing:
                for path in save or []:
                    with progress(path.name) as update:
                        save_recording(to_recording(result.analysis), path, update)
            for sentence in result.notes:
                note(f"note: {sentence}")
            files = {"files": [*result.files, *(save or [])], "notes": result.notes}
            figures = result.figures | (files if as_json else {"plots": result.files[-1]})
    if not motion.is_dir():
        report(figures, as_json)
        return
    brief = {name: value for name, value in figures.items() if name not in ("trials", "notes")}
    report(figures if as_json else brief, as_json)
    if figures["failed"]:
        raise SinewError(f"{motion}: {figures['failed']} of its trials failed. {figures['summary']} says why.")
