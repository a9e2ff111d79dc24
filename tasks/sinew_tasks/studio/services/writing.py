"""Writing files, which takes time. Each function returns the message for the user."""

import pickle
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from sinew.errors import SinewError
from sinew.files import atomic_path
from sinew.formats.video import VideoWriter
from sinew_tasks.studio.drawing import Viewing
from sinew_tasks.studio.remote import Channel

_CAPTURE_FPS, _CAPTURE_PATIENCE = 25, 120.0


def write_bytes(channel: Channel, path: Path, name: str, content: bytes) -> str:
    """Keep a file that the user has sent."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)
    return f"Uploaded {name}."


def write_take(channel: Channel, path: Path, name: str, kept: Path) -> str:
    """Write the recording that the simulation has ``kept`` in the studio's own scratch folder."""
    from sinew.render.outputs import save_recording

    with kept.open("rb") as file:
        kept.unlink()
        recording = pickle.load(file)
    save_recording(recording, path, channel.progress)
    return f"Wrote {name}: {np.ptp(recording.times):.1f} s."


def render(
    channel: Channel, path: Path, name: str, source: str, body: str, viewing: Viewing, device: str | None
) -> str:
    """Draw a recording with Sinew's renderer: the followed instance alone, or else all."""
    from sinew.render.film import FilmCfg
    from sinew.render.outputs import save_recording
    from sinew.render.playhead import excerpt
    from sinew_tasks.studio.services.player import read_motion

    recording = excerpt(read_motion(source, body)[0], source, viewing.instance if viewing.follow else None)
    layers = [each for each in viewing.layers if each in ("bones", "muscles")] or ["bones", "muscles"]
    dressed = "skin" in viewing.layers and bool(recording.body.skins)
    cfg = FilmCfg(color=viewing.color, layers=layers, device=device, character=dressed)
    save_recording(recording, path, channel.progress, cfg)
    return f"Wrote {name}."


def capture(channel: Channel, path: Path, name: str, seconds: float, folder: Path) -> str:
    """Make a video of the host's own pictures. Each is asked for as ``wanted``, with its time and its file."""
    times = np.arange(int(seconds * _CAPTURE_FPS + 1e-3) + 1) / _CAPTURE_FPS
    with VideoWriter(path, _CAPTURE_FPS) as video:
        for picture in _captured(channel, times.tolist(), folder / path.name):
            video.write(picture)
            channel.progress(video.frames, len(times))
    return f"Wrote {name}."


def _captured(channel: Channel, times: Sequence[float], stem: Path) -> Iterator[NDArray]:
    for number, moment in enumerate(times):
        path, deadline = Path(f"{stem}.{number}.png"), time.monotonic() + _CAPTURE_PATIENCE
        channel.tell("wanted", moment, path)
        while (picture := _whole_picture(path)) is None:
            if time.monotonic() > deadline:
                raise SinewError(f"The viewport gave no picture in {_CAPTURE_PATIENCE:g} s.")
            time.sleep(0.01)
        path.unlink()
        yield picture


def _whole_picture(path: Path) -> NDArray | None:
    try:
        with Image.open(path) as image:
            return np.array(image.convert("RGB"))
    except (OSError, SyntaxError):
        return None
