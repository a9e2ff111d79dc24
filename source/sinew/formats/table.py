"""Tables of named columns: OpenSim's .mot and .sto, and CSV."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import batched, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError, closest
from sinew.files import atomic_path, check_output
from sinew.formats.text import (
    MAX_BYTES,
    MAX_COLUMNS,
    SEPARATORS,
    Line,
    check_times,
    is_comment,
    is_number,
    quoted,
    read_lines,
    read_numbers,
    row_cells,
    split,
)
from sinew.formats.units import TIMES, is_unit, unit_key

TABLE_SUFFIXES = (".mot", ".sto", ".csv")
MAX_HEADER_LINES = 1000

_TIME = re.compile(r"#?\s*(?:time[\s_-]?stamps?|times?|t\b|t(?=_))[\s_./-]*(?:in[\s_]+)?(\w*)", re.IGNORECASE)
_SIZE = re.compile(r'[\s#"]*(?:n|data)_?(rows|columns)[\s"=:,;|]+(\d{1,12})\b', re.IGNORECASE)
_OPENS_CELL, _CLOSES_CELL = re.compile(r'(^|[\t;,|]) *"[^"]*$'), re.compile(r'[^"]*" *([\t;,|]|$)')
_ONE_CELL = re.compile(r'"(?:[^"]++|"")*+"')
_MOST_CELL_LINES, _MOST_HEADER, _BLOCK_CELLS = 100, 500_000, 2_000_000
_WORDS = {"": "nan", "true": "1", "false": "0"}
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


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's text, before anything is made of its columns.

    Args:
        header: The lines above the names.
        line: The number of the line of names.
        names: As written, without their units; "" for a column that has none.
        units: Each column's, from brackets after its name or a row below; or "".
        rows: The lines below, without comments.
    """

    path: str | Path
    header: list[Line]
    line: int
    names: list[str]
    units: list[str]
    rows: list[Line]
    separator: str

    def where(self, row: int = -1) -> str:
        """The file and line of a row, or by default of the column names."""
        return f"{self.path}, line {self.line if row < 0 else self.rows[row].number}"

    def clock(self) -> int | None:
        """The column called time, or failing that one with a like name."""
        found = [column for column, name in enumerate(self.names) if _is_time(name)]
        return min(found, key=lambda column: self.names[column].lower() != "time", default=None)

    def seconds(self, clock: int) -> float:
        """The length in seconds of a column of times' unit."""
        written = self.units[clock] if unit_key(self.units[clock]) else _TIME.sub(r"\1", self.names[clock], count=1)
        if (unit := unit_key(written) or "s") not in TIMES:
            raise SinewError(f"{self.where()}: time is in {quoted(written)}. Give it in s or ms.")
        return TIMES[unit]

    def texts(self, column: int) -> list[str]:
        """One column's cells."""
        return ["".join(split(row.text, self.separator)[column : column + 1]) for row in self.rows]

    def numbers(self, columns: Sequence[int]) -> NDArray[np.float64]:
        """Some columns (rows, columns), with NaN for gaps. A row may leave out remarks at its end, and nothing else."""
        first = split(self.rows[0].text, self.separator)[: len(self.names)]
        least = 1 + max([*columns, *(column for column, cell in enumerate(first) if is_number(cell))])

        def picked(row: Line) -> Line:
            cells = row_cells(self.path, row, self.separator, len(self.names), least)
            return Line(row.number, "\t".join([_WORDS.get(cells[at].lower(), cells[at]) for at in columns]))

        labels, blocks = [self.names[at] for at in columns], batched(self.rows, _BLOCK_CELLS // len(columns))
        return np.vstack([read_numbers(self.path, [*map(picked, block)], "\t", labels) for block in blocks])


def read_sheet(
    path: str | Path, is_key: Callable[[str], bool], expected: str, least: int = 1, max_bytes: int = MAX_BYTES
) -> Sheet:
    """Split a file into any header lines, a row of names, perhaps a row of units, and the rest.

    Args:
        is_key: Whether a name is one by which the row of names is known. Its column holds numbers.
        expected: Such names, in words.
        least: The fewest columns that the table can have.
    """
    lines = list(_records(read_lines(path, max_bytes)))
    if all(_ONE_CELL.fullmatch(line.text) for line in lines[-2:]):
        # A spreadsheet took each line for one cell, and quoted it.
        lines = [Line(at, text[1:-1].replace('""', '"') if _ONE_CELL.fullmatch(text) else text) for at, text in lines]
    start, separator, cells = _find_names(path, lines, is_key, expected, least)
    if len(cells) > MAX_COLUMNS:
        raise SinewError(f"{path}: over the limit of {MAX_COLUMNS:,} columns.")
    rows = lines[start + 1 :]
    if separator in "\t " and all(text.endswith((",", ";")) for text in (cells[-1], lines[-1].text)):
        # It may also pad that cell with its own separator.
        cells[-1], rows = cells[-1].rstrip(",;"), [Line(row.number, row.text.rstrip(",;")) for row in rows]
    names, units = map(list, zip(*map(_name_and_unit, cells), strict=True))
    # In a first column of labels, # starts a label and not a comment.
    labelled = not is_key(names[0]) and not any(is_number(row.text.lstrip(' "')) for row in rows[:MAX_HEADER_LINES])
    rows = [row for row in rows if not is_comment(row) or (labelled and _is_full(row, separator, len(names)))]
    second = split(rows[0].text, separator) if rows else []
    if 0 < len(second) <= len(names) and _are_units(second):
        units, rows = [own or below for own, below in zip_longest(units, second, fillvalue="")], rows[1:]
    if not rows:
        raise SinewError(f"{path}: there are no rows of numbers after the header.")
    return Sheet(path, lines[:start], lines[start].number, names, units, rows, separator)


def read_table(path: str | Path) -> Table:
    """Read a .mot, .sto or CSV file: any header lines, then a row of names with ``time`` among them, then numbers."""
    sheet = read_sheet(path, _is_time, "one of them 'time'", least=2)
    clock, rows, notes = sheet.clock(), sheet.rows, list(_size_notes(sheet))
    assert clock is not None
    labels = [name or f"column {place}" for place, name in enumerate(sheet.names, 1)]
    values = read_numbers(path, rows, sheet.separator, labels, remarks=True)
    times = values[:, clock] * sheet.seconds(clock)
    from_opensim = any(map(_ends_header, sheet.header))
    if from_opensim and (repeats := np.flatnonzero(np.diff(times) == 0)).size:
        notes.append(
            f"{sheet.where(repeats[0] + 1)}: the time {times[repeats[0]]:g} is repeated. As in OpenSim, the last row"
            f" at each time counts, which leaves out {repeats.size} of {len(rows)}."
        )
        last = np.delete(np.arange(len(rows)), repeats)
        times, values, rows = times[last], values[last], [rows[row] for row in last]
    check_times(path, rows, times)

    kept = [column for column, name in enumerate(sheet.names) if name and column != clock]
    # A first column with no name numbers the rows.
    if unnamed := [at for at, name in enumerate(sheet.names) if at and not name and np.isfinite(values[:, at]).any()]:
        notes.append(f"{sheet.where()}: columns with no name are left out, such as {labels[unnamed[0]]}.")
    written = [sheet.names[column] for column in kept]
    names = _told_apart(written)
    for old, new in [(old, new) for old, new in zip(written, names, strict=True) if old != new][:1]:
        cause = f"{sheet.where()}: {written.count(old)} columns are named {quoted(old)}."
        if not from_opensim:
            raise SinewError(f"{cause} Rename or remove all but one.")
        notes.append(f"{cause} As in OpenSim, the first keeps a name and the next gets a number: {quoted(new)}.")
    return Table(
        names=names,
        times=times,
        values=values[:, kept],
        units=tuple(sheet.units[column] for column in kept),
        in_degrees=_in_degrees(path, sheet.header),
        source=str(path),
        lines=(sheet.line, *(row.number for row in rows)),
        notes=tuple(notes),
    )


def _records(lines: list[Line]) -> Iterator[Line]:
    """The lines, joined where a quoted cell has a line break in it."""
    place = 0
    while place < len(lines):
        line, place = lines[place], place + 1
        while line.text.count('"') % 2 and _OPENS_CELL.search(line.text.replace('""', "")):
            rest = lines[place : place + _MOST_CELL_LINES]
            end = next((at for at, each in enumerate(rest) if '"' in each.text.replace('""', "")), None)
            if end is None or len(line.text) > 100_000 or not _CLOSES_CELL.match(rest[end].text.replace('""', "")):
                break
            line, place = Line(line.number, " ".join(each.text for each in (line, *rest[: end + 1]))), place + end + 1
        yield line


def _name_and_unit(cell: str) -> tuple[str, str]:
    if cell.startswith("'") and cell[1:].lstrip("'").startswith(_FORMULA_START):
        cell = cell[1:]
    unit = _UNIT.search(cell[-22:])
    return (cell[: -len(unit[0])].strip(), unit[1]) if unit else (cell, "")


def _is_time(name: str) -> bool:
    match = _TIME.fullmatch(name) if len(name) < 100 else None
    return match is not None and (unit_key(match[1]) or "s") in TIMES


def _are_units(cells: list[str]) -> bool:
    marked = all(re.fullmatch(r"[-%]?|[(\[].*[)\]]", cell) for cell in cells)
    return not any(map(is_number, cells)) and (marked or any(map(is_unit, cells)))


def _is_full(row: Line, separator: str, width: int) -> bool:
    return len(cells := split(row.text, separator)) == width and any(map(is_number, cells[1:]))


def _ends_header(line: Line) -> bool:
    return "endheader" in line.text[:40].lower()


def _find_names(
    path: str | Path, lines: list[Line], is_key: Callable[[str], bool], expected: str, least: int
) -> tuple[int, str, list[str]]:
    """The place of the row of names, its separator and its cells: the last row before the numbers to name a key."""
    start = next((place + 1 for place, line in enumerate(lines[:MAX_HEADER_LINES]) if _ends_header(line)), 0)
    found, key, searched = None, 0, 0
    for place, line in enumerate(lines[start : start + MAX_HEADER_LINES], start):
        if searched > _MOST_HEADER:
            break
        text = line.text[:2_000_000]
        searched += len(text)
        if found and len(cells := split(text, found[1])) >= max(least, key + 1) and is_number(cells[key]):
            break
        for separator in SEPARATORS:
            cells = split(text, separator)
            keys = (at for at, cell in enumerate(cells) if not is_number(cell) and is_key(_name_and_unit(cell)[0]))
            if len(cells) >= least and (column := next(keys, None)) is not None:
                # A title may have more words than the table has columns.
                if not found or len(cells) >= len(found[2]) or found[1] == " " != separator:
                    found, key = (place, separator, cells), column
                break
    if not found:
        line = lines[min(start, len(lines) - 1)]
        raise SinewError(f"{path}, line {line.number}: expected a row of column names, {expected}.")
    return found


def _told_apart(names: list[str]) -> tuple[str, ...]:
    """The names, with 1_, 2_ and so on before those that repeat an earlier one."""
    taken, repeats, result = set(names), Counter[str](), []
    for name in names:
        new = name
        while repeats[name] and (new := f"{repeats[name]}_{name}") in taken:
            repeats[name] += 1
        repeats[name] += 1
        taken.add(new)
        result.append(new)
    return tuple(result)


def _size_notes(sheet: Sheet) -> Iterator[str]:
    """Where the header's counts of rows and columns are not the table's."""
    # OpenSim 4, which writes a DataType, keeps a table's first nColumns after it has removed some.
    stale = any(line.text.startswith("DataType") for line in sheet.header)
    for line in sheet.header:
        if match := _SIZE.match(line.text):
            kind, stated = match[1].lower(), int(match[2])
            count = len(sheet.rows if kind == "rows" else sheet.names)
            # Some programs do not count the time as a column.
            if stated != count and (kind == "rows" or not (stale or stated == count - 1)):
                outcome = "It may be cut off." if count < stated else "All were read."
                where = f"{sheet.path}, line {line.number}"
                yield f"{where}: the header says {stated} {kind}, but the file has {count}. {outcome}"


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


def as_text(cell: str) -> str:
    """Text for a CSV cell, on one line. An apostrophe keeps a spreadsheet from running it as a formula."""
    cell = _one_line(cell)
    return "'" * cell.lstrip("'").startswith(_FORMULA_START) + cell


def _csv_header(table: Table) -> str:
    cells = ["time"]
    for name, unit in zip(table.names, table.units or [""] * len(table.names), strict=True):
        cells.append(as_text(name) + (f" ({unit})" if unit else ""))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()
