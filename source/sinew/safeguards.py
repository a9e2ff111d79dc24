"""What keeps a write from doing harm: it replaces no input, explains a full disk, and leaves nothing behind."""

import atexit
import errno
import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sinew.errors import SinewError

PARTIAL = ".partial-"
"""How the name of a file that is still being written starts."""
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ENDING = (signal.SIGTERM, signal.SIGHUP)
_temporary: set[Path] = set()


def _identity(path: str | Path) -> tuple[int, int] | None:
    """What all the names and links of a regular file share."""
    return ((status := os.stat(path)).st_dev, status.st_ino) if os.path.isfile(path) else None


class Guard:
    """Refuses a file as both an input and an output, whichever it is named as first."""

    def __init__(self, *inputs: str | Path | None) -> None:
        self._inputs = {_identity(each) for each in inputs if each} - {None}
        self._outputs: dict[Path, tuple[int, int] | None] = {}
        self._cache: Path | None = None

    @contextmanager
    def during(self, inputs: list[str | Path], cache: Path | None) -> Iterator[None]:
        """Guard ``inputs`` for a while. Given the ``cache``, also guard every file that is read outside it."""
        self.__init__(*inputs)
        self._cache = cache and cache.resolve()
        try:
            yield
        finally:
            self.__init__()

    def reading(self, *paths: str | Path) -> None:
        """Take note of inputs. What has been written since the guard began is none."""
        for path in paths:
            if self._cache and (identity := _identity(path)):
                place = Path(path).resolve()
                if identity in self._outputs.values():
                    raise _clash(path)
                if place not in self._outputs and not place.is_relative_to(self._cache):
                    self._inputs.add(identity)

    def writing(self, path: str | Path) -> None:
        """Take note of an output."""
        if (identity := _identity(path)) in self._inputs:
            raise _clash(path)
        if self._cache:
            self._outputs.setdefault(Path(os.path.realpath(path)), identity)

    def written(self, path: str | Path) -> None:
        """Take note that an output is whole. The identity of a file that is gone may pass to a new one."""
        self._inputs.discard(_identity(path))
        if self._cache:
            self._outputs[Path(os.path.realpath(path))] = None


def _clash(path: str | Path) -> SinewError:
    return SinewError(f"{path}: this is an input, and an output would replace this file. Name another output.")


GUARD = Guard()
"""Every read and write reports here. It guards nothing outside a command, so that a script may update a file."""


def full_disk(error: BaseException | None) -> int | None:
    """The error number of a lack of space behind ``error``. USD and torch give only the words, or only a cause."""
    while error:
        for number in _FULL:
            if getattr(error, "errno", None) == number or os.strerror(number) in str(error):
                return number
        error = error.__context__
    return None


@contextmanager
def naming_full_disk(output: str | Path) -> Iterator[None]:
    """Turn any library's error for a full disk into an ``OSError`` that names ``output``, unless it names another."""
    try:
        yield
    except Exception as error:
        named = getattr(error, "filename", None)
        if (number := full_disk(error)) and (not named or PARTIAL in str(named)):
            raise OSError(number, os.strerror(number), str(output)) from None
        raise


def _remove(path: Path) -> None:
    with suppress(OSError):
        (shutil.rmtree if path.is_dir() else os.unlink)(path)


@atexit.register
def _remove_temporary() -> None:
    for path in list(_temporary):
        _remove(path)


def _end(number: int, _: object) -> None:
    # No exception is raised: it could land in a finaliser and be lost, and it would not reach other threads.
    _remove_temporary()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _swap_handlers(old: object, new: signal.Handlers | Callable[[int, object], None]) -> None:
    if threading.current_thread() is threading.main_thread():
        for number in _ENDING:
            if signal.getsignal(number) is old:
                signal.signal(number, new)


@contextmanager
def temporary(path: Path) -> Iterator[Path]:
    """Remove the file or folder ``path`` after the block, or if SIGTERM or SIGHUP ends the process within it."""
    _temporary.add(path)
    _swap_handlers(signal.SIG_DFL, _end)
    try:
        yield path
    finally:
        _remove(path)
        _temporary.discard(path)
        if not _temporary:
            _swap_handlers(_end, signal.SIG_DFL)
