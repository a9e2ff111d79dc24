"""The Expression panel: a simulated face that follows a source, and sliders on top of that."""

import time
from functools import partial
from pathlib import Path

from numpy.typing import NDArray

from sinew.face import units
from sinew.face.asset import load_face
from sinew.files import USD_SUFFIXES
from sinew.motion.scene.props import SKULL
from sinew_tasks.studio.controls import Control, Picker, Section, bound, buttons
from sinew_tasks.studio.desk import Desk
from sinew_tasks.studio.panels.live import Live
from sinew_tasks.studio.plans import ANGLES, Look, Sourced

LONGEST_TAKE = 600.0
"""In seconds."""
_SOURCES = (".mp4", ".mov", ".webm", ".mkv", ".avi", ".gif", ".jpg", ".jpeg", ".png", ".heic", ".csv", ".wav", ".mp3")
_TURNS = dict(zip(ANGLES, (30.0, 50.0, 25.0), strict=True))


class Expression:
    """One face, which the simulation's humans wear. Its process starts when it is first needed.

    Attributes:
        levels: The sliders: emotions, action units and muscles from 0 to 1, and the head's angles in degrees.
    """

    def __init__(self, desk: Desk, live: Live) -> None:
        self._desk, self._live, self.output, self.levels = desk, live, "face.mp4", dict[str, float]()
        self.source, self._muscles = Picker("face.source", "Source", "(none)"), load_face().muscles
        self._remote, self._picture, self._lost = None, None, False
        self._sourced: Sourced | None = None
        self._take: tuple[Path, float, list[tuple[float, Sourced | None, dict[str, float]]]] | None = None

    @property
    def recording(self) -> str:
        """The sign that it is being recorded, or nothing."""
        return self._desk.recording_sign("the face", self._take[0], self._take[1]) if self._take else ""

    def open(self) -> None:
        """Follow the source: a photo, folder, video, table or speech, or ``webcam``."""
        source = self.source.path("a photo, video, sound or CSV file, or webcam,")
        self._call("open", source)
        assert self._remote is not None
        self._remote.work = f"Opening {source}"

    def rest(self) -> None:
        """Drop the source, and put every slider back to 0."""
        self.levels = {}
        self._call("rest")
        self._changed()

    def set_level(self, name: str, level: float) -> None:
        self.levels = self.levels | {name: level}
        self._changed()

    def record(self) -> None:
        """Begin a take, after finishing any that is under way. It keeps to the clock, however slow the face is."""
        path = self._desk.folder.output(self.output, "a file to record to", (".mp4", ".gif", ".csv", *USD_SUFFIXES))
        self.stop()
        self._take = path, time.monotonic(), [(0.0, self._sourced, self.levels)]

    def stop(self) -> None:
        """Finish the take, if there is one."""
        if self._take:
            (path, began, changes), self._take = self._take, None
            name, seconds = self._desk.folder.name(path), time.monotonic() - began
            self._desk.start(f"Writing {name}", "face:write_take", path, name, changes, seconds, self._desk.device)

    def tick(self, _: float) -> None:
        if self._take and time.monotonic() - self._take[1] > LONGEST_TAKE:
            self.stop()
            self._desk.message = f"A take of the face lasts at most {LONGEST_TAKE / 60:g} minutes, so it has ended."

    def form(self) -> list[Section]:
        def slider(name: str, label: str, limits: tuple[float, float] = (0.0, 1.0)) -> Control:
            level = self.levels.get(name, 0.0)
            return Control(f"face.{name}", label, "slider", level, partial(self.set_level, name), limits=limits)

        desk, everyone = self._desk, self._desk.viewing.everyone
        source = [
            *self.source.controls(["webcam", *desk.folder.listed(_SOURCES)]),
            bound(self, "output", "face.output", "Record to", "text"),
            buttons("face.transport", {"Open": self.open, "Rest": self.rest, "Record": self.record, "Stop": self.stop}),
            Control("face.everyone", "On all instances", "toggle", everyone, lambda on: desk.view(everyone=on)),
            Control("face.note", "", "label", self._note()),
        ]
        return [
            Section("Face", [Control("face.picture", "", "picture", self._picture)], pinned=True),
            Section("Source", source),
            Section(
                "Head", [slider(name, f"{name.capitalize()} (deg)", (-most, most)) for name, most in _TURNS.items()]
            ),
            Section("Emotions", [slider(name, name.capitalize()) for name in units.emotions()]),
            Section("Action units", [slider(unit, f"{unit} {name}") for unit, name in units.unit_names().items()]),
            Section("Facial muscles", [slider(name, name.replace("_", " ")) for name in self._muscles], folded=True),
        ]

    def _note(self) -> str:
        if self._lost:
            return "No face can be seen in the source now."
        body = self._live.facts and self._live.facts.body
        return "" if body and SKULL in body.bone_index else "To see this face in the 3D view, spawn human or neck."

    def _call(self, name: str, *arguments: object) -> None:
        if self._remote is None or self._remote not in self._desk.remotes:
            handlers = {"looked": self._looked, "sourced": self._take_source, "ended": self._ended}
            self._remote = self._desk.start("Starting the face", "face:serve", self._desk.device, handlers=handlers)
            self._remote.call("set_levels", self.levels)
        self._remote.call(name, *arguments)

    def _changed(self) -> None:
        self._call("set_levels", self.levels)
        self._note_change(time.monotonic())

    def _take_source(self, source: Sourced | None) -> None:
        self._sourced = source
        self._note_change(source.clock if source else time.monotonic())

    def _note_change(self, clock: float) -> None:
        if self._take:
            _, began, changes = self._take
            changes.append((max(clock - began, changes[-1][0]), self._sourced, self.levels))

    def _looked(self, look: Look, picture: NDArray, lost: bool) -> None:
        assert self._remote is not None
        self._remote.work = "" if self._remote.work == "Starting the face" else self._remote.work
        self._picture, self._lost = picture, lost
        self._live.wear(look if self._sourced or any(self.levels.values()) or look.joints.round(3).any() else None)

    def _ended(self) -> None:
        self._picture, self._lost = None, False
        self._take_source(None)
        self._live.wear(None)
