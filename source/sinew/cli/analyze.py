"""``sinew analyze``: from a recorded motion to joint angles, moments and muscle activations."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sinew.cli._character import with_character
from sinew.cli._console import DeviceOption, JsonFlag, note, progress, report, stdout_to_stderr
from sinew.cli._options import Angles, Character, Forces, Person, Units, Up, output_option, parse_renames
from sinew.files import check_output

if TYPE_CHECKING:
    from sinew.motion.analysis import Analysis

_FROM_OTHER_INPUT = ("marker_errors.sto", "moments.sto", "activations.sto", "forces.sto", "reserves.sto")


def command(
    body: Annotated[str, typer.Argument(help="A built-in name, a USD file, or an .osim or MJCF model.")],
    motion: Annotated[Path, typer.Argument(help="Coordinates (.mot, .sto, .csv), markers (.trc, .c3d) or a .bvh.")],
    output: Annotated[Path, output_option("The folder for the results.", "DIR")],
    forces: Forces = None,
    tasks: Annotated[Path | None, typer.Option(help="An OpenSim IK set-up or task .xml, for marker weights.")] = None,
    start: Annotated[float | None, typer.Option(help="The first time to analyse, in seconds.")] = None,
    end: Annotated[float | None, typer.Option(help="The last time to analyse, in seconds.")] = None,
    cutoff: Annotated[float, typer.Option(help="Low-pass filter before differentiating, in Hz; 0 for none.")] = 6.0,
    passive: Annotated[bool, typer.Option("--passive", help="Count the muscles' passive forces.")] = False,
    angles: Angles = None,
    units: Units = "",
    up: Up = "",
    person: Person = "",
    renames: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="OURS=THEIRS", help="The file's name for a coordinate or marker."),
    ] = None,
    save: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Also write the motion as .usd, .mp4, .csv and so on.")
    ] = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
    character: Character = False,
) -> None:
    """Find joint angles, moments, muscle lengths, moment arms and activations for a recorded motion."""
    for path in (output / "plots.html", *filter(_is_result, output.glob("*.*"))):
        check_output(path, (path.suffix.lower(),))
    names = parse_renames(renames, "the body's")
    with stdout_to_stderr():
        from sinew.anatomy.library import load_body
        from sinew.motion.reading import TrialCfg
        from sinew.motion.scaling.unmarked import read_on_subject

        model = load_body(body)
        span = -math.inf if start is None else start, math.inf if end is None else end
        cfg = TrialCfg(forces, tasks, angles == "degrees" if angles else None, units, up, names, *span, person)
        model, trial = read_on_subject(model, motion, cfg)

        # Warp starts only now, so that a bad file is refused at once.
        from sinew.compute import pick_device
        from sinew.motion.analysis import analyze
        from sinew.render.analysis import save_analysis, to_recording
        from sinew.render.outputs import RECORDING_SUFFIXES, check_length, save_recording

        for path in save or []:
            check_length(check_output(path, RECORDING_SUFFIXES), trial.times)
        dressing = with_character(character, save or [])
        analysis = analyze(model, trial, cutoff, passive, pick_device(device))
        files = save_analysis(analysis, output, f"{motion.name} on {model.name}")
        with dressing:
            for path in save or []:
                with progress(path.name) as update:
                    save_recording(to_recording(analysis), path, update)
    notes = list(analysis.notes)
    if stale := [name for name in _FROM_OTHER_INPUT if (output / name).exists() and output / name not in files]:
        notes.append(f"Left from an earlier run, and not of this motion: {', '.join(stale)}.")
    for sentence in notes:
        note(f"note: {sentence}")
    details = {"files": [*files, *(save or [])], "notes": notes} if as_json else {"plots": files[-1]}
    report(_figures(analysis) | details, as_json)


def _is_result(path: Path) -> bool:
    return path.name in ("angles.mot", "lengths.sto", *_FROM_OTHER_INPUT) or path.name.startswith("moment_arms_")


def _figures(analysis: "Analysis") -> dict[str, Any]:
    import numpy as np

    trial, effort = analysis.trial, analysis.effort
    figures = {"frames": len(trial.times), "seconds": trial.times[-1] - trial.times[0]}
    if trial.marker_errors:
        figures["markers"] = len(trial.marker_errors.names)
        figures["marker_error_rms"] = np.sqrt(np.nanmean(trial.marker_errors.values**2))
    if effort and effort.reserves:
        figures["reserve_peak"] = np.abs(list(effort.reserves.values())).max()
    return figures
