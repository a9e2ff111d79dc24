"""The Expression panel: a simulated face that follows a source, and sliders on top of that."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinew.face import outputs, units
from sinew.face.asset import load_face
from sinew.face.model import FaceModel
from sinew.face.performance import Cue, Options, perform
from sinew.face.playback import act
from sinew.face.simulation import SETTLING_TIME
from sinew.files import USD_SUFFIXES, check_output
from sinew.formats.video import VIDEO_SUFFIXES, VideoWriter
from sinew_tasks.studio.controls import Control, Section, bound, buttons, typed_path
from sinew_tasks.studio.desk import Desk

_SIZE, _RATE = 288, 30.0
_LONGEST = 86400.0


class Expression:
    """One face. It is simulated only while something moves it.

    Attributes:
        levels: The sliders, by action unit or muscle, from 0 to 1.
        frame: The face as it was last simulated.
    """

    def __init__(self, desk: Desk) -> None:
        self._desk, self.source, self.output = desk, "", "face.mp4"
        self.levels: dict[str, float] = {}
        self.frame: outputs.Frame | None = None
        self._picture: NDArray | None = None
        self._cues: Iterator[Cue] | None = None
        self._cue: Cue | None = None
        self._rate, self._owed, self._restless, self._time, self._step = _RATE, 0.0, 0.0, 0.0, 0.0
        self._files, self._write, self._written, self._began = ExitStack(), None, "", 0.0

    @cached_property
    def model(self) -> FaceModel:
        return load_face()

    def open(self) -> None:
        """Follow ``source``: a photo, folder, video, table or speech, or ``webcam``."""
        source = typed_path(self.source, "a photo, video or CSV file, or webcam,")
        performance = perform(source, self.model.muscles, Options(seconds=_LONGEST))
        first = next(performance.cues, None)
        self.stop()
        self._cues, self._cue, self._rate, self._restless = performance.cues, first, performance.rate, SETTLING_TIME

    def rest(self) -> None:
        """Drop the source, and put every slider back to 0."""
        if self._cue is not None:
            self.stop()
        self._cues, self._cue, self._rate, self.levels, self._restless = None, None, _RATE, {}, SETTLING_TIME

    def set_level(self, name: str, level: float) -> None:
        """Move the slider of a unit or a muscle."""
        self.levels[name], self._restless = level, SETTLING_TIME

    def record(self) -> None:
        """Write every frame to ``output`` from now until :meth:`stop`."""
        source = self._cue and typed_path(self.source or ".", "")
        name = self._desk.output(self.output, "a file to record to")
        path = check_output(name, (*VIDEO_SUFFIXES, ".csv", *USD_SUFFIXES), source)
        self.stop()
        if path.suffix.lower() in VIDEO_SUFFIXES:
            video = self._files.enter_context(VideoWriter(path, self._rate))
            self._write = lambda frame: video.write(frame.picture)
        elif path.suffix.lower() == ".csv":
            table = outputs.table_writer(path, self.model.muscles, (*units.unit_names(),))
            self._write = self._files.enter_context(table)
        else:
            self._write = self._files.enter_context(outputs.usd_writer(path, self.model, self._rate))
        self._written, self._began = path.name, self._time + 1 / self._rate
        self._desk.message = f"Recording to {self._written}."
        self._advance(1 / self._rate)

    def stop(self) -> None:
        """Finish the recording, if there is one."""
        if self._write is not None:
            self._write = None
            self._files.close()
            self._desk.message = f"Wrote {self._written}."

    close = stop

    def tick(self, seconds: float) -> None:
        """Let ``seconds`` pass. A source or a recording gets every frame, however long they take."""
        self._owed = min(self._owed + seconds, SETTLING_TIME)
        every_frame = self._cues is not None or self._write is not None
        if self._owed >= 1 / self._rate and (every_frame or self._restless > 0):
            step = 1 / self._rate if every_frame else self._owed
            self._owed -= step
            self._advance(step)

    def _advance(self, seconds: float) -> None:
        # Both are put back only if they work, so that a failing source or file is reported once.
        cues, self._cues = self._cues, None
        if cues is not None and (cue := next(cues, None)) is not None:
            self._cues, self._cue, self._restless = cues, cue, SETTLING_TIME
        self._time, self._restless = self._time + seconds, self._restless - seconds
        self.frame = frame = next(self._frames)
        self._picture, write, self._write = frame.picture, self._write, None
        if write is not None:
            with self._files as files:
                write(replace(frame, cue=replace(frame.cue, time=self._time - self._began), draw=lambda: frame.picture))
                self._files, self._write = files.pop_all(), write

    @cached_property
    def _frames(self) -> Iterator[outputs.Frame]:
        def cues() -> Iterator[Cue]:
            while True:
                cue = self._cue or Cue(0.0, np.zeros(len(self.model.muscles)), np.zeros(3), {})
                excitation = np.minimum(cue.excitation + units.excitations(self.levels, self.model.muscles), 1)
                asked = {name: level for name, level in self.levels.items() if name in units.unit_names() and level}
                shown = None if cue.units is None else {**cue.units, **asked}
                yield replace(cue, time=self._time, excitation=excitation, units=shown)

        return act(cues(), self.model, _SIZE, device=self._desk.device)

    def form(self) -> list[Section]:
        """The panel."""

        def slider(name: str, label: str) -> Control:
            read: Any = lambda: self.levels.get(name, 0.0)  # noqa: E731
            return Control(f"face.{name}", label, "slider", read, lambda level: self.set_level(name, level))

        face = [
            Control("face.picture", "", "picture", lambda: self._picture),
            bound(self, "source", "face.source", "File, or webcam", "text"),
            bound(self, "output", "face.output", "Record to", "text"),
            buttons("face.transport", {"Open": self.open, "Rest": self.rest, "Record": self.record, "Stop": self.stop}),
        ]
        return [
            Section("Face", face),
            Section("Action units", [slider(unit, f"{unit} {name}") for unit, name in units.unit_names().items()]),
            Section("Facial muscles", [slider(name, name) for name in self.model.muscles], folded=True),
        ]
