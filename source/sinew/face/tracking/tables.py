"""Tables of action units: OpenFace's, py-feat's, Sinew's own, or any with columns such as ``AU12``."""

import codecs
import csv
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.face.tracking.tracker import choose_face
from sinew.face.units import unit_names
from sinew.files import check_input

VERSION = 1
MAX_BYTES, MAX_SECONDS = 2**30, 24 * 3600
_OPENFACE_FULL = 5.0
_UNSURE = 0.4
"""py-feat gives probabilities, which hover up to this for a unit that is absent."""
_FASTEST = 240.0
_GAZE_RANGE = 32.0
"""The degrees that the eyes turn when a gaze unit is 1."""


@dataclass(frozen=True, eq=False)
class Row:
    """One face at one time.

    Args:
        time: In seconds.
        found: Whether the tracker saw a face.
        units: Levels from 0 to 1, by name.
        pose: Pitch, yaw and roll in degrees.
        excitations: By muscle, if the table has them.
    """

    time: float
    found: bool
    units: dict[str, float]
    pose: NDArray
    excitations: dict[str, float]


def probability_level(probability: Any) -> Any:
    """A level from 0 to 1 for py-feat's probability that a unit is present."""
    return np.clip((probability - _UNSURE) / (1 - _UNSURE), 0, 1)


def pyfeat_pose(cells: Mapping[str, Any]) -> NDArray:
    """Sinew's pose from a row of py-feat's, with lower-case names. Versions with no ``Z`` column used degrees."""
    angles = np.nan_to_num([cells.get(name, 0.0) for name in ("pitch", "yaw", "roll")])
    return np.degrees(angles) * [1, -1, 1] if "z" in cells else angles * [1, -1, -1]


def pyfeat_box(cells: Mapping[str, Any]) -> NDArray:
    """Left, top, right and bottom, from such a row."""
    left, top, width, height = (cells.get(f"facerect{name}", 0.0) for name in ("x", "y", "width", "height"))
    return np.nan_to_num([left, top, left + width, top + height])


