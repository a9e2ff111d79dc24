"""Tables of values over time: OpenSim's .mot and .sto, and CSV."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError, closest
from sinew.files import atomic_path, check_output
from sinew.formats.text import (
    SEPARATORS,
    Line,
    check_times,
    is_comment,
    is_number,
    quoted,
    read_lines,
    read_numbers,
    split,
)
from sinew.formats.units import TIMES, is_unit, unit_key

TABLE_SUFFIXES = (".mot", ".sto", ".csv")
MAX_HEADER_LINES = 1000

_TIME = re.compile(r"#?\s*(?:time|times|timestamp|t)(?:_(s|ms))?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[\uff08\uff3b]([^()\[\]]{1,20})[)\]\uff09\uff3d]$")
_FORMULA_START = ("=", "+", "-", "@")


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns over time.

    Args:
        names: The K columns' names, without the time.
        times: Seconds, rising, (T,).
        values: As written, with NaN for gaps, (T, K).
        units: Each column's unit, or "" where it has none; or empty.
        in_degrees: Whether angles with no unit of their own are in degrees; None if the file does not say.
        source: The file, for messages.
        lines: The file's line numbers of the header and then of each row, for messages; or empty.
        notes: Sentences for the user, on what the file lacks and what was left out of it.
    """

    names: tuple[str, ...]
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    units: tuple[str, ...] = ()
    in_degrees: bool | None = None
    source: str = "table"
    lines: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        """One column, (T,)."""
        if name not in self.names:
            raise SinewError(f"{self.where()}: no column {name}.{closest(name, self.names)}")
        return self.values[:, self.names.index(name)]

    def unit(self, column: int) -> str:
        """A column's own unit, as a key of ``sinew.formats.units``, or ""."""
        return unit_key(self.units[column]) if self.units else ""

    def where(self, row: int = -1) -> str:
        """The file and line of a row, or by default of the column names."""
        return f"{self.source}, line {self.lines[row + 1]}" if self.lines else self.source

    def filled(self, column: int) -> NDArray[np.float64]:
        """A column (T,) that must have no gaps."""
        for row in np.flatnonzero(np.isnan(self.values[:, column]))[:1]:
            raise SinewError(f"{self.where(row)}: {self.names[column]} has no value. Fill it in, or remove the row.")
        return self.values[:, column]


def read_table(path: str | Path) -> Table:
    """Read a .mot, .sto or CSV file: any header lines, then a row of names with ``time`` among them, then numbers."""
    lines = read_lines(path)
    start, separator, cells = _find_names(path, lines)
    names, units = map(list, zip(*map(_name_and_unit, cells), strict=True))
    rows = [line for line in lines[start + 1 :] if not is_comment(line)]
    clock = _time_column(names)
    second = split(rows[0].text, separator) if rows else []
    if len(second) <= len(names) and not any(map(is_number, second)) and any(map(is_unit, second)):
        units, rows = [own or below for own, below in zip_longest(units, second, fillvalue="")], rows[1:]
    labels = [name or f"column {place}" for place, name in enumerate(names, 1)]
    values = read_numbers(path, rows, separator, labels, remarks=True)

    where = f"{path}, line {lines[start].number}"
    time_unit = unit_key(units[clock]) or unit_key(names[clock].partition("_")[2]) or "s"
    if time_unit not in TIMES:
        raise SinewError(f"{where}: time is in {quoted(units[clock])}. Give it in s or ms.")
    times = values[:, clock] * TIMES[time_unit]
    check_times(path, rows, times)
    kept = [column for column, name in enumerate(names) if name and column != clock]
    for name, count in Counter(names[column] for column in kept).most_common(1):
        if count > 1:
            raise SinewError(f"{where}: {count} columns are named {quoted(name)}. Rename or remove all but one.")
    return Table(
        names=tuple(names[column] for column in kept),
        times=times,
        values=values[:, kept],
        units=tuple(units[column] for column in kept),
        in_degrees=_in_degrees(path, lines[:start]),
        source=str(path),
        lines=(lines[start].number, *(row.number for row in rows)),
    )


