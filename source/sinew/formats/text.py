"""Rows of numbers in text files, as people, Windows and spreadsheets save them."""

import contextlib
import csv
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import charset_normalizer
import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.files import check_input

MAX_BYTES = 128 * 2**20
MAX_COLUMNS = 10_000
MAX_CELLS = 20_000_000
MAX_MAGNITUDE = 1e15

SEPARATORS = ("\t", ";", ",", "|", " ")
_ENCODINGS = {"utf_8": 0, "utf_16": 0, "utf_32": 0, "cp1252": 1, "latin_1": 2, "utf_16_le": 3, "utf_16_be": 3}
"""Each one's rank, where several fit. The library ranks by likeness to prose, which says little of numbers."""
_GAPS = frozenset({"", "nan", "-nan", "-nan(ind)", "1.#qnan", "-1.#ind", "na", "n/a", "#n/a", "null", "none", "-"})
_BLANK = re.compile(r'[\s;,|"]*$|```\w*$')
_COMMENT = re.compile(r"\s*(//|#(?![A-Z/0]+[!?]|N/A|#+[\t;,]))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_QUOTED = re.compile(r'"[^"]*"')
_THIN_GROUPING = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")


class Line(NamedTuple):
    """A line of a file, and its number counting from 1."""

    number: int
    text: str


def decode(raw: bytes) -> str:
    """A text file's characters, whatever its encoding, without a byte order mark or padding at the end."""
    # Tables are mostly punctuation, which the default threshold rejects. This one rejects only control characters.
    fits = charset_normalizer.from_bytes(
        raw, steps=1, chunk_size=32, threshold=2.5, cp_isolation=list(_ENCODINGS), preemptive_behaviour=False
    )
    best = min(fits, key=lambda fit: _ENCODINGS[fit.encoding], default=None)
    if best is None or "\0" in (text := str(best).rstrip("\0\x1a")):
        raise SinewError("this is not a text file. Save it as plain text, in UTF-8.")
    return text


def read_text(path: str | Path, max_bytes: int = MAX_BYTES) -> str:
    """The text of a user's file; see ``decode``."""
    raw = check_input(path, max_bytes).read_bytes()
    try:
        return decode(raw)
    except SinewError as error:
        raise SinewError(f"{path}: {error}") from None


def read_lines(path: str | Path, max_bytes: int = MAX_BYTES) -> list[Line]:
    """The lines of a text file that hold something, whatever its encoding and line ends."""
    text = read_text(path, max_bytes).replace("\ufeff", "").replace("\u200b", "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_CELLS // 4:
        raise SinewError(f"{path}: over the limit of {MAX_CELLS // 4:,} lines.")
    lines = [Line(number, line) for number, line in enumerate(text.split("\n"), 1) if not _BLANK.match(line)]
    if not lines:
        raise SinewError(f"{path}: the file is empty.")
    return lines


def split(text: str, separator: str) -> list[str]:
    """A line's cells, without quotes, padding or trailing empty ones. A space separates by any run of blanks."""
    if separator == " ":
        text = " ".join(text.split())
    cells = text.split(separator)
    if '"' in text:
        with contextlib.suppress(csv.Error):
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def name_key(name: str) -> str:
    """What is left of a name without its letter case, and with one spelling for spaces, dots and dashes."""
    return re.sub(r"[\s._-]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def quoted(cell: str) -> str:
    """A file's text, made short and printable for a message."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def is_comment(line: Line) -> bool:
    """Whether a line is a remark. A spreadsheet's error, such as #DIV/0!, is not."""
    return _COMMENT.match(line.text) is not None


def is_number(cell: str) -> bool:
    """Whether a cell starts as a number does."""
    return re.match(r"'?[+\-\u2212]?[.,]?\d", cell) is not None


def read_numbers(
    path: str | Path,
    rows: Sequence[Line],
    separator: str,
    names: Sequence[str],
    short_rows: bool = False,
    remarks: bool = False,
) -> NDArray[np.float64]:
    """The numbers (rows, names) in ``rows``, with NaN for gaps. The decimal mark is a point or a comma.

    With ``short_rows``, a row may leave out its last cells, which are then gaps. With ``remarks``, a column that
    holds no number at all is all gaps.
    """
    if len(names) > MAX_COLUMNS or len(rows) * len(names) > MAX_CELLS:
        raise SinewError(f"{path}: over the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} numbers.")
    if not rows:
        raise SinewError(f"{path}: there are no rows of numbers after the header.")
    values = _read_plain(rows, separator)
    if values is None or values.shape != (len(rows), len(names)):
        cells = [row_cells(path, row, separator, len(names), 0 if short_rows else len(names)) for row in rows]
        values = _read_spelled(path, rows, cells, names, remarks)
    for row, column in np.argwhere(np.abs(values) > MAX_MAGNITUDE)[:1]:
        raise SinewError(f"{path}, line {rows[row].number}: {names[column]} is {values[row, column]:g}, too large.")
    return values


def _read_plain(rows: Sequence[Line], separator: str) -> NDArray[np.float64] | None:
    """The fast way, for rows that a program wrote."""
    texts = [row.text.rstrip(separator + " ") for row in rows]
    try:
        return np.loadtxt(texts, delimiter=None if separator == " " else separator, comments=None, ndmin=2)
    except ValueError:
        return None


def row_cells(path: str | Path, row: Line, separator: str, width: int, least: int) -> list[str]:
    """A row's ``width`` cells, of which it must write ``least``, if only as empty ones."""
    cells = split(row.text, separator)
    written = len(cells) if separator == " " else _QUOTED.sub("", row.text).count(separator) + 1
    if len(cells) > width or max(written, len(cells)) < least:
        advice = "Is it cut off?" if len(cells) < width else "Name every column."
        if separator == "," and len(cells) > width:
            advice = "With decimal commas, separate the columns by semicolons or tabs."
        raise SinewError(f"{path}, line {row.number}: {len(cells)} values for {width} columns. {advice}")
    return cells + [""] * (width - len(cells))


def _read_spelled(
    path: str | Path, rows: Sequence[Line], cells: list[list[str]], names: Sequence[str], remarks: bool
) -> NDArray[np.float64]:
    decimal = _decimal_mark(path, rows, cells)
    grouping = "." if decimal == "," else ","
    values = np.full((len(rows), len(names)), np.nan)
    numeric = [column for column in range(len(names)) if not remarks or any(is_number(row[column]) for row in cells)]
    for index, row in enumerate(cells):
        for column in numeric:
            try:
                values[index, column] = _number(row[column], decimal, grouping)
            except ValueError:
                where, cell = f"{path}, line {rows[index].number}", row[column]
                mark = f" with this file's decimal mark, '{decimal}'" if is_number(cell) and grouping in cell else ""
                raise SinewError(f"{where}: {names[column]} is {quoted(cell)}, which is not a number{mark}.") from None
    return values


def _number(cell: str, decimal: str, grouping: str) -> float:
    if cell.lower() in _GAPS:
        return np.nan
    cell = _THIN_GROUPING.sub("", unicodedata.normalize("NFKC", cell).replace("\u2212", "-").removeprefix("'"))
    whole, mark, fraction = cell.partition(decimal)
    if grouping in fraction or "_" in cell or (grouping in whole and not _GROUPED[grouping].fullmatch(whole)):
        raise ValueError(cell)
    return float(whole.replace(grouping, "") + ("." if mark else "") + fraction)


def _decimal_mark(path: str | Path, rows: Sequence[Line], cells: list[list[str]]) -> str:
    """The mark of the first number that can be read only one way; 1,234 cannot, but 0,234 and 1,23 can."""
    doubtful = ""
    for line, row in zip(rows, cells, strict=True):
        for cell in row:
            place = max(cell.rfind("."), cell.rfind(","))
            if place < 0 or not is_number(cell):
                continue
            if not _GROUPED[cell[place]].fullmatch(cell):
                return cell[place]
            if cell[place] == "," and not doubtful:
                doubtful = f"{path}, line {line.number}: the comma in {quoted(cell)} may mark decimals or thousands."
    if doubtful:
        raise SinewError(f"{doubtful} Save the file with decimal points.")
    return "."


def check_times(path: str | Path, rows: Sequence[Line], times: NDArray[np.float64]) -> None:
    """Refuse times that are missing or do not rise."""
    for row in np.flatnonzero(np.isnan(times))[:1]:
        raise SinewError(f"{path}, line {rows[row].number}: the time is missing.")
    for row in np.flatnonzero(np.diff(times) <= 0)[:1] + 1:
        where = f"{path}, line {rows[row].number}"
        raise SinewError(f"{where}: the time {times[row]:g} does not come after {times[row - 1]:g}.")
