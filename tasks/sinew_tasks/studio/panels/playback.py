"""The Playback panel: a recording on show, and videos of it."""

from collections.abc import Sequence
from pathlib import Path

from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES
from sinew_tasks.studio.controls import Control, Picker, Section, bound, buttons
from sinew_tasks.studio.desk import Desk, Screen
from sinew_tasks.studio.panels.spawner import BODIES, BODY_SUFFIXES
from sinew_tasks.studio.panels.view import show_layers
from sinew_tasks.studio.plans import MOTIONS

_VIDEOS = (".mp4", ".gif")


class Playback:
    """Plays one recording, which lasts ``seconds``. ``time`` runs from 0."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self.video = desk, "playback.mp4"
        self.file, self.body = (
            Picker("playback.path", "Recording", "(none)"),
            Picker("playback.body", "Its body", "walker"),
        )
        self.screen: Screen | None = None
        self.time, self.seconds, self.playing, self.loop = 0.0, 0.0, False, True
        self._opening, self._source, self._wanted = None, ("", ""), None

    @property
    def on_show(self) -> bool:
        return self.screen is not None and self._desk.screen is self.screen

    def open(self, playing: bool = False) -> None:
        """Open the file, or open it again to see what a running job has added. A bad one leaves the last on show."""
        desk, source = self._desk, (self.file.path("a recording"), self.body.path() or "walker")

        def opened(name: str, count: int, seconds: float, skins: bool, clothed: bool, notes: Sequence[str]) -> None:
            desk.end(self.screen and self.screen.remote)
            remote.work, self._opening, self._source = "", None, source
            self.screen, self.seconds, self.playing = Screen(remote, name, count, skins), seconds, playing
            self.seek(0.0)
            desk.view(follow=True, layers=("skin", "face") if clothed else desk.viewing.layers)
            desk.remark(" ".join([f"Opened {source[0]}: {count} x {name}.", *notes, *show_layers(desk)]))

        def ended() -> None:
            self.screen = None if self.screen and self.screen.remote is remote else self.screen

        desk.end(self._opening)
        handlers = {"opened": opened, "ended": ended}
        remote = self._opening = desk.start(
            f"Opening {source[0]}", "player:play", *source, desk.viewing.plain, handlers=handlers
        )

    def seek(self, time: float) -> None:
        """Show the recording at ``time``."""
        screen, self.time = self._opened(), min(time, self.seconds)
        screen.remote.call("seek", self.time)
        self._desk.show(screen)

    def play(self) -> None:
        """Play on, or from the start if it has ended."""
        self.seek(0.0 if self.time >= self.seconds else self.time)
        self.playing = True

    def pause(self) -> None:
        self.playing = False

    def tick(self, seconds: float) -> None:
        """Let ``seconds`` pass."""
        desk = self._desk
        self.playing &= self.on_show
        if self._wanted and desk.host:
            if not (self.on_show and self.time == self._wanted[0]):
                self.seek(self._wanted[0])
            elif desk.presented is self._opened().drawing and desk.presented and desk.presented.time == self.time:
                desk.host.capture(self._wanted[1])
                self._wanted = None
        elif self.playing:
            later = self.time + seconds
            self.playing = self.seconds > 0 and (self.loop or later < self.seconds)
            self.seek(later % self.seconds if self.playing else self.seconds)

    def render(self) -> None:
        """Draw the recording into a video with Sinew's renderer."""
        desk, screen = self._desk, self._opened()
        if screen.name == "face":
            raise SinewError(
                f"{self._source[0]}: to make a video of a face, use `sinew face` or Record under Expression."
            )
        path, name = self._output()
        desk.show(screen)
        desk.start(f"Rendering {name}", "writing:render", path, name, *self._source, desk.viewing, desk.device)

    def capture(self) -> None:
        """Step through the recording, and make a video of the host's own picture of each frame."""
        screen, desk = self._opened(), self._desk
        path, name = self._output()

        def wanted(time: float, file: Path) -> None:
            if self.screen is not screen:
                desk.end(job)
                raise SinewError(f"{name} was given up, since the viewport now shows another recording.")
            self._wanted, self.playing = (min(time, self.seconds), file), False

        handlers = {"wanted": wanted, "ended": lambda: setattr(self, "_wanted", None)}
        job = desk.start(
            f"Rendering {name}", "writing:capture", path, name, self.seconds, desk.scratch, handlers=handlers
        )

    def form(self) -> list[Section]:
        folder, limits = self._desk.folder, (0.0, max(round(self.seconds, 2), 0.01))
        is_motion = self.file.value.strip(" \"'").lower().endswith(MOTIONS)
        transport = [
            *self.file.controls(folder.listed(USD_SUFFIXES + MOTIONS)),
            *self.body.controls([*BODIES, *folder.listed(BODY_SUFFIXES)]) * is_motion,
            buttons("playback.transport", {"Open": self.open, "Play": self.play, "Pause": self.pause}),
            Control("playback.time", "Time (s)", "slider", round(self.time, 2), self.seek, limits=limits),
            bound(self, "loop", "playback.loop", "Loop", "toggle"),
        ]
        renderers = {"Render": self.render} | ({"Render with RTX": self.capture} if self._desk.host else {})
        video = [bound(self, "video", "playback.video", "Video", "text"), buttons("playback.render", renderers)]
        return [Section("Recording", transport), Section("Video", video)]

    def _opened(self) -> Screen:
        if self.screen is None:
            raise SinewError("Open a recording first.")
        return self.screen

    def _output(self) -> tuple[Path, str]:
        path = self._desk.folder.output(self.video, "a video", _VIDEOS)
        return path, self._desk.folder.name(path)
