"""What the processes that draw have in common."""

import time
from abc import ABC, abstractmethod

from numpy.typing import NDArray

from sinew_tasks.studio.drawing import Drawing, Viewing
from sinew_tasks.studio.plans import Look
from sinew_tasks.studio.remote import Channel
from sinew_tasks.studio.services.picking import pick_muscle
from sinew_tasks.studio.services.staging import Stager

_PERIOD = 1 / 30


class Show(ABC):
    """Sends a drawing when one is wanted and something has changed.

    Attributes:
        stale: Whether something has.
    """

    def __init__(self, channel: Channel, stager: Stager) -> None:
        self.channel, self.stager, self.viewing, self.stale = channel, stager, Viewing(), True
        self.look: Look | None = None
        self.last: Drawing | None = None
        self._wanted, self._due = False, 0.0

    @abstractmethod
    def drawing(self) -> Drawing:
        """The present one."""

    def view(self, viewing: Viewing) -> None:
        self.viewing, self.stale = viewing, True

    def wear(self, look: Look | None) -> None:
        """Take the Expression panel's face, or with None its own again."""
        self.look, self.stale = look, True

    def draw(self) -> None:
        """Ask for the next drawing."""
        self._wanted = True

    def select(self, ray: NDArray) -> None:
        """Tell which muscle a click is on."""
        if not (found := pick_muscle([*enumerate(self.stager.actors), *enumerate(self.stager.crowds)], ray)):
            return self.channel.tell("message", "To select a muscle, click on one, with Muscles ticked under View.")
        self.channel.tell("selected", *found)

    def tick(self) -> float:
        return self.present(0.0)

    def present(self, sparing: float) -> float:
        """Draw if it is time, and then not again for ``sparing`` times as long. Returns the seconds until it may be."""
        if not (self._wanted and self.stale):
            return 1.0
        if (start := time.monotonic()) < self._due:
            return self._due - start
        self.stale = False
        drawing = self.drawing()
        self.channel.tell("drawing", drawing.without(self.last))
        self.last, self._wanted = drawing, False
        self._due = start + max(_PERIOD, (1 + sparing) * (time.monotonic() - start))
        return 1.0
