"""The panels together, and the loop that joins them to a front end."""

import signal
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import numpy as np

from sinew.errors import SinewError, closest
from sinew_tasks.studio.controls import Control, Forms, Section
from sinew_tasks.studio.desk import FAULTS, Desk
from sinew_tasks.studio.drawing import Drawing
from sinew_tasks.studio.panels.expression import Expression
from sinew_tasks.studio.panels.files import Files
from sinew_tasks.studio.panels.playback import Playback
from sinew_tasks.studio.panels.scene import Scene
from sinew_tasks.studio.panels.training import Training
from sinew_tasks.studio.panels.tuner import Tuner
from sinew_tasks.studio.panels.view import view_form

CLICK = "click"
"""The key of a click in the 3D view, whose value is the ray's origin and direction in the world."""
_VALUES_PERIOD, _PATIENCE = 1 / 12, 0.01


class FrontEnd(Protocol):
    """Where the user is."""

    @property
    def ready(self) -> bool:
        """Whether it can take another drawing."""
        ...

    @property
    def most(self) -> int | None:
        """How many instances it can draw and stay quick, if there is a limit."""
        ...

    def receive(self, patience: float) -> list[tuple[str, object]] | None:
        """What the user has done, as keys and values, waiting up to ``patience`` seconds; None once they have left."""

    def show_forms(self, forms: Forms) -> set[str]:
        """Draw afresh the controls that have changed, and return their keys."""
        ...

    def show_values(self, values: dict[str, object]) -> None:
        """Update the controls whose values changed."""

    def show_drawing(self, drawing: Drawing, follow: bool, fresh: bool) -> None:
        """Update the 3D view. A ``fresh`` drawing is of something else than the last."""

    def deliver(self, path: Path) -> None:
        """Send the user a file."""


