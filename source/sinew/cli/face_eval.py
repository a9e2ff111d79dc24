"""``sinew face-eval``: how well the head copies the person in a video."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, stdout_to_stderr
from sinew.cli.face import HeadOption, NetworkOption, TrackerOption


def command(
    video: Annotated[Path, typer.Argument(help="A video of a person.")],
    head: HeadOption = None,
    tracker: TrackerOption = "landmarker",
    network: NetworkOption = None,
    no_jaw: Annotated[bool, typer.Option("--no-jaw", help="Leave the jaw's muscles slack.")] = False,
    judge: Annotated[bool, typer.Option("--judge", help="Also measure both with dlib.")] = False,
    emotions: Annotated[
        Path | None, typer.Option(help="Also classify both, with the fer package's emotion_model_quantized.tflite.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop after this long.")] = None,
    device: DeviceOption = None,
    json: JsonFlag = False,
) -> None:
    """Measure the person, copy them, and measure the head's picture with the same tracker."""
    with stdout_to_stderr():
        from sinew.compute import pick_device
        from sinew.face.asset import load_face
        from sinew.face.evaluation import closed_loop
        from sinew.face.judges import EmotionJudge, Judge
        from sinew.face.performance import Options

        options, second = Options(tracker, network, seconds=seconds, device=device), Judge() if judge else None
        third, device = EmotionJudge(emotions) if emotions else None, pick_device(device)
        with progress("Measuring") as update:
            figures = closed_loop(video, load_face(head), options, not no_jaw, second, device, update, third)
    report(figures, json)