class Table:
    """A CSV file, checked whole when opened and then read a row at a time.

    Args:
        path: The file.
        muscles: The names whose columns are excitations.
        rate: Frames a second, in place of the table's own times; 30 if it has none.
        face: Which face from the left, counting from 1, where a frame has several; by default the largest.
    """

    def __init__(self, path: Path, muscles: Sequence[str], rate: float | None = None, face: int | None = None) -> None:
        self.path, self._face, self.warnings = check_input(path, MAX_BYTES), face, []
        with path.open("rb") as file:
            wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        self._encoding = "utf-16" if wide else "utf-8-sig"
        header = next(self._lines(), (1, []))[1]
        names = [name.strip().lower() for name in header]
        matches = [(name, re.fullmatch(r"au_?0*(\d{1,2})(_r|_c)?", name)) for name in names]
        # Where OpenFace has both, its intensity (_r) sorts after its presence (_c) and replaces it.
        found = {f"AU{int(match[1]):02}": name for name, match in sorted(matches, key=lambda m: m[0]) if match}
        self._units = {unit: name for unit, name in sorted(found.items()) if unit in unit_names()}
        self._muscles = [name for name in muscles if name in names]
        if not self._units and not self._muscles:
            raise SinewError(f"{path}, line 1: no column names an action unit (such as AU12 or AU12_r) or a muscle.")
        if unknown := sorted(set(found) - set(self._units)):
            self.warnings.append(f"{path}: the face cannot make {', '.join(unknown)}.")
        self._is_pyfeat = "facerectx" in names
        wanted = (
            r"frame|time(stamp)?|success|found|sinew_format|pitch|yaw|roll|z|pose_r.|gaze_0_.|facerect.*|[xy]_(0|16)"
        )
        used = {*self._units.values(), *self._muscles}
        self._columns = {name: at for at, name in enumerate(names) if name in used or re.fullmatch(wanted, name)}
        self._header, self._rate = header, rate
        self._clock = None if rate else next((name for name in ("time", "timestamp") if name in names), None)

        self.turns_head = False
        self.count, length = self._survey()
        if self._clock and self.count > 1 and length * _FASTEST < self.count - 1:
            self.warnings.append(f"{path}: its times are too close together for a video's. Using 30 frames a second.")
            self._clock = None
            self.count, length = self._survey()
        self.rate = max((self.count - 1) / length, 0.01) if length > 0 else rate or 30.0

    def _survey(self) -> tuple[int, float]:
        count, length, seen = 0, 0.0, False
        for row in self.rows():
            count, length, seen = count + 1, row.time, seen or row.found
            self.turns_head |= bool(row.pose.any())
        if not seen:
            raise SinewError(f"{self.path}: {'no row has the face in it' if count else 'there are no rows'}.")
        return count, length

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        with self.path.open(encoding=self._encoding, errors="replace", newline="") as file:
            first = file.read(4096).lstrip().partition("\n")[0]
            file.seek(0)
            reader = csv.reader(file, delimiter=max(",;\t", key=first.count), skipinitialspace=True)
            try:
                yield from ((reader.line_num, cells) for cells in reader if "".join(cells).strip())
            except csv.Error as error:
                raise SinewError(f"{self.path}, line {reader.line_num}: not CSV ({error}).") from None

    def _numbers(self) -> Iterator[dict[str, float]]:
        """Each line's useful cells, with its number under ``line``. An empty cell is NaN."""
        for line, cells in itertools.islice(self._lines(), 1, None):
            if len(cells) <= max(self._columns.values()):
                raise SinewError(f"{self.path}, line {line}: {len(cells)} of {len(self._header)} cells. Is it cut off?")
            numbers = {"line": float(line)}
            for name, at in self._columns.items():
                text = cells[at].strip().replace(",", ".")
                try:
                    numbers[name] = math.nan if text in ("", "NA") else float(text)
                    if abs(numbers[name]) > 1e15:
                        raise ValueError
                except ValueError:
                    raise SinewError(
                        f"{self.path}, line {line}: {self._header[at]} is {text[:20]!r}, not a number."
                    ) from None
            if numbers.get("sinew_format", VERSION) > VERSION:
                raise SinewError(f"{self.path}: written by a later Sinew. Upgrade Sinew.")
            yield numbers

    def rows(self) -> Iterator[Row]:
        """One row a frame, with times from 0."""
        first = last = box = None
        frames = itertools.groupby(self._numbers(), lambda cells: cells.get("frame", cells["line"]))
        for index, (_, group) in enumerate(frames):
            faces = list(group)
            boxes = np.array([self._box(cells) for cells in faces])
            chosen = choose_face(boxes, self._face, box)
            cells, box = faces[chosen or 0], box if chosen is None else boxes[chosen]
            moment = cells[self._clock] if self._clock else cells.get("frame", index) / (self._rate or 30.0)
            first = moment if first is None else first
            if not 0 <= moment - first <= MAX_SECONDS or (last is not None and moment < last):
                raise SinewError(
                    f"{self.path}, line {cells['line']:.0f}: times and frames must rise, over less than a day."
                )
            last = moment
            yield self._row(cells, moment - first, chosen is not None)

    def _box(self, cells: Mapping[str, float]) -> NDArray:
        if self._is_pyfeat:
            return pyfeat_box(cells)
        left, right, top = np.nan_to_num([cells.get(name, 0.0) for name in ("x_0", "x_16", "y_0")])
        return np.array([left, top, right, top + right - left])

    def _level(self, cells: Mapping[str, float], name: str) -> float:
        graded = name.endswith("_r") and name not in self._muscles
        full, value = _OPENFACE_FULL if graded else 1.0, cells[name]
        # OpenFace's regressions stray a little outside their range.
        if graded or not (value < -0.01 or value > 1.01):
            level = probability_level(value) if self._is_pyfeat else value / full
            return 0.0 if math.isnan(value) else min(max(float(level), 0.0), 1.0)
        title = self._header[self._columns[name]]
        raise SinewError(
            f"{self.path}, line {cells['line']:.0f}: {title} is {value:g}, outside 0 to 1. "
            "Columns of intensities from 0 to 5 are named like AU12_r."
        )

    def _row(self, cells: Mapping[str, float], time: float, present: bool) -> Row:
        filled = any(not math.isnan(cells[name]) for name in (*self._units.values(), *self._muscles))
        found = present and filled and cells.get("success", 1) != 0 and cells.get("found", 1) != 0
        units = {unit: self._level(cells, name) for unit, name in self._units.items()}
        if self._is_pyfeat:
            pose = pyfeat_pose(cells)
        elif "pose_rx" in cells:
            pose = -np.degrees(np.nan_to_num([cells.get(f"pose_r{axis}", 0.0) for axis in "xyz"]))
        else:
            pose = np.nan_to_num([cells.get(name, 0.0) for name in ("pitch", "yaw", "roll")])
        if "gaze_0_x" in cells and "gaze_0_y" in cells:
            # OpenFace gives gaze in the camera's axes, and the eyes turn in the head's.
            angles = np.degrees(np.arcsin(np.nan_to_num([-cells["gaze_0_y"], cells["gaze_0_x"]]).clip(-1, 1)))
            up, left = (angles - pose[:2]) / _GAZE_RANGE
            units |= dict(zip(("AU61", "AU62", "AU63", "AU64"), np.clip([left, -left, up, -up], 0, 1), strict=True))
        return Row(time, found, units, pose, {name: self._level(cells, name) for name in self._muscles})
