"""A function in a process of its own: ``python -m sinew_tasks.studio.remote SOCKET``.

Both ends pass names with arguments, pickled, over a socket pair that no other process has.
"""

import logging
import os
import pkgutil
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Protocol

from sinew.errors import SinewError, first_line

type Call = tuple[str, tuple[object, ...]]
type Handlers = Mapping[str, Callable[..., object]]

GRACE = 3.0
"""The seconds that a process has to remove its partial files, once it is told to end."""
_END: Call = ("", ())


def drain[T](inbox: queue.SimpleQueue[T], patience: float) -> list[T]:
    """All that is in a queue, waiting up to ``patience`` seconds for the first."""
    items = []
    with suppress(queue.Empty):
        while True:
            items.append(inbox.get(timeout=0.0 if items else patience))
    return items


def explained(error: Exception) -> str:
    """The line for the user. A fault of Sinew's own is also logged."""
    if isinstance(error, OSError) and error.filename:
        return f"Error: {error.filename}: {error.strerror}."
    if isinstance(error, SinewError | OSError):
        return f"Error: {error}"
    logging.getLogger(__name__).error("A fault in the studio", exc_info=error)
    return f"Fault: {first_line(error)} The log has the details."


def _listen(connection: Connection, inbox: queue.SimpleQueue[Call]) -> None:
    try:
        with suppress(EOFError, OSError):
            while True:
                inbox.put(connection.recv())
    finally:
        inbox.put(_END)


class Remote:
    """Runs ``target(channel, *arguments)``, which is named as ``module:function``. No method here waits for it.

    Attributes:
        handlers: By name, what to do when it tells something.
        work: While the user is waiting for it, what it is doing, and ``share`` how much of that is done, if known.
        told_to_end: Whether it has been killed, or has said that it is done.
    """

    def __init__(self, target: str, arguments: tuple[object, ...], handlers: Handlers, scratch: Path) -> None:
        self.handlers, self.work, self.told_to_end = dict(handlers), "", False
        self.share: float | None = None
        ours, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, Ctrl+C does not reach it before the studio has finished its recordings.
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"TMPDIR": str(scratch)},
                start_new_session=True,
            )
        self._connection = Connection(ours.detach())
        self._inbox, self._outbox = queue.SimpleQueue[Call](), queue.SimpleQueue[Call]()
        threading.Thread(target=_listen, args=(self._connection, self._inbox), daemon=True).start()
        threading.Thread(target=self._write, daemon=True).start()
        self.call(target, *arguments)

    def call(self, name: str, *arguments: object) -> None:
        """Have its service call a method, after those already asked for."""
        self._outbox.put((name, arguments))

    def received(self) -> list[Call]:
        """What it has told. The last ever has no name."""
        return drain(self._inbox, 0.0)

    def kill(self) -> None:
        """End it, whatever it is doing."""
        self.work, self.told_to_end = "", True
        self.process.terminate()
        self._outbox.put(_END)

    def _write(self) -> None:
        for call in iter(self._outbox.get, _END):
            with suppress(OSError):
                self._connection.send(call)
        try:
            self.process.wait(GRACE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


class Service(Protocol):
    """An object whose methods the studio calls."""

    def tick(self) -> float:
        """Do a little of its own work. Returns for how many seconds it has no more."""
        ...


class Channel:
    """The studio, as the process of a :class:`Remote` sees it."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._inbox, self._due = connection, queue.SimpleQueue[Call](), 0.0

    def tell(self, name: str, *arguments: object) -> None:
        """Pass something to the handler of that name."""
        self._connection.send((name, arguments))

    def progress(self, done: int, total: int) -> None:
        """Say how far the work has come."""
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + 0.1
            self.tell("progress", done / max(total, 1))

    def serve(self, service: Service) -> None:
        """Answer calls for as long as the process lasts. What goes wrong becomes a message."""
        patience = 0.0
        while True:
            for name, arguments in [*drain(self._inbox, patience), ("tick", ())]:
                try:
                    patience = getattr(service, name)(*arguments) if name else 0.0
                except Exception as error:
                    self.tell("failed", explained(error))
                    patience = 0.1

    def run(self) -> None:
        """Call the target that comes first. Should the studio go, so does this process."""

        def listen() -> None:
            _listen(self._connection, self._inbox)
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(GRACE)
            os._exit(1)

        threading.Thread(target=listen, daemon=True).start()
        target, arguments = self._inbox.get()
        try:
            self.tell("done", pkgutil.resolve_name(target)(self, *arguments) or "")
        except Exception as error:
            with suppress(OSError):
                self.tell("done", explained(error))


if __name__ == "__main__":
    Channel(Connection(int(sys.argv[1]))).run()
    os._exit(0)  # The simulator's libraries take seconds to unload.
