"""Marker trajectories, and reading them from tables."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.formats.table import Table
from sinew.formats.text import name_key, quoted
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
        notes: Sentences for the user, on what the file lacks and what was left out of it.
        subjects: The name of each person or prop that the file declares, and the prefix of their markers or "".
    """

    names: tuple[str, ...]
    times: Array
    positions: Array
    up: str = ""
    source: str = "markers"
    lines: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    subjects: tuple[tuple[str, str], ...] = ()

    def where(self, frame: int) -> str:
        """The file, and a frame's place in it."""
        return f"{self.source}, line {self.lines[frame]}" if self.lines else f"{self.source}, frame {frame + 1}"


def marker_key(name: str) -> str:
    """A name without its punctuation, letter case or the subject's prefix, as in ``Anna:R.ASIS``."""
    return name_key(name.rsplit(":", 1)[-1]).replace("_", "")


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


def cut_off(path: str | Path, frames: int, stated: int) -> str:
    """The note on a file that holds fewer frames than it declares."""
    return f"{path}: it declares {stated} frames and holds {frames}, so it may be cut off."


def markers_from_table(table: Table, units: str = "") -> Markers | None:
    """The markers in a table with columns such as ``RASI_x``, ``RASI_y`` and ``RASI_z``; None if it has none."""
    columns: dict[str, dict[str, int]] = {}
    for column, name in enumerate(table.names):
        if match := re.fullmatch(r"(.+)[\s._:]t?([xyzXYZ123])", name):
            columns.setdefault(match[1], {})[match[2].lower()] = column
    found = {name: at for name, at in columns.items() if set(at) in (set("xyz"), set("123"))}
    if not found:
        return None
    tracks = []
    for at in found.values():
        three = [at[axis] for axis in sorted(at)]
        tracks.append(in_metres(table.where(), table.values[:, None, three], table.unit(three[0]), units))
    names, filled = tuple(name.rsplit("/", 1)[-1] for name in found), np.isfinite(table.values).any(axis=0)
    counts = {name: filled[list(at.values())].sum() for name, at in columns.items() if len(at) > 1}
    partial = ", ".join(name for name, count in counts.items() if 0 < count < 3)
    notes = [f"{table.where()}: left out {partial}, with no numbers for x, y or z."] if partial else []
    return Markers(names, table.times, np.hstack(tracks), "", table.source, table.lines[1:], (*table.notes, *notes))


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
            track[lost] = scipy.interpolate.CubicSpline(times[seen], track[seen])(times[lost])
    return replace(markers, positions=positions)
