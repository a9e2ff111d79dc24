"""The Expression panel's face: live, and again without haste when a take of it is written."""

import time
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from sinew.face import units
from sinew.face.asset import load_face
from sinew.face.outputs import SourcePanel
from sinew.face.performance import Cue, Options, Performance, perform
from sinew.face.playback import DEFAULT_SIZE, act, play
from sinew.face.simulation import SETTLING_TIME
from sinew_tasks.studio.plans import ANGLES, Look, Sourced
from sinew_tasks.studio.remote import Channel

_SIZE, _RATE = 256, 30.0
_LONGEST = 86400.0
_CATCHING_UP = 0.1
"""The seconds for which a source's frames are read, when it is behind, before the face is drawn again."""


def _cue(moment: float, source: Sourced | None, levels: Mapping[str, float]) -> Cue:
    """The sliders' ``levels`` on top of a source's frame."""
    muscles, pose = load_face().muscles, np.array([levels.get(name, 0.0) for name in ANGLES])
    levels = {name: level for name, level in levels.items() if level and name not in ANGLES}
    excitation, asked = units.excitations(levels, muscles), units.unit_levels(levels)
    if source is None:
        return Cue(moment, excitation, pose, asked)
    image = cv2.imdecode(np.frombuffer(source.picture, np.uint8), cv2.IMREAD_COLOR) if source.picture else None
    image = None if image is None else np.asarray(image, np.uint8)
    shown = (
        None
        if source.units is None
        else asked | {name: min(level + asked.get(name, 0), 1) for name, level in source.units.items()}
    )
    return Cue(moment, np.minimum(source.excitation + excitation, 1), source.pose + pose, shown, image)


class LiveFace:
    """One face, which is simulated only while something moves it. It tells ``sourced`` and ``looked``."""

    def __init__(self, channel: Channel, device: str | None) -> None:
        self._channel, self._levels, self._panel = channel, {}, SourcePanel(DEFAULT_SIZE)
        self._performance: Performance | None = None
        self._source: Sourced | None = None
        self._began = self._restless = self._due = time.monotonic()
        self._frames = act(self._cues(), load_face(), _SIZE, device=device)
        self._next: Cue | None = None

    def open(self, source: str) -> None:
        """Follow a photo, folder, video, table or speech, or ``webcam``. One that fails leaves the face at rest."""
        self.rest()
        performance = perform(source, load_face().muscles, Options(seconds=_LONGEST))
        self._next, self._performance, self._began = next(performance.cues, None), performance, time.monotonic()
        self._channel.tell("work", "")

    def rest(self) -> None:
        """Drop the source."""
        self._performance = self._next = None
        self._take(None)

    def set_levels(self, levels: dict[str, float]) -> None:
        self._levels, self._restless = levels, time.monotonic() + SETTLING_TIME

    def tick(self) -> float:
        start = time.monotonic()
        while self._next and self._began + self._next.time <= time.monotonic() < start + _CATCHING_UP:
            self._read()
        if self._next:
            # A source that cannot be kept up with slows down, and does not race afterwards.
            self._began = max(self._began, time.monotonic() - self._next.time - _CATCHING_UP)
        if self._due <= start and self._due <= self._restless + 1 / _RATE:
            frame, self._due = next(self._frames), start + 1 / _RATE
            look = Look(frame.cue.excitation, frame.cue.pose, *vars(frame.state).values())
            self._channel.tell("looked", look, frame.picture, frame.cue.units is None)
        elif self._due <= start:
            return 1 / _RATE
        return max(self._due - time.monotonic(), 0.0)

    def _read(self) -> None:
        cue, performance, self._next = self._next, self._performance, None
        assert cue is not None and performance is not None
        picture = b""
        if cue.image is not None:
            cut = self._panel.cut(cue.image, self._panel.follow(cue, 1 / performance.rate if cue.time else 1.0))
            picture = cv2.imencode(".jpg", cut)[1].tobytes()
        levels = None if cue.units is None else {name: float(level) for name, level in cue.units.items()}
        self._take(Sourced(self._began + cue.time, cue.excitation, cue.pose, levels, picture))
        self._next = next(performance.cues, None)
        if self._next is None and performance.warnings:
            self._channel.tell("message", " ".join(performance.warnings))

    def _take(self, source: Sourced | None) -> None:
        self._source, self._restless = source, time.monotonic() + SETTLING_TIME
        self._due = min(self._due, self._restless)
        self._channel.tell("sourced", source)

    def _cues(self) -> Iterator[Cue]:
        while True:
            yield _cue(time.monotonic(), self._source, self._levels)


def serve(channel: Channel, device: str | None) -> None:
    """Simulate the face for as long as the studio lasts."""
    channel.serve(LiveFace(channel, device))


def write_take(
    channel: Channel,
    path: Path,
    name: str,
    take: Sequence[tuple[float, Sourced | None, dict[str, float]]],
    seconds: float,
    device: str | None,
) -> str:
    """Write a take, which lists each change of the source or the sliders with its time, at a steady rate."""
    times, count = [each[0] for each in take], max(round(seconds * _RATE), 2)
    blank = np.zeros((2, 2, 3), np.uint8) if any(each[1] and each[1].picture for each in take) else None
    cues = (_cue(frame / _RATE, *take[bisect_right(times, frame / _RATE) - 1][1:]) for frame in range(count))
    cues = (replace(cue, image=blank) if cue.image is None else cue for cue in cues)
    performance = Performance(cues, _RATE, count, (*units.unit_names(),))
    play(performance, load_face(), [path], device=device, update=channel.progress)
    return f"Wrote {name}: {count / _RATE:.1f} s."