def _name_and_unit(cell: str) -> tuple[str, str]:
    if cell.startswith("'") and cell[1:].lstrip("'").startswith(_FORMULA_START):
        cell = cell[1:]
    unit = _UNIT.search(cell[-22:])
    return (cell[: -len(unit[0])].strip(), unit[1]) if unit else (cell, "")


def _time_column(names: list[str]) -> int:
    """The column called time, or failing that one with a like name; -1 if there is none."""
    found = [column for column, name in enumerate(names) if _TIME.fullmatch(name)]
    return next((column for column in found if names[column].lower() == "time"), found[0] if found else -1)


def _find_names(path: str | Path, lines: list[Line]) -> tuple[int, str, list[str]]:
    """The place of the row of names, its separator and its cells: the last row before the numbers to name a time."""
    head = lines[:MAX_HEADER_LINES]
    start = next((place + 1 for place, line in enumerate(head) if "endheader" in line.text[:40].lower()), 0)
    found = None
    for place, line in enumerate(lines[start : start + MAX_HEADER_LINES], start):
        if found and is_number(line.text.lstrip(' \t";,')):
            break
        for separator in SEPARATORS:
            cells = split(line.text[:2_000_000], separator)
            if len(cells) > 1 and _time_column([_name_and_unit(cell)[0] for cell in cells]) >= 0:
                if not found or len(cells) >= len(found[2]):
                    found = place, separator, cells
                break
    if not found:
        line = lines[min(start, len(lines) - 1)]
        raise SinewError(f"{path}, line {line.number}: expected a row of column names, one of them 'time'.")
    return found


def _in_degrees(path: str | Path, header: list[Line]) -> bool | None:
    for line in header:
        if match := re.match(r'[\s#"]*in_?degrees[\s"]*[=:,;\t][\s"]*(\w*)', line.text, re.IGNORECASE):
            if match[1].lower() not in ("yes", "no", "true", "false"):
                raise SinewError(f"{path}, line {line.number}: inDegrees is {quoted(match[1])}. Write yes or no.")
            return match[1].lower() in ("yes", "true")
    for line in header:
        if match := re.search(r"angles are in (degrees|radians)", line.text, re.IGNORECASE):
            return match[1].lower() == "degrees"
    return None


def write_table(table: Table, path: str | Path) -> None:
    """Write .mot or .sto, which OpenSim reads, or CSV with each unit in brackets after its column's name."""
    path = check_output(path, TABLE_SUFFIXES)
    is_csv = path.suffix.lower() == ".csv"
    header = _csv_header(table) if is_csv else _storage_header(table, path.stem)
    # Most moment arms are zero throughout, and formatting numbers is the slow part.
    used = table.values.any(axis=0)
    row_format = ("," if is_csv else "\t").join(["%.12g", *("%.9g" if each else "0" for each in used)]) + "\n"
    rows = np.column_stack([table.times, table.values[:, used]]) + 0.0  # Adding zero turns -0 into 0.
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(header)
        file.writelines(row_format % tuple(row.tolist()) for row in rows)


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _storage_header(table: Table, title: str) -> str:
    lines = [
        re.sub("endheader|=", "_", _one_line(title), flags=re.IGNORECASE),
        "version=1",
        f"nRows={len(table.times)}",
        f"nColumns={len(table.names) + 1}",
        f"inDegrees={'yes' if table.in_degrees else 'no'}",
        "endheader",
        "\t".join(["time", *map(_one_line, table.names)]),
    ]
    return "\n".join(lines) + "\n"


def _csv_header(table: Table) -> str:
    cells = ["time"]
    for name, unit in zip(map(_one_line, table.names), table.units or [""] * len(table.names), strict=True):
        # The apostrophe keeps a spreadsheet from running the name as a formula.
        guard = "'" if name.lstrip("'").startswith(_FORMULA_START) else ""
        cells.append(guard + name + (f" ({unit})" if unit else ""))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()
