"""The studio for the Kit extension: ``python -m sinew_tasks.studio.worker FOLDER [DEVICE]``.

Each line of stdin is ``[key, value]`` in JSON, and each line of stdout an object with some of these:

| ``version`` | of this protocol; the first line |
| ``forms``, ``values`` | the panels, and the controls that changed |
| ``stage`` | a USD file in FOLDER to show in place of the last, and then delete |
| ``moves`` | ``[prim, attribute, value]`` in that; the host sends ``["drawn", null]`` for each |
| ``movers``, ``hidden`` | the frames of the host's own rigid bodies by path, and its prims to hide |
| ``follow`` | whether to look through its camera |
| ``capture`` | a path at which to save the viewport |
| ``export`` | a path at which to save the host's stage; it sends ``["exported", [its file, any fault]]`` |

An array is an object of its ``dtype``, ``shape`` and base-64 ``bytes``.
"""

import base64
import json
import os
import queue
import sys
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TextIO

import numpy as np

from sinew.render.plots import Plot
from sinew_tasks.studio.controls import Forms, Plots, line_colors
from sinew_tasks.studio.drawing import Drawing
from sinew_tasks.studio.prims import Prims
from sinew_tasks.studio.remote import drain
from sinew_tasks.studio.session import Studio

PROTOCOL_VERSION = 2
_PLOT_POINTS = 100


class Pipe:
    """The front end at the other end of two text streams, which is also the host of its ``studio``."""

    most = None

    def __init__(self, studio: Studio, source: TextIO, sink: TextIO, folder: Path) -> None:
        self._desk, self._sink, self._prims, self._undrawn = studio.desk, sink, Prims(folder), 0
        self._inbox = queue.SimpleQueue[tuple[str, object] | None]()
        self._exported: Callable[..., None] | None = None
        threading.Thread(target=self._listen, args=(source,), daemon=True).start()
        self._send(version=PROTOCOL_VERSION)
        studio.desk.host = self

    @property
    def ready(self) -> bool:
        return self._undrawn < 2

    def receive(self, patience: float) -> list[tuple[str, object]] | None:
        actions = []
        for action in drain(self._inbox, patience):
            if action is None:
                return None
            if action[0] == "drawn":
                self._undrawn -= 1
            elif action[0] == "exported" and self._exported and isinstance(action[1], list):
                with self._desk.reporting():
                    self._exported(*action[1])
            else:
                actions.append(action)
        return actions

    def show_forms(self, forms: Forms) -> set[str]:
        """The host keeps each value, and shows it again in a control that it has made anew."""
        self._send(forms=forms)
        return set()

    def show_values(self, values: dict[str, object]) -> None:
        self._send(values=values)

    def show_drawing(self, drawing: Drawing, follow: bool, fresh: bool) -> None:
        stage, values = self._prims.changes(drawing, fresh)
        moves = [[*place, value] for place, value in values.items()]
        self._undrawn += 1
        self._send(stage=stage, moves=moves, movers=drawing.movers or {}, hidden=drawing.hidden, follow=follow)

    def deliver(self, path: Path) -> None:
        """The host is on this machine, and has no Files panel."""

    def capture(self, path: Path) -> None:
        self._send(capture=str(path))

    def export_stage(self, path: str, then: Callable[[str, str], None]) -> None:
        self._exported = then
        self._send(export=path)

    def _listen(self, source: TextIO) -> None:
        try:
            for line in source:
                key, value = json.loads(line)
                self._inbox.put((key, value))
        finally:
            self._inbox.put(None)

    def _send(self, **message: object) -> None:
        self._sink.write(json.dumps(message, default=_encoded) + "\n")
        self._sink.flush()


def _sampled(plot: Plot) -> dict[str, object]:
    """With its lines and the edges of its band at even steps, and the ends of its axes."""
    steps = np.linspace(plot.times[0], plot.times[-1], _PLOT_POINTS)
    lines = {label: np.nan_to_num(np.interp(steps, plot.times, line)) for label, line in plot.lines.items()}
    band = [
        lines[label] + sign * np.interp(steps, plot.times, each)
        for label, each in plot.spreads.items()
        for sign in (1, -1)
    ]
    values = np.concatenate([*lines.values(), *band, plot.least or ()])
    axes = {"x": [steps[0], steps[-1]], "y": [values.min(), max(values.max(), values.min() + 1e-6)]}
    return {"title": ", ".join(filter(None, [plot.title, plot.unit])), "lines": lines, "band": band} | axes


def _encoded(value: object) -> object:
    if isinstance(value, Plots):
        plots = [_sampled(each) for each in value.plots]
        return {"plots": plots, "colors": line_colors(value), "across": value.across, "cycle": value.cycle}
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.str, "shape": value.shape, "bytes": base64.b64encode(value.tobytes()).decode()}
    return np.asarray(value).item()


def main() -> None:
    """Serve until stdin closes."""
    # The simulator prints to stdout, so the protocol takes that stream for itself and sends the rest to stderr.
    sink = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    with closing(Studio(next(iter(sys.argv[2:]), None))) as studio, suppress(BrokenPipeError):
        # Not sys.stdin: a thread that is reading it would keep the interpreter from exiting.
        studio.run(Pipe(studio, os.fdopen(os.dup(0)), sink, Path(sys.argv[1])))


if __name__ == "__main__":
    main()
