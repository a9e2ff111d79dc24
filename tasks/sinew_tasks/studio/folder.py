"""The working folder: what is in it, and where an output may go."""

import itertools
import os
import threading
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from sinew.errors import SinewError
from sinew.files import check_output
from sinew_tasks.studio.controls import typed_path

MOST_FILES, DEEPEST = 2000, 5
_RESCAN = 1.5
_MOST_LISTED = 200


class Folder:
    """The folder ``path``. Unless it is ``confined``, outputs may also lie outside it.

    Attributes:
        files: The size in bytes of each, by its name from here, newest first. A thread keeps it up to date.
    """

    def __init__(self, path: Path, confined: bool) -> None:
        self.path, self._confined, self._given = path.resolve(), confined, set[Path]()
        self.files: dict[str, int] = {}
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def listed(self, suffixes: Collection[str]) -> list[str]:
        """The newest files of these kinds, by name."""
        names = (name for name in self.files if name.lower().endswith(tuple(suffixes)))
        return sorted(itertools.islice(names, _MOST_LISTED))

    def within(self, text: str, what: str) -> Path:
        """The path of ``what``, given the name that the user typed, which must not lead out of a confined folder."""
        name = typed_path(text, what)
        path = Path(os.path.realpath(self.path / name))
        # After a loop of links, realpath leaves the later ones in place.
        if self._confined and (self.path not in path.parents or any(map(os.path.islink, (path, *path.parents)))):
            raise SinewError(f"{name}: the studio keeps within {self.path}. To change that, use --folder.")
        return path

    def output(self, text: str, what: str, suffixes: Collection[str] | None = None) -> Path:
        """Where to write ``what``. Nothing is ever replaced: if ``walk.usd`` is taken, it is ``walk-2.usd``."""
        path = self.within(text, what)
        check_output(path, suffixes or [path.suffix.lower()])
        names = itertools.chain([path], (path.with_stem(f"{path.stem}-{take}") for take in itertools.count(2)))
        self._given.add(path := next(each for each in names if not (each in self._given or os.path.lexists(each))))
        return path

    def name(self, path: Path) -> str:
        """What the user calls it."""
        return str(path.relative_to(self.path) if self.path in path.parents else path)

    def scan(self) -> None:
        """List the files now. Hidden ones, links and the pieces of a recording are left out."""
        found, folders = [], [(self.path, 1)]
        for folder, depth in folders:
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in itertools.islice(entries, max(MOST_FILES - len(found) - len(folders), 0)):
                    if entry.name.startswith((".", "pieces-", "__")) or not entry.name.isprintable():
                        continue
                    if entry.is_dir(follow_symlinks=False) and depth < DEEPEST:
                        folders.append((Path(entry.path), depth + 1))
                    elif entry.is_file(follow_symlinks=False):
                        found.append((-entry.stat().st_mtime, self.name(Path(entry.path)), entry.stat().st_size))
        self.files = {name: size for _, name, size in sorted(found)}

    def _watch(self) -> None:
        self.scan()
        while not self._closed.wait(_RESCAN):
            self.scan()
