"""Sending a page no more than it can draw while its controls stay quick."""

import itertools
import threading
import time
from contextlib import suppress

import viser

SLOW, QUICK = 0.12, 0.05
"""A page that takes so many seconds over a drawing, beyond its connection's time, gets less of a crowd, or more."""
FIRST = 32
_PATIENCE = 10.0


class Pacing:
    """A page answers a question only between its frames, which shows how long a drawing has taken it.

    Attributes:
        most: How many instances of a crowd it can draw.
    """

    def __init__(self, server: viser.ViserServer) -> None:
        self._server, self._asking, self._quickest, self.most = server, None, _PATIENCE, FIRST

    @property
    def ready(self) -> bool:
        """Whether there is a page, and it has drawn all that it was sent."""
        return bool(self._server.get_clients()) and not (self._asking and self._asking.is_alive())

    def sent(self, count: int) -> None:
        """A drawing with so many instances has just been sent."""
        self._asking = threading.Thread(target=self._ask, args=(count,), daemon=True)
        self._asking.start()

    def _ask(self, count: int) -> None:
        waits = [0.0]
        for client in self._server.get_clients().values():
            times = [time.monotonic()]
            with suppress(RuntimeError, TimeoutError):
                # The first answer comes before the frame that shows the drawing, and the last after it.
                for _ in range(3):
                    client.local_storage.get_item("sinew", _PATIENCE)
                    times.append(time.monotonic())
                trips = [later - earlier for earlier, later in itertools.pairwise(times)]
                self._quickest = min(self._quickest, *trips)
                waits.append(max(trips) - self._quickest)
        if max(waits) > SLOW:
            self.most = max(min(self.most, count) // 2, 1)
            time.sleep(min(max(waits), 1.0))  # It has at least half of its time for the user.
        elif max(waits) < QUICK and count >= self.most:
            self.most = count + count // 4 + 1
