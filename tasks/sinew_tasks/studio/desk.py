"""What the panels share: the message line, the other processes, and what is on show."""

import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from sinew_tasks.studio.drawing import Drawing, Viewing
from sinew_tasks.studio.folder import Folder
from sinew_tasks.studio.remote import Handlers, Remote, explained

FAULTS = ("Error", "Fault")
"""How a message starts when something went wrong."""


class Host(Protocol):
    """An application with a stage and a renderer of its own."""

    def capture(self, path: Path) -> None:
        """Save the viewport's picture of the last drawing."""

    def export_stage(self, path: str, then: Callable[[str, str], None]) -> None:
        """Write a copy of the stage that is being edited. ``then`` is given its own file, and any fault."""


@dataclass(eq=False)
class Screen:
    """A process that draws: a simulation, or a recording. It makes a drawing only when it is asked for one.

    Args:
        count: Its instances.
        skins: Whether it has any skin to show.
    """

    remote: Remote
    name: str
    count: int
    skins: bool
    drawing: Drawing | None = None
    viewing: Viewing | None = None
    asked: bool = False

    def __post_init__(self) -> None:
        self.remote.handlers["drawing"] = self._take

    def _take(self, drawing: Drawing) -> None:
        self.drawing, self.asked = drawing.restored(self.drawing), False


class Desk:
    """The shared state. Outputs lie only within ``folder``, if one is given.

    Attributes:
        screen: What is on show.
        whole_crowd: Whether to draw every instance, however slow that makes the front end.
        presented: The drawing that the front end has last been given.
        downloads: Files that the user has asked for.
    """

    def __init__(self, device: str | None = None, folder: Path | None = None) -> None:
        self.device, self.folder = device, Folder(folder or Path(), folder is not None)
        self.message, self.viewing, self.whole_crowd = "", Viewing(), False
        self.screen: Screen | None = None
        self.presented: Drawing | None = None
        self.host: Host | None = None
        self.remotes: list[Remote] = []
        self.downloads: list[Path] = []
        self._scratch = tempfile.TemporaryDirectory(prefix="sinew-studio-", ignore_cleanup_errors=True)
        self.scratch = Path(self._scratch.name)

    @property
    def jobs(self) -> list[Remote]:
        """The processes that the user is waiting for."""
        return [each for each in self.remotes if each.work]

    def start(self, work: str, target: str, *arguments: object, handlers: Handlers | None = None) -> Remote:
        """Run ``module:function`` of the services, and show its progress as ``work`` until it is done or ready.

        The handler ``ended`` is called when the process is gone, for whatever reason.
        """
        remote = Remote(f"sinew_tasks.studio.services.{target}", arguments, handlers or {}, self.scratch)
        remote.work = work
        self.remotes.append(remote)
        return remote

    def end(self, remote: Remote | None) -> None:
        """Kill a process. It leaves no part of a file."""
        if remote in self.remotes:
            assert remote is not None
            remote.kill()
            self.remotes.remove(remote)
            self.screen = None if self.screen and self.screen.remote is remote else self.screen
            remote.handlers.get("ended", bool)()

    def cancel(self, remote: Remote) -> None:
        self.message = f"Cancelled: {remote.work[:1].lower()}{remote.work[1:]}."
        self.end(remote)

    def show(self, screen: Screen) -> None:
        """Give it the 3D view."""
        self.screen = screen
        self.view(instance=min(self.viewing.instance, screen.count - 1))

    def view(self, **change: object) -> None:
        """Change some of the ``viewing``."""
        self.viewing = replace(self.viewing, **change)

    def recording_sign(self, what: str, path: Path, began: float) -> str:
        """The line that says that ``what`` is being recorded, since a time on the monotonic clock."""
        return f"Recording {what} to {self.folder.name(path)}: {time.monotonic() - began:.0f} s"

    def remark(self, message: str) -> None:
        """Say that some work has ended. An error that the user may not have read stays before it."""
        kept = self.message.partition("\n")[0] if self.message.startswith(FAULTS) else ""
        self.message = f"{kept}\n{message}" if kept and not message.startswith(FAULTS) else message

    def listen(self) -> None:
        """Act on what the other processes have told."""
        for remote in list(self.remotes):
            for name, arguments in remote.received():
                if remote.told_to_end:
                    break
                with self.reporting():
                    self._handler(remote, name)(*arguments)

    def close(self) -> None:
        """End every process."""
        remotes = list(self.remotes)
        for remote in remotes:
            self.end(remote)
        for remote in remotes:
            remote.process.wait()
        self.folder.close()
        self._scratch.cleanup()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Whatever goes wrong in this becomes the message."""
        try:
            yield
        except Exception as error:
            self.message = explained(error)

    def _handler(self, remote: Remote, name: str) -> Callable[..., object]:
        def done(message: str) -> None:
            if message:
                self.remark(message)
            self.end(remote)

        def lost() -> None:
            self.end(remote)
            code = remote.process.wait()
            cause = "was killed, as happens when memory runs out" if code == -signal.SIGKILL else f"ended with {code}"
            self.message = f"Error: one of the studio's processes {cause}."

        def failed(message: str) -> None:
            remote.work, self.message = "", message

        standard: Handlers = {
            "": lost,
            "done": done,
            "failed": failed,
            "message": self.remark,
            "progress": lambda share: setattr(remote, "share", share),
            "work": lambda work: vars(remote).update(work=work, share=None),
        }
        return remote.handlers.get(name) or standard[name]
