"""``sinew face``: copy an expression onto the muscle-driven head."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from sinew.cli._console import DeviceOption, JsonFlag, note, progress, report, simulating, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.errors import SinewError
from sinew.files import check_output

HeadOption = Annotated[Path | None, typer.Option(help="A head from `sinew face-build`. Default: Sinew's own.")]
TrackerOption = Annotated[str, typer.Option(help="landmarker, or py-feat if it is installed.")]
NetworkOption = Annotated[Path | None, typer.Option(help="A network from `sinew face-train`.")]


def _levels(settings: list[str]) -> dict[str, float]:
    levels = {}
    for setting in ",".join(settings).split(","):
        name, equals, level = setting.partition("=")
        try:
            levels[name.strip()] = float(level) if equals else 1.0
        except ValueError:
            raise SinewError(f"--au {setting}: write a name and a level from 0 to 1, such as AU12=1.") from None
    return levels


@contextmanager
def _open_neck(device: str) -> Iterator[Any]:
    with simulating():
        from sinew_tasks.skills.neck.head_turning import open_neck

        with open_neck(device) as neck:
            yield neck


def command(
    source: Annotated[
        str | None, typer.Argument(metavar="[INPUT]", help="A photo, folder, video, CSV table, speech, or webcam[:N].")
    ] = None,
    output: Annotated[
        list[Path] | None,
        output_option(".mp4, .gif, .png, .jpg, .usd, .csv, .arkit.csv; repeatable. Default: face.mp4/.png.", "FILE"),
    ] = None,
    au: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LEVEL",
            help="AU12=1, AU12L=0.5, an emotion or a muscle, alone or over speech; repeatable.",
        ),
    ] = None,
    pose: Annotated[
        tuple[float, float, float] | None, typer.Option(help="With --au: pitch, yaw and roll in degrees.")
    ] = None,
    speech: Annotated[
        Path | None, typer.Option(help="A sound for the mouth to speak. The input then gives brows, eyes and pose.")
    ] = None,
    no_speech_model: Annotated[
        bool, typer.Option("--no-speech-model", help="Follow the formants of speech, and download no model.")
    ] = False,
    no_source: Annotated[bool, typer.Option("--no-source", help="Draw the head alone.")] = False,
    no_neck: Annotated[
        bool, typer.Option("--no-neck", help="Set the head to its pose directly, and start no simulator.")
    ] = False,
    neck_muscles: Annotated[
        bool, typer.Option("--neck-muscles", help="Show the neck's bones and muscles in place of its skin.")
    ] = False,
    face: Annotated[int | None, typer.Option(help="Which face, from 1 at the left. Default: the largest.")] = None,
    neutral: Annotated[
        str | None, typer.Option(help="The person at rest: a photo, or a time in the input in seconds.")
    ] = None,
    fps: Annotated[float | None, typer.Option(help="The rate of a folder (default 1) or a table.")] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop after this long. A webcam's default is 10.")] = None,
    size: Annotated[int, typer.Option(help="The height of pictures, in pixels.")] = 448,
    head: HeadOption = None,
    likeness: Annotated[
        bool, typer.Option("--likeness", help="First build a head like the person, as `sinew face-build` does.")
    ] = False,
    tracker: TrackerOption = "landmarker",
    network: NetworkOption = None,
    device: DeviceOption = None,
    json: JsonFlag = False,
) -> None:
    """Copy the expressions in a photo, video, table or speech onto a face and neck moved by muscles."""
    if source is None and speech is None and not au:
        raise SinewError("Give either an input (photo, folder, video, CSV, speech or webcam) or --au, such as AU12=1.")
    if pose is not None and (not au or not all(abs(angle) <= 90 for angle in pose)):
        raise SinewError("--pose goes with --au, and takes three angles from -90 to 90.")
    if likeness and (head or source is None):
        raise SinewError("--likeness builds the head from a photo, folder, video or webcam. Give one, and no --head.")
    if no_neck and neck_muscles:
        raise SinewError("--neck-muscles shows the neck that --no-neck leaves out. Give one of them.")
    levels = _levels(au) if au else {}
    with stdout_to_stderr():
        from sinew.compute import pick_device
        from sinew.face.asset import load_face
        from sinew.face.outputs import SUFFIXES
        from sinew.face.performance import Options, perform, posed
        from sinew.face.playback import play

        pose = pose or (0, 0, 0)
        options = Options(tracker, network, face, neutral, fps, seconds, device)
        options = replace(options, speech=speech, speech_model=not no_speech_model, levels=levels, pose=pose)
        paths = [check_output(path, SUFFIXES) for path in output or []]
        model, device, warnings = load_face(head), pick_device(device), []
        if likeness and source:
            from sinew.face.build.likeness import build_likeness

            built = build_likeness(source, options, device, note)
            model, warnings = built.model, built.warnings
        performance = (
            perform(source, model.muscles, options) if source or speech else posed(levels, model.muscles, pose)
        )
        default = "face.png" if performance.count == 1 else "face.mp4"
        paths = paths or [check_output(default, SUFFIXES)]
        start = time.perf_counter()
        neck = None if no_neck else partial(_open_neck, device)
        if performance.count == 1:
            figures = play(
                performance, model, paths, size, not no_source, device, open_neck=neck, bare_neck=neck_muscles
            )
        else:
            with progress("Acting") as update:
                figures = play(performance, model, paths, size, not no_source, device, update, neck, neck_muscles)
    if neck_muscles and not performance.turns_head:
        note("note: --neck-muscles had no effect, since nothing turns the head. Give it a pose.")
    for warning in dict.fromkeys([*warnings, *performance.warnings]):
        note(f"warning: {warning}")
    report(figures | {"frames_per_second": figures["frames"] / (time.perf_counter() - start), "outputs": paths}, json)
