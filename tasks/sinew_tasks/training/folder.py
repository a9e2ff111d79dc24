"""A run's folder: the lock that keeps it to one run, and the checkpoint from which that run goes on."""

import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sinew.control.policy_file import load_checkpoint
from sinew.errors import SinewError
from sinew.formats.archive import set_aside


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of ``folder``, if its file system has locks. A folder made for nothing is removed."""
    path, made = folder / ".lock", [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    # NFS shares a lock between machines only on a file that is open for writing.
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # A run that has just ended removes the file, and a third may have made another.
            taken = not os.path.samestat(os.fstat(file.fileno()), path.stat())
        except OSError as error:
            taken = isinstance(error, BlockingIOError | FileNotFoundError)
        if taken:
            raise SinewError(f"{folder}: another run is using this folder. Wait for it, stop it, or name another.")
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
                for each in made:
                    each.rmdir()


def checkpoints(folder: Path) -> list[Path]:
    """A run's checkpoints, oldest first."""
    numbered = [path for path in folder.glob("model_*.pt") if re.fullmatch(r"model_\d+", path.stem)]
    return sorted(numbered, key=lambda path: int(path.stem[6:]))


@dataclass(frozen=True)
class Restart:
    """The newest sound checkpoint, the ``history`` that it holds, and the ``damaged`` ones after it."""

    path: Path
    history: dict
    damaged: list[Path]

    def set_aside(self) -> str:
        """Rename the damaged checkpoints, which the run would write over. Returns what to tell the user."""
        kept = ", ".join(set_aside(path).name for path in self.damaged)
        names = ", ".join(path.name for path in self.damaged)
        return f"{self.path.parent}: cannot read {names}, so the run goes on from {self.path.name}. Kept as {kept}."


def find_restart(folder: Path) -> Restart | None:
    """Where the run in ``folder`` goes on from, or None for a new run. One with no sound checkpoint is refused."""
    damaged, faults = [], []
    for path in reversed(checkpoints(folder)):
        try:
            return Restart(path, load_checkpoint(path).get("infos") or {}, damaged)
        except SinewError as error:
            damaged.append(path)
            faults.append(error)
    if faults:
        raise SinewError(f"{faults[0]} No earlier checkpoint can be read. Restore one, or name a new folder.")
    return None
