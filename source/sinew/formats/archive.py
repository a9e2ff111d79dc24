"""Telling whether a checkpoint's zip archive is damaged, and keeping one that is."""

import itertools
import zipfile
from pathlib import Path

_FOLDER = 0x10
"""No sum covers this bit, and torch reads a part that has it as uninitialised memory."""


def check_sums(path: Path) -> None:
    """Raise if the bytes of a zip archive are not those written. Any other file passes, as does one without sums."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            parts = archive.infolist()
            as_folder = any(each.file_size and each.external_attr & _FOLDER for each in parts)
            if as_folder or (any(each.CRC for each in parts) and archive.testzip()):
                raise zipfile.BadZipFile(path)


def set_aside(path: Path) -> Path:
    """Rename a file to end in ``.damaged``, or ``.damaged2`` and so on if that name is taken."""
    names = (path.with_name(f"{path.name}.damaged{count if count > 1 else ''}") for count in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))
