"""Reading .trc files of marker trajectories."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from sinew.errors import SinewError
from sinew.formats.table import MAX_HEADER_LINES
from sinew.formats.text import SEPARATORS, Line, check_times, is_comment, is_number, read_lines, read_numbers, split
from sinew.motion.io.markers import Markers, cut_off, in_metres

_CLOCK = r"frame\s*#?\W+time"
_SPACED = re.compile(r"[^\t ] +[^\t ]")
_THOUSANDS = re.compile(r"[+\-\u2212]?[1-9]\d{0,2}( \d{3})+([.,]\d*)?")


def read_trc(path: str | Path, units: str = "") -> Markers:
    """Read a .trc file. ``units`` replaces the unit of length that it names."""
    lines = read_lines(path)
    start = next((at for at, line in enumerate(lines[:MAX_HEADER_LINES]) if _starts(line, _CLOCK)), -1)
    if start < 0:
        raise SinewError(f"{path}: no row starts with Frame# and Time, as the markers' names do in a .trc file.")
    separator = next((each for each in "\t;,|" if each in lines[start].text.strip()), "\t")
    fields, fields_line = _header_fields(lines[:start], separator)
    names = _marker_names(lines[start].text, separator, _count(fields, "nummarkers", 4))
    if not names:
        raise SinewError(f"{path}, line {lines[start].number}: no markers are named.")
    rows = [line for line in lines[start + 1 :] if not (_starts(line, r"x\d*\W+y") or is_comment(line))]
    columns = ["the frame", "the time", *(f"{name} {axis}" for name in names for axis in "xyz")]

    width, stated, notes = len(columns), _count(fields, "numframes", 12), []
    if 1 < len(rows) < stated and max(rows[-1].text.count(separator) + 1, len(rows[-1].text.split())) < width:
        rows.pop()
    if len(rows) < stated:
        notes.append(cut_off(path, len(rows), stated))
    if separator == "\t" and _spaces_separate(rows, width):
        rows = [_with_tabs(path, row, width) for row in rows]
    trimmed = [_named_part(row, separator, width) for row in rows]
    if longer := [row for row, (_, had_more) in zip(rows, trimmed, strict=True) if had_more]:
        notes.append(f"{path}, line {longer[0].number}: left out markers that the header does not name.")
    values = read_numbers(path, [row for row, _ in trimmed], separator, columns, short_rows=True)

    times = values[:, 1]
    check_times(path, rows, times)
    rate = re.fullmatch(r"(\d{1,6})([.,]\d*)?", fields.get("datarate", ""))
    if rate and len(times) > 1 and 900 < np.median(np.diff(times)) * int(rate[1]) < 1100:
        times = times / 1000
        notes.append(f"{path}: took the times as ms, as its DataRate of {rate[0]} implies.")
    where = f"{path}, line {fields_line or lines[start].number}"
    positions = in_metres(where, values[:, 2:].reshape(len(rows), -1, 3), fields.get("units", ""), units)
    return Markers(tuple(names), times, positions, "", str(path), tuple(row.number for row in rows), tuple(notes))


def _starts(line: Line, pattern: str) -> bool:
    return re.match(pattern, line.text.lstrip("".join(SEPARATORS) + '"')[:100], re.IGNORECASE) is not None


def _header_fields(header: list[Line], separator: str) -> tuple[dict[str, str], int]:
    """The values below DataRate, Units and the like, by their lower-case names, and their line."""
    for above, below in pairwise(header):
        if _starts(above, "datarate"):
            keys, values = ([cell for cell in split(line.text, separator) if cell] for line in (above, below))
            if len(values) != len(keys) or " " in "".join(keys):
                keys, values = (line.text.replace(separator, " ").replace('"', "").split() for line in (above, below))
            fields = dict(zip(map(str.lower, keys), values, strict=False))
            # The unit is the one word among numbers, wherever stray separators have pushed it.
            fields["units"] = next((value for value in values if not is_number(value)), "")
            return fields, below.number
    return {}, 0


def _count(fields: dict[str, str], name: str, digits: int) -> int:
    return int(text) if (text := fields.get(name, "")).isdecimal() and len(text) <= digits else 0


def _marker_names(text: str, separator: str, stated: int) -> list[str]:
    """The names, which stand over each marker's x; systems leave some markers unnamed."""
    cells = split(text, separator)[2:]
    if separator == "\t":
        text = re.sub(rf"\W*{_CLOCK}( ?\(\w*\))?[^\s]*( *\t)?", "", text, count=1, flags=re.IGNORECASE)
        cells, words = split(text, "\t"), split(text, " ")
        # A space may lie within a name, unless the tabs are too few to stand between all the names.
        if text.count("\t") < 3 * (stated - 1) or not stated:
            apart = re.split(r"\s{2,}|\t", text.strip())
            fitting = (each for each in (words, apart) if len(each) == stated)
            cells = next(fitting, cells if "\t" in text else words)
    spaced = not any(cells[1::3]) and not any(cells[2::3])
    names = cells[::3] if spaced else [cell for cell in cells if cell]
    names += [""] * (stated - len(names) if names else 0)
    return [name or f"unnamed {place}" for place, name in enumerate(names, 1)]


def _spaces_separate(rows: list[Line], width: int) -> bool:
    """Whether spaces stand between numbers, and not only between a number's thousands."""
    return any(
        row.text.count("\t") + 1 < width == len(row.text.split())
        or any(" " in cell and not _THOUSANDS.fullmatch(cell) for cell in split(row.text, "\t"))
        for row in rows
        if _SPACED.search(row.text)
    )


def _with_tabs(path: str | Path, row: Line, width: int) -> Line:
    """A row with tabs in place of the spaces between its numbers. Only tabs can mark a gap."""
    cells = [word for cell in row.text.split("\t") for word in split(cell, " ") or [""]]
    words, markers = row.text.split(), re.sub(r"\A\s*\S+\s+\S+", "", row.text)
    if len(words) != width and _SPACED.search(markers) and (len(cells) < width or not _in_threes(cells[:width])):
        raise SinewError(
            f"{path}, line {row.number}: {len(words)} values for {width} columns, and spaces do not show which are"
            " missing. Write NaN in the gaps."
        )
    return Line(row.number, "\t".join(cells))


def _in_threes(cells: list[str]) -> bool:
    """Whether a row has its frame and time, and every marker is either whole or missing."""
    filled = [bool(cell) for cell in cells[2:]] + [False, False]
    return all(cells[:2]) and all(x == y == z for x, y, z in zip(*(filled[at::3] for at in range(3)), strict=False))


def _named_part(row: Line, separator: str, width: int) -> tuple[Line, bool]:
    """A row without unlabelled markers at its end, or separators that only pad it, and whether it had such markers."""
    if row.text.rstrip(separator + " ").count(separator) < width or len(cells := split(row.text, separator)) <= width:
        return row, False
    # Between commas, the spare cells may be the fractions of numbers with decimal commas.
    unlabelled = _in_threes(cells) and (separator != "," or "." in row.text or '"' in row.text)
    cells = cells[:width] if unlabelled else [cell for cell in cells if cell]
    text = separator.join(f'"{cell}"' if separator in cell else cell for cell in cells)
    return (Line(row.number, text), unlabelled) if len(cells) == width else (row, False)
