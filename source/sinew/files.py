"""Where Sinew's files live, and how it reads and writes the user's."""

import os
import uuid
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import platformdirs

from sinew.errors import SinewError
from sinew.safeguards import GUARD, PARTIAL, Guard, naming_full_disk, temporary

_PACKAGE = Path(__file__).resolve().parent
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1]

ASSETS = _DATA / "usd_assets"
CONFIG = _DATA / "config"
USD_SUFFIXES = (".usd", ".usda", ".usdc")


def cache_root() -> Path:
    """The user's cache, which ``SINEW_CACHE`` moves."""
    return Path(os.environ.get("SINEW_CACHE") or platformdirs.user_cache_path("sinew"))


def cache_folder(name: str) -> Path:
    """A folder in the user's cache, made if need be."""
    folder = cache_root() / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def check_input(path: str | Path, max_bytes: int) -> Path:
    """Return ``path`` if it is a regular file that is neither empty nor over ``max_bytes``."""
    path = Path(path)
    if not path.is_file():
        raise SinewError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
    size = path.stat().st_size
    if size == 0:
        raise SinewError(f"{path}: the file is empty.")
    if size > max_bytes:
        raise SinewError(f"{path}: {size / 2**20:.0f} MiB is over the limit of {max_bytes / 2**20:.0f} MiB.")
    _check_spelling(path, path, (*USD_SUFFIXES, ".usdz", ".safetensors"))
    GUARD.reading(path)
    return path


def _check_spelling(path: Path, part: Path, suffixes: Collection[str]) -> None:
    """The libraries for some formats take only paths in UTF-8."""
    if path.suffix.lower() in suffixes and any("\ud800" <= each <= "\udfff" for each in str(part.absolute())):
        raise SinewError(f"{part.absolute()}: this name is not UTF-8, which {path.suffix} files need. Rename it.")


def check_output(path: str | Path, suffixes: Collection[str], *inputs: str | Path | None) -> Path:
    """Return ``path`` if it can be written, has one of ``suffixes`` and is none of the ``inputs``. Call it early."""
    path = Path(path)
    if path.suffix.lower() not in suffixes:
        raise SinewError(f"{path}: cannot write this kind of file. Use {', '.join(suffixes)}.")
    Guard(*inputs).writing(path)
    GUARD.writing(path)
    _check_spelling(path, path.parent, USD_SUFFIXES)
    if path.is_dir():
        raise SinewError(f"{path}: this is a folder. Name a file.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise SinewError(f"{path}: cannot write in {folder}.")
    return path


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path with the same folder and suffix, which replaces ``path`` if the block succeeds."""
    path = Path(path)
    GUARD.writing(path)
    with naming_full_disk(path), scratch_beside(path) as scratch:
        yield scratch
        with scratch.open("rb") as file:
            os.fsync(file.fileno())
        GUARD.writing(path)
        scratch.replace(path)
    GUARD.written(path)


def scratch_beside(path: Path) -> AbstractContextManager[Path]:
    """A new name with the folder and suffix of ``path``. What is written there does not outlast the block."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return temporary(path.with_name(f"{PARTIAL}{uuid.uuid4().hex[:12]}{path.suffix.lower()}"))
