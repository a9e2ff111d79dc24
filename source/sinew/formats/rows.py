"""Writing tidy CSV: a column for each variable and a row for each observation, of numbers or text."""

import csv
import math
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from sinew.files import atomic_path, check_output
from sinew.formats.table import as_text


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.9g}" if math.isfinite(value) else ""
    return as_text(value) if isinstance(value, str) else str(value)


def write_columns(columns: Mapping[str, Collection[object]], path: str | Path) -> None:
    """Write columns of equal length. A number that is not finite leaves its cell empty."""
    cells = [each.tolist() if isinstance(each, np.ndarray) else each for each in columns.values()]
    with (
        atomic_path(check_output(path, (".csv",))) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(map(as_text, columns))
        rows.writerows(map(_cell, row) for row in zip(*cells, strict=True))


def stack_columns[Key: (int, str)](label: str, parts: Mapping[Key, Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Tables with the same columns as one, led by a column ``label`` that holds each row's key in ``parts``."""
    names = next(iter(parts.values()), {})
    keys = np.repeat(list(parts), [len(next(iter(each.values()))) for each in parts.values()])
    filled = {name: [each[name] for each in parts.values() if len(each[name])] for name in names}
    return {label: keys} | {name: np.concatenate(each or [np.zeros(0)]) for name, each in filled.items()}
