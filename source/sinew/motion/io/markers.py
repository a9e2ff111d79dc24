"""Marker trajectories, and reading them from .trc files and tables."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.formats.table import MAX_HEADER_LINES, Table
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
from sinew.formats.units import LENGTHS, unit_key

LONGEST_FILLED_GAP = 0.2
"""Seconds. A spline strays by centimetres over longer gaps, where the other markers are the better guide."""


@dataclass(frozen=True, eq=False)
class Markers:
    """K markers over T frames.

    Args:
        times: Seconds, rising, (T,).
        positions: Metres, in the file's axes, with NaN where a marker was not seen, (T, K, 3).
        up: The file's up axis, such as "z" or "-y"; "" if it does not say.
        source: The file, for messages.
        lines: Each frame's line in the file, for messages; or empty.
    """

    names: tuple[str, ...]
    times: Array
    positions: Array
    up: str = ""
    source: str = "markers"
    lines: tuple[int, ...] = ()

    def where(self, frame: int) -> str:
        """The file, and a frame's place in it."""
        return f"{self.source}, line {self.lines[frame]}" if self.lines else f"{self.source}, frame {frame + 1}"


def in_metres(where: str, positions: Array, written: str, units: str) -> Array:
    """``positions`` (T, K, 3) in metres, given the unit that the file names and the one the user names, if any.

    A marker that lacks a component or lies exactly at the origin, as some systems write a gap, becomes all NaN.
    """
    unit = unit_key(units or written)
    if unit not in LENGTHS:
        cause = f"{quoted(units or written)} is not a unit of length" if unit else "the file gives no unit of length"
        raise SinewError(f"{where}: {cause}. Pass --units mm, cm or m.")
    missing = ~np.isfinite(positions).all(axis=2) | ~positions.any(axis=2)
    return np.where(missing[..., None], np.nan, positions * LENGTHS[unit])


def read_trc(path: str | Path, units: str = "") -> Markers:
    """Read a .trc file. ``units`` replaces the unit of length that it names."""
    lines = read_lines(path)
    start = next((at for at, line in enumerate(lines[:MAX_HEADER_LINES]) if _starts(line, r"frame\s*#?\W+time")), -1)
    if start < 0:
        raise SinewError(f"{path}: no row starts with Frame# and Time, as the markers' names do in a .trc file.")
    separator = next((each for each in SEPARATORS if each in lines[start].text.strip()), "\t")
    fields, fields_line = _header_fields(lines[:start], separator)
    names = _marker_names(split(lines[start].text, separator)[2:], fields.get("nummarkers", ""))
    if not names:
        raise SinewError(f"{path}, line {lines[start].number}: no markers are named.")
    rows = [line for line in lines[start + 1 :] if not (_starts(line, r"x\d*\W+y") or is_comment(line))]
    columns = ["the frame", "the time", *(f"{name} {axis}" for name in names for axis in "xyz")]
    values = read_numbers(path, rows, separator, columns, short_rows=separator != " ")
    stated = fields.get("numframes", "")
    cut = separator != " " and rows[-1].text.count(separator) < len(columns) - 1
    if cut and stated.isdecimal() and len(rows) < int(stated[:12]):
        raise SinewError(f"{path}, line {rows[-1].number}: the file is cut short, at frame {len(rows)} of {stated}.")
    check_times(path, rows, values[:, 1])
    where = f"{path}, line {fields_line or lines[start].number}"
    positions = in_metres(where, values[:, 2:].reshape(len(rows), -1, 3), fields.get("units", ""), units)
    return Markers(tuple(names), values[:, 1], positions, source=str(path), lines=tuple(row.number for row in rows))


def _starts(line: Line, pattern: str) -> bool:
    return re.match(pattern, line.text.lstrip(' \t;,|"')[:100], re.IGNORECASE) is not None


def _header_fields(header: list[Line], separator: str) -> tuple[dict[str, str], int]:
    """The values below DataRate, Units and the like, by their lower-case names, and their line."""
    for above, below in pairwise(header):
        if _starts(above, "datarate"):
            keys, values = ([cell for cell in split(line.text, separator) if cell] for line in (above, below))
            if len(values) != len(keys):
                keys, values = (line.text.replace(separator, " ").replace('"', "").split() for line in (above, below))
            fields = dict(zip(map(str.lower, keys), values, strict=False))
            # The unit is the one word among numbers, wherever stray separators have pushed it.
            fields["units"] = next((value for value in values if not is_number(value)), "")
            return fields, below.number
    return {}, 0


def _marker_names(cells: list[str], stated: str) -> list[str]:
    """The names, which stand over each marker's x; systems leave some markers unnamed."""
    spaced = not any(cells[1::3]) and not any(cells[2::3])
    names = cells[::3] if spaced else [cell for cell in cells if cell]
    if names and stated.isdecimal() and len(stated) < 5:
        names += [""] * (int(stated) - len(names))
    return [name or f"unnamed {place}" for place, name in enumerate(names, 1)]


def markers_from_table(table: Table, units: str = "") -> Markers | None:
    """The markers in a table with columns such as ``RASI_x``, ``RASI_y`` and ``RASI_z``; None if it has none."""
    columns: dict[str, dict[str, int]] = {}
    for column, name in enumerate(table.names):
        if match := re.fullmatch(r"(.+)[\s._:]t?([xyzXYZ123])", name):
            columns.setdefault(match[1].rsplit("/", 1)[-1], {})[match[2].lower()] = column
    found = {name: at for name, at in columns.items() if set(at) in (set("xyz"), set("123"))}
    if not found:
        return None
    tracks = []
    for at in found.values():
        three = [at[axis] for axis in sorted(at)]
        tracks.append(in_metres(table.where(), table.values[:, None, three], table.unit(three[0]), units))
    return Markers(tuple(found), table.times, np.hstack(tracks), source=table.source, lines=table.lines[1:])


def fill_gaps(markers: Markers) -> Markers:
    """The markers with a cubic spline across each gap of up to ``LONGEST_FILLED_GAP`` seconds."""
    positions, times = markers.positions.copy(), markers.times
    for track in positions.swapaxes(0, 1):
        seen, lost = np.flatnonzero(~np.isnan(track[:, 0])), np.flatnonzero(np.isnan(track[:, 0]))
        if len(seen) < 2:
            continue
        lost = lost[(lost > seen[0]) & (lost < seen[-1])]
        after = np.searchsorted(seen, lost)
        lost = lost[times[seen[after] - 1] - times[seen[after - 1]] <= LONGEST_FILLED_GAP + 1e-3]
        if lost.size:
            track[lost] = CubicSpline(times[seen], track[seen])(times[lost])
    return replace(markers, positions=positions)
