"""The Files panel: getting files into the working folder and out of it."""

from pathlib import PurePosixPath

from sinew.errors import SinewError
from sinew_tasks.studio.controls import Control, Picker, Section, buttons
from sinew_tasks.studio.desk import Desk

MAX_BYTES = 512 * 2**20
"""Of a file, either way. It passes through memory."""
_MOST_SHOWN = 200


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise SinewError(f"{name}: {size / 2**20:.0f} MiB is over the limit of {MAX_BYTES / 2**20:.0f} MiB. Use scp.")


def _size(size: int) -> str:
    return f"{size / 2**20:.1f} MiB" if size >= 2**20 else f"{size / 2**10:.1f} KiB"


class Files:
    def __init__(self, desk: Desk) -> None:
        self._desk, self.file = desk, Picker("files.name", "File", "(none)")

    def upload(self, sent: tuple[str, bytes]) -> None:
        """Keep a file, given its name and its bytes."""
        name, content = PurePosixPath(sent[0].replace("\\", "/")).name, sent[1]
        _check_size(name, len(content))
        if name.startswith("."):
            raise SinewError(f"{name}: hidden files are not taken. Rename it.")
        name = self._desk.folder.name(path := self._desk.folder.output(name, "a file"))
        self._desk.start(f"Writing {name}", "writing:write_bytes", path, name, content)

    def download(self) -> None:
        name = self.file.path("a file")
        if not (path := self._desk.folder.within(name, "a file")).is_file():
            raise SinewError(f"{name}: no such file.")
        _check_size(name, path.stat().st_size)
        self._desk.downloads.append(path)

    def form(self) -> list[Section]:
        folder = self._desk.folder
        files = list(folder.files.items())
        lines = [f"{_size(size):>10}  {name}" for name, size in files[:_MOST_SHOWN]] or ["It is empty."]
        lines += [f"and {len(files) - _MOST_SHOWN} older"] * (len(files) > _MOST_SHOWN)
        transfers = [
            Control("files.upload", "Upload a file", "upload", write=self.upload),
            *self.file.controls(folder.listed([""])),
            buttons("files.download", {"Download": self.download}),
        ]
        listing = [
            Control("files.folder", "", "label", str(folder.path)),
            Control("files.list", "", "code", "\n".join(lines)),
        ]
        return [Section("In and out", transfers), Section("The working folder, newest first", listing)]