class Studio:
    """Every panel. Whatever goes wrong becomes the message, and the rest goes on.

    Args:
        folder: Where every output must lie. With one, files can also be sent to it and fetched from it.
    """

    def __init__(self, device: str | None = None, folder: Path | None = None) -> None:
        self.desk = desk = Desk(device, folder)
        self.scene, self.playback = Scene(desk), Playback(desk)
        self.tuner, self.training = Tuner(desk, self.scene.live), Training(desk, self.scene.spawner)
        self.expression = Expression(desk, self.scene.live)
        self._tabs: dict[str, Callable[[], list[Section]]] = {
            "": self._status,
            "Scene": self.scene.form,
            "CPG": self.tuner.form,
            "Expression": self.expression.form,
            "Playback": self.playback.form,
            "View": lambda: view_form(desk),
            "Training": self.training.form,
        }
        self._tabs |= {"Files": Files(desk).form} if folder else {}
        self._refused: dict[str, object] = {}
        self._stopping, self._presenting = False, None

    def controls(self) -> dict[str, Control]:
        """Every control as it is now, by key."""
        return _by_key(self._sections())

    def act(self, key: str, value: object) -> None:
        """Do what a user did to a control."""
        desk, forms = self.desk, self._sections()
        controls, refused, self._refused = _by_key(forms), self._refused, {}
        # A number on its way, such as the 0 of 0.8, is refused but left in its field, until something else is touched.
        # A button beside it must not then act on the last number that was taken, such as the 10000 of 100000.
        for keys in ({row.key for row in each.controls} for form in forms.values() for each in form):
            if refused and {key, *refused} <= keys and controls[key].kind == "buttons":
                ((key, value),) = refused.items()
        with desk.reporting():
            if key == CLICK:
                desk.message = ""
                return self.scene.click(np.array(value, dtype=float).reshape(2, 3))
            if key not in controls:
                raise SinewError(f"{key}: no such control.{closest(key, controls)}")
            control = controls[key]
            if key in refused or control.kind == "buttons":
                desk.message = ""
            self._refused = {key: value} if control.kind in ("slider", "count") else {}
            control.enter(value)
            self._refused = {}

    def tick(self, seconds: float) -> None:
        """Let ``seconds`` of the clock pass."""
        self.desk.listen()
        for panel in (self.playback, self.scene, self.expression):
            with self.desk.reporting():
                panel.tick(seconds)
        if (screen := self.desk.screen) and screen.viewing != self.desk.viewing:
            screen.viewing = self.desk.viewing
            screen.remote.call("view", screen.viewing)

    def await_opening(self) -> None:
        """Wait for the work in hand, and raise what goes wrong in it."""
        while self.desk.jobs:
            self.desk.listen()
            time.sleep(_PATIENCE)
        if self.desk.message.startswith(FAULTS):
            raise SinewError(self.desk.message.removeprefix("Error: "))

    def close(self) -> None:
        """Finish the recordings that are being made, and end all else."""
        try:
            self.expression.stop()
            self.scene.live.stop()
            while self.scene.live.finishing or any(each.work.startswith("Writing") for each in self.desk.jobs):
                self.desk.listen()
                time.sleep(_PATIENCE)
        finally:
            self.desk.close()

    def run(self, front: FrontEnd) -> None:
        """Serve ``front`` until the user leaves, or until Ctrl+C or SIGTERM. Call it on the main thread."""
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, self._stop)
        shown: dict[str, object] = {}
        forms, clock, due = {}, time.monotonic(), 0.0
        while not self._stopping and (actions := front.receive(_PATIENCE)) is not None:
            for key, value in actions:
                # The front end shows this already. An echo would fight a drag, so only a correction goes back.
                shown[key] = value
                self.act(key, value)
            before, clock = clock, time.monotonic()
            self.tick(clock - before)
            if actions or clock >= due:
                due, forms = clock + _VALUES_PERIOD, self._show_panels(front, forms, shown)
            with self.desk.reporting():
                while self.desk.downloads:
                    front.deliver(self.desk.downloads.pop())
                self.present(front)

    def present(self, front: FrontEnd) -> None:
        """If the front end is ready, give it any new drawing, and ask for the next."""
        if not ((screen := self.desk.screen) and front.ready):
            return
        if screen.drawing and screen.drawing is not self.desk.presented:
            fresh, self._presenting, self.desk.presented = screen is not self._presenting, screen, screen.drawing
            front.show_drawing(screen.drawing, self.desk.viewing.follow, fresh)
        # A new limit makes a new drawing, which would be timed in turn. So a still crowd keeps the one that it has.
        if self.desk.whole_crowd or self.playback.playing or self.scene.live.playing:
            self.desk.view(most=None if self.desk.whole_crowd else front.most)
        if not screen.asked:
            screen.asked = True
            screen.remote.call("draw")

    def _show_panels(self, front: FrontEnd, before: Forms, shown: dict[str, object]) -> Forms:
        sections = self._sections()
        forms = {title: [each.describe() for each in own] for title, own in sections.items()}
        values = {key: each.value for key, each in _by_key(sections).items() if each.kind not in ("buttons", "upload")}
        for key in (shown.keys() - values.keys()) | (front.show_forms(forms) if forms != before else set()):
            shown.pop(key, None)
        values |= {key: value for key, value in self._refused.items() if key in values and key in shown}
        if changed := {key: value for key, value in values.items() if key not in shown or _differs(shown[key], value)}:
            front.show_values(changed)
        shown |= changed
        return forms

    def _sections(self) -> dict[str, list[Section]]:
        return {title: form() for title, form in self._tabs.items()}

    def _status(self) -> list[Section]:
        desk, takes = self.desk, filter(None, [self.scene.live.recording, self.expression.recording])
        rows = [Control("message", "", "label", desk.message), Control("recording", "", "label", "\n".join(takes))]
        count, drawn = desk.screen.count if desk.screen else 0, desk.presented.count if desk.presented else 0
        thinned = f"So that this page stays quick, it draws only {drawn} of the {count}. View can change that."
        rows.append(
            Control(
                "thinned", "", "label", thinned * (desk.viewing.most is not None and 0 < drawn < count and count > 8)
            )
        )
        for job in desk.jobs:
            cancel = lambda _, job=job: desk.cancel(job)  # noqa: E731
            rows.append(Control(f"job.{job.process.pid}", "", "progress", (job.work, job.share), cancel, ["Cancel"]))
        return [Section("Status", rows)]

    def _stop(self, *_: object) -> None:
        """Only a flag at first: an exception could land in a finaliser and be lost."""
        if self._stopping:
            raise KeyboardInterrupt
        self._stopping = True


def _by_key(forms: dict[str, list[Section]]) -> dict[str, Control]:
    return {row.key: row for form in forms.values() for section in form for row in section.controls}


def _differs(old: object, new: object) -> bool:
    """Panels make a new array for each new picture, so arrays are compared by identity."""
    return old is not new if isinstance(old, np.ndarray) or isinstance(new, np.ndarray) else old != new
