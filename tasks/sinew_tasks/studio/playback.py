"""The Playback panel: a recording on show, and videos of it."""

import tempfile
import time
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from sinew.errors import SinewError
from sinew.formats.video import VideoWriter
from sinew.graphics.figure import LAYERS, Figure
from sinew.motion.recording import Recording
from sinew.render.film import FilmCfg, frame_times, pictures
from sinew.render.playhead import COLORINGS, excerpt, sample, spread_out
from sinew.render.prop_shapes import PropShapes
from sinew.render.usd.recording import load_recording
from sinew_tasks.studio.controls import Control, Section, bound, buttons, typed_path
from sinew_tasks.studio.desk import Desk, Job, Sight

_FPS = 25
_CAPTURE_PATIENCE = 120.0


class Playback:
    """Plays one recording. ``time`` is in its seconds."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self.path, self.video = desk, "walk.usd", "playback.mp4"
        self.recording: Recording | None = None
        self.time, self.playing, self.loop = 0.0, False, True

    def open(self) -> None:
        """Open ``path``, or open it again to see what a running job has added."""
        recording = load_recording(typed_path(self.path, "a recording"))
        self._desk.cancel()
        self.recording, self._figure, self._origins = recording, Figure(recording.body), spread_out(recording)
        self._things = PropShapes(recording)
        self._desk.forms += 1
        self._desk.message = f"Opened {self.path}: {len(recording.origins)} x {recording.body.name}."
        self.seek(recording.times[0])

    def seek(self, time: float) -> None:
        """Show the recording at ``time``."""
        recording = self._opened()
        self.time = float(np.clip(time, recording.times[0], recording.times[-1]))
        (poses, activations), (_, forces) = (sample(recording, [self.time], color) for color in COLORINGS)
        props = tuple(self._things.props(self.time))
        self._desk.sight = Sight(self._figure, poses[0], activations[0], forces[0], self._origins, props)

    def play(self) -> None:
        """Play on, or from the start if it has ended."""
        times = self._opened().times
        self.seek(times[0] if self.time >= times[-1] else self.time)
        self.playing = True

    def pause(self) -> None:
        self.playing = False

    @property
    def on_show(self) -> bool:
        """Whether the sight is this recording's."""
        return self.recording is not None and self._desk.sight is not None and self._desk.sight.figure is self._figure

    def tick(self, seconds: float) -> None:
        """Let ``seconds`` pass."""
        self.playing &= self.on_show
        if self.playing:
            start, end = self._opened().times[[0, -1]]
            later = self.time + seconds
            self.playing = bool(end > start and (self.loop or later < end))
            self.seek(start + (later - start) % (end - start) if self.playing else end)

    def render(self) -> None:
        """Draw the recording into ``video`` with Sinew's renderer: the followed instance alone, or else all."""
        viewing = self._desk.viewing
        recording = excerpt(self._opened(), self.path, self._desk.instance if viewing.follow and self.on_show else None)
        cfg = FilmCfg(color=viewing.color, layers=viewing.layers, device=self._desk.device)
        times = frame_times(recording, _FPS)
        self._desk.start(self._encode(pictures(recording, times, (960, 540), cfg), len(times)))

    def capture(self) -> None:
        """Step through the recording, and put the host's own picture of each frame into ``video``."""
        times = frame_times(self._opened(), _FPS)
        self._desk.start(self._encode(self._captured(times), len(times)))

    def _encode(self, frames: Generator[NDArray | None, None, None], count: int) -> Job:
        try:
            with VideoWriter(self._desk.output(self.video, "a video"), _FPS) as video:
                for picture in frames:
                    if picture is not None:
                        video.write(picture)
                    yield f"Rendering frame {video.frames} of {count}."
        finally:
            frames.close()
        yield f"Wrote {video.path.name}."

    def _captured(self, times: NDArray) -> Generator[NDArray | None, None, None]:
        """Each frame, and None while the host has yet to finish its file."""
        assert self._desk.capture is not None
        with tempfile.TemporaryDirectory(prefix="sinew-frames-") as folder:
            for number, moment in enumerate(times):
                path, deadline = Path(folder) / f"{number}.png", time.monotonic() + _CAPTURE_PATIENCE
                self.pause()
                self.seek(moment)
                self._desk.capture(path)
                while (picture := _whole_picture(path)) is None:
                    if time.monotonic() > deadline:
                        raise SinewError(f"The viewport gave no picture in {_CAPTURE_PATIENCE:g} s.")
                    time.sleep(0.01)
                    yield None
                path.unlink()
                yield picture

    def _opened(self) -> Recording:
        if self.recording is None:
            raise SinewError("Open a recording first.")
        return self.recording

    def _view(self, **change: object) -> None:
        self._desk.viewing = replace(self._desk.viewing, **change)

    def _layer_toggle(self, name: str) -> Control:
        def show(shown: bool) -> None:
            sight = self._desk.sight
            if shown and name == "skin" and not (sight and sight.figure.body.skins):
                raise SinewError("The body on show has no skin.")
            layers = {*self._desk.viewing.layers, name} - (set() if shown else {name})
            self._view(layers=tuple(each for each in LAYERS if each in layers))

        return Control(f"view.{name}", name.capitalize(), "toggle", lambda: name in self._desk.viewing.layers, show)

    def form(self) -> list[Section]:
        """The panel."""
        desk, times = self._desk, self.recording.times if self.recording else np.zeros(1)
        span = float(times[0]), float(max(times[-1], times[0] + 0.01))

        def viewing(name: str, label: str, kind: str, **more: object) -> Control:
            read, write = (lambda: getattr(desk.viewing, name)), (lambda value: self._view(**{name: value}))
            return Control(f"view.{name}", label, kind, read, write, **more)  # pyright: ignore[reportArgumentType]

        transport = [
            bound(self, "path", "playback.path", "Recording", "text"),
            buttons("playback.transport", {"Open": self.open, "Play": self.play, "Pause": self.pause}),
            Control("playback.time", "Time (s)", "slider", lambda: round(self.time, 3), self.seek, limits=span),
            bound(self, "loop", "playback.loop", "Loop", "toggle"),
        ]
        view = [
            viewing("instance", "Instance", "count", limits=(0, 65535)),
            viewing("follow", "Follow", "toggle"),
            viewing("color", "Colour by", "choice", options=COLORINGS),
            *map(self._layer_toggle, LAYERS),
        ]
        renderers = {"Render": self.render} | ({"Render with RTX": self.capture} if desk.capture else {})
        video = [
            bound(self, "video", "playback.video", "Video", "text"),
            buttons("playback.render", renderers | {"Cancel": desk.cancel}),
        ]
        return [Section("Recording", transport), Section("View", view), Section("Video", video)]


def _whole_picture(path: Path) -> NDArray | None:
    try:
        with Image.open(path) as image:
            return np.array(image.convert("RGB"))
    except (OSError, SyntaxError):
        return None
