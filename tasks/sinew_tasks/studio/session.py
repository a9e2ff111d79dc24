"""The four controllers together, and the loop that joins them to a front end."""

import logging
import queue
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from sinew.errors import SinewError, closest, first_line
from sinew_tasks.studio.controls import Control, Section
from sinew_tasks.studio.desk import Desk, Sight, Viewing
from sinew_tasks.studio.expression import Expression
from sinew_tasks.studio.playback import Playback
from sinew_tasks.studio.scene import Scene
from sinew_tasks.studio.tuner import Tuner

_SIGHT_PERIOD, _VALUES_PERIOD = 1 / 30, 1 / 12


class FrontEnd(Protocol):
    """Where the user is."""

    def receive(self, patience: float) -> list[tuple[str, Any]] | None:
        """What the user has done, as keys and values, waiting up to ``patience`` seconds; None once they have left."""

    def show_forms(self, forms: list[dict[str, Any]]) -> None:
        """Draw the panels afresh."""

    def show_values(self, values: dict[str, Any]) -> None:
        """Update the controls whose values changed."""

    def show_sight(self, sight: Sight, viewing: Viewing) -> bool:
        """Update the bodies; False if it is not ready to, and should be asked again."""
        ...


def drain(inbox: queue.SimpleQueue, patience: float) -> list[Any]:
    """All that is in a queue, waiting up to ``patience`` seconds for the first."""
    items = []
    with suppress(queue.Empty):
        while True:
            items.append(inbox.get(timeout=0.0 if items else patience))
    return items


class Studio:
    """Scene, CPG, expression and playback. Whatever goes wrong becomes the message, and the rest goes on."""

    def __init__(self, device: str | None = None, folder: Path | None = None) -> None:
        self.desk = desk = Desk(device, folder)
        self.scene, self.expression, self.playback = Scene(desk), Expression(desk), Playback(desk)
        self.tuner = Tuner(desk, self.scene)
        self._built, self._sections, self._controls = -1, {}, {}
        self._stopping = False

    def forms(self) -> list[dict[str, Any]]:
        """Every panel's sections and their controls, in JSON's types."""
        self._build()

        def describe(section: Section) -> dict[str, Any]:
            return vars(section) | {"controls": [each.describe() for each in section.controls]}

        return [{"title": title, "sections": [*map(describe, sections)]} for title, sections in self._sections.items()]

    def values(self) -> dict[str, Any]:
        """Every control's value, and the ``message``."""
        self._build()
        shown = {key: control.read() for key, control in self._controls.items() if control.kind != "buttons"}
        return shown | {"message": self.desk.message}

    def act(self, key: str, value: Any) -> None:
        """Do what a user did to a control."""
        self._build()
        with self._reporting():
            if key not in self._controls:
                raise SinewError(f"{key}: no such control.{closest(key, self._controls)}")
            if self._controls[key].kind == "buttons":
                self.desk.message = ""
            self._controls[key].enter(value)

    def tick(self, seconds: float) -> bool:
        """Let ``seconds`` of the clock pass. Returns whether there is work waiting."""
        for controller in (self.playback, self.scene, self.expression):
            with self._reporting():
                controller.tick(seconds)
        job, self.desk.job = self.desk.job, None
        with self._reporting():
            if job is not None and (message := next(job, None)) is not None:
                self.desk.message, self.desk.job = message, job
        return self.desk.job is not None or self.scene.behind

    def close(self) -> None:
        """Finish open recordings and stop the simulation."""
        self.desk.cancel()
        try:
            self.expression.close()
        finally:
            self.scene.close()

    def run(self, front: FrontEnd) -> None:
        """Serve ``front`` until the user leaves, or until Ctrl+C or SIGTERM. Call it on the main thread."""
        shown: dict[str, Any] = {}
        forms, seen, busy = -1, None, False
        clock = sight_due = values_due = time.monotonic()
        while not self._stopping and (actions := front.receive(0.0 if busy else 0.01)) is not None:
            for key, value in actions:
                # The front end shows this already. An echo would fight a drag, so only a correction goes back.
                shown[key] = value
                self.act(key, value)
            before, clock = clock, time.monotonic()
            busy = self.tick(clock - before)

            if forms != self.desk.forms:
                forms, shown = self.desk.forms, {}
                front.show_forms(self.forms())
                # Again after each spawn, in case the simulator's libraries took the signals for themselves.
                for each in (signal.SIGINT, signal.SIGTERM):
                    signal.signal(each, self._stop)
            if actions or clock >= values_due or shown.get("message") != self.desk.message:
                changed = {key: value for key, value in self.values().items() if _differs(shown.get(key), value)}
                if changed:
                    front.show_values(changed)
                shown, values_due = shown | changed, clock + _VALUES_PERIOD
            if self.desk.sight and (self.desk.sight, self.desk.viewing) != seen and clock >= sight_due:
                seen, start = (self.desk.sight, self.desk.viewing), time.monotonic()
                with self._reporting():
                    seen = seen if front.show_sight(*seen) else None
                # Showing a crowd is slow, and may take a quarter of the time at most.
                sight_due = start + max(_SIGHT_PERIOD, 4 * (time.monotonic() - start))

    def _stop(self, *_: object) -> None:
        """Only a flag at first: an exception could land in a finaliser and be lost, or in a half-written recording."""
        if self._stopping:
            raise KeyboardInterrupt
        self._stopping = True

    def _build(self) -> None:
        if self._built != self.desk.forms:
            panels = {"Scene": self.scene, "CPG": self.tuner, "Expression": self.expression, "Playback": self.playback}
            self._built, self._sections = self.desk.forms, {title: each.form() for title, each in panels.items()}
            rows: list[Control] = [row for form in self._sections.values() for each in form for row in each.controls]
            self._controls = {row.key: row for row in rows}

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except SinewError as error:
            self.desk.message = f"Error: {error}"
        except OSError as error:
            self.desk.message = f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}"
        except Exception as error:
            logging.getLogger(__name__).exception("A fault in the studio")
            self.desk.message = f"Fault: {first_line(error)} The log has the details."


def _differs(old: Any, new: Any) -> bool:
    """Controllers make a new array for each new picture or plot, so arrays are compared by identity."""
    return old is not new if isinstance(old, np.ndarray) or isinstance(new, np.ndarray) else old != new
