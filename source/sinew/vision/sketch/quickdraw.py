"""Reading Google's Quick, Draw! drawings (CC BY 4.0): one JSON object a line, simplified or raw."""

import json
from pathlib import Path

import numpy as np

from sinew.errors import SinewError
from sinew.files import check_input
from sinew.vision.sketch.strokes import Stroke, centred

MAX_BYTES = 2**32
MAX_LINE_BYTES = 2**22


def _parse(line: bytes) -> tuple[str, list[Stroke]]:
    record = json.loads(line)
    # A raw stroke has a third row, of times.
    strokes = [np.array([stroke[0], stroke[1]], dtype=float).T for stroke in record["drawing"]]
    strokes = [stroke for stroke in strokes if stroke.size]
    if not strokes or not all(stroke.ndim == 2 and np.isfinite(stroke).all() for stroke in strokes):
        raise ValueError
    return str(record["word"]), strokes


def read_quickdraw(path: str | Path, limit: int = 20_000) -> dict[str, list[list[Stroke]]]:
    """The first ``limit`` drawings of an ndjson file, by category, each centred on the canvas."""
    drawings: dict[str, list[list[Stroke]]] = {}
    with check_input(path, MAX_BYTES).open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 1):
            if not line.strip():
                continue
            try:
                word, strokes = _parse(line)
            except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
                raise SinewError(
                    f'{path}, line {number}: not a Quick, Draw! drawing. Each line needs a "word" and a "drawing", '
                    "whose strokes are [[x, ...], [y, ...]]."
                ) from None
            drawings.setdefault(word, []).append(centred(strokes))
            if (limit := limit - 1) <= 0:
                break
    if not drawings:
        raise SinewError(f"{path}: the file holds no drawings.")
    return drawings
