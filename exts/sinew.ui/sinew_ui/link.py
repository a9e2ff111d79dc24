"""The process that runs the studio. ``sinew_tasks.studio.worker`` describes what passes between the two."""

import base64
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

PROTOCOL_VERSION = 2

_GRACE = 300.0
"""Seconds in which a closing studio may finish its recording."""


def find_python(setting: str = "") -> str:
    """The Python to run the studio in: ``setting``, else ``SINEW_PYTHON``, else the checkout's, else this one."""
    beside = (folder / ".venv" / "bin" / "python" for folder in Path(__file__).resolve().parents[3:4])
    return setting or os.environ.get("SINEW_PYTHON") or str(next(filter(Path.exists, beside), sys.executable))


class Link:
    """A studio process. Two threads carry its pipes, so that no method here ever waits for it."""

    def __init__(self, python: str) -> None:
        self._inbox: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, args=(python,), name="sinew-link", daemon=True)
        self._thread.start()

    def send(self, key: str, value: Any = None) -> None:
        """Pass on what the user did to a control."""
        self._outbox.put(json.dumps([key, value]) + "\n")

    def receive(self) -> list[dict[str, Any]]:
        """The messages that have come. The last one ever holds ``stopped``, which says why."""
        return [self._inbox.get() for _ in range(self._inbox.qsize())]

    def close(self) -> None:
        """Ask the studio to finish its files and exit."""
        self._outbox.put(None)

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def _serve(self, python: str) -> None:
        # Kit points these at its own Python and USD, which would shadow Sinew's.
        kits = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "LD_PRELOAD", "PXR_PLUGINPATH_NAME")
        environment = {name: value for name, value in os.environ.items() if name not in kits}
        with tempfile.TemporaryDirectory(prefix="sinew-kit-") as folder, open(f"{folder}/log", "w+b") as log:
            command, pipe = [python, "-P", "-m", "sinew_tasks.studio.worker", folder], subprocess.PIPE
            try:
                process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log, env=environment, text=True)
            except OSError as error:
                reason = f"Cannot run {python}: {error.strerror}. Set SINEW_PYTHON to the Python that Sinew is in."
            else:
                threading.Thread(target=self._write, args=(process,), name="sinew-link-writer", daemon=True).start()
                reason = self._read(process)
                self.close()
                code = process.wait()
                log.seek(max(log.seek(0, os.SEEK_END) - 4000, 0))
                last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                reason = reason or f"Sinew stopped with code {code} in {python}. {last}"
        self._inbox.put({"stopped": reason})

    def _read(self, process: Any) -> str:
        with process.stdout as lines:
            for line in lines:
                with suppress(ValueError):
                    message = json.loads(line, object_hook=_decoded)
                    if message.get("version", PROTOCOL_VERSION) != PROTOCOL_VERSION:
                        return "The extension and the installed Sinew are of different versions. Update both."
                    self._inbox.put(message)
        return ""

    def _write(self, process: Any) -> None:
        with suppress(OSError), process.stdin as sink:
            while (line := self._outbox.get()) is not None:
                sink.write(line)
                sink.flush()
        try:
            process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            process.kill()


def _decoded(entries: dict[str, Any]) -> Any:
    if entries.keys() == {"dtype", "shape", "bytes"}:
        return np.frombuffer(base64.b64decode(entries["bytes"]), entries["dtype"]).reshape(entries["shape"])
    return entries
