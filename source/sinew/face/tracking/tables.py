"""Tables of action units: OpenFace's, py-feat's, Live Link Face's, Sinew's own, or any with a column like ``AU12``."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.errors import SinewError
from sinew.face import arkit
from sinew.face.gaze import gaze_units
from sinew.face.tracking.columns import INTENSITY, Columns, names_unit, plain
from sinew.face.tracking.following import MAX_FACES, NOBODY, follow, pick
from sinew.face.tracking.media import PHOTO_SUFFIXES
from sinew.formats.table import read_sheet
from sinew.formats.units import ANGLES

VERSION = 1
MAX_BYTES, MAX_SECONDS = 2**30, 24 * 3600
_UNSURE = 0.4
"""py-feat gives probabilities, which hover up to this for a unit that is absent."""
_SEEN = 0.2
"""A curve under this level is not missed."""
_RATE, _PHOTO_RATE, _FILM_RATE, _FASTEST, _SLOWEST = 30.0, 1.0, 5.0, 240.0, 0.1
_FACE_WIDTH, _FACE_DISTANCE = 150.0, 600.0
"""Usual ones, in OpenFace's millimetres."""


@dataclass(frozen=True, eq=False)
class Row:
    """One face at one time.

    Args:
        time: In seconds.
        found: Whether the tracker saw a face.
        units: Levels from 0 to 1, by ``AU12``, or ``AU12L`` for one side.
        pose: Pitch, yaw and roll in degrees.
        excitations: By muscle, if the table has them.
    """

    time: float
    found: bool
    units: dict[str, float]
    pose: NDArray
    excitations: dict[str, float]


def probability_level(probability: NDArray) -> NDArray:
    """A level from 0 to 1 for py-feat's probability that a unit is present."""
    return np.clip((probability - _UNSURE) / (1 - _UNSURE), 0, 1)


def _gathered(cells: Mapping[str, ArrayLike], *names: str) -> NDArray:
    """Some of a row's cells (names,), or of a table's columns (rows, names), with 0 for what is missing."""
    zero = np.zeros(np.shape(next(iter(cells.values()))))
    return np.nan_to_num(np.stack([cells.get(name, zero) for name in names], axis=-1))


def pyfeat_pose(cells: Mapping[str, ArrayLike]) -> NDArray:
    """Sinew's pose from py-feat's row or columns, with lower-case names. Versions with no ``Z`` used degrees."""
    angles = _gathered(cells, "pitch", "yaw", "roll")
    return np.degrees(angles) * [1, -1, 1] if "z" in cells else angles * [1, -1, -1]


def pyfeat_box(cells: Mapping[str, ArrayLike]) -> NDArray:
    """Left, top, right and bottom, from the same."""
    corner, size = _gathered(cells, "facerectx", "facerecty"), _gathered(cells, "facerectwidth", "facerectheight")
    return np.concatenate([corner, corner + size], axis=-1)


class Table:
    """One person's face in a CSV file.

    Args:
        path: The file.
        muscles: The names whose columns are excitations.
        rate: Frames a second, in place of the table's own times; 30 if it has none, or 1 for photos.
        face: Which face from the left, counting from 1, where a frame has several; by default the largest.
        rest: The time in seconds at which ARKit's curves show the face at rest. They count from there.
    """

    def __init__(
        self,
        path: Path,
        muscles: Sequence[str],
        rate: float | None = None,
        face: int | None = None,
        rest: float | None = None,
    ) -> None:
        keys = {plain(name) for muscle in muscles for name in (muscle, muscle[:-2])}
        expected = "with an action unit (such as AU12 or AU12_r), an ARKit curve or a muscle among them"
        self._sheet = read_sheet(path, lambda name: names_unit(name) or plain(name) in keys, expected, 1, MAX_BYTES)
        self._columns = columns = Columns(self._sheet, muscles)
        self.path, self.warnings = path, columns.warnings
        if not (columns.units or columns.muscles or columns.curves):
            raise SinewError(f"{columns.warnings[0]} It has no other action unit, and no muscle.")
        others = {name: at for name, at in columns.others.items() if name != "input" and not (name == "time" and rate)}
        timecode = others.pop("timecode", None)
        self._sheet = arkit.with_lost_rows(self._sheet) if columns.curves else self._sheet
        places = [*columns.units.values(), *columns.muscles.values(), *columns.curves.values()]
        values = self._sheet.numbers([*places, *others.values()])
        levels, self._cells = values[:, : len(places)], dict(zip(others, values[:, len(places) :].T, strict=True))
        self._cells["row"] = np.arange(len(values))
        if timecode is not None and not rate:
            self._cells["time"] = arkit.read_timecodes(self._sheet, timecode)
        if (_gathered(self._cells, "sinewformat") > VERSION).any():
            raise SinewError(f"{path}: written by a later Sinew. Upgrade Sinew.")

        seen = ~np.isnan(levels).all(axis=1) & (self._cells.get("success", 1) != 0) & (self._cells.get("found", 1) != 0)
        boxes = self._boxes()
        starts, photos = self._frames(bool(boxes.any()))
        self._times = self._frame_times(starts, rate, photos)
        self.count, length = len(starts), float(self._times[-1])
        self.rate = max((self.count - 1) / length, 0.01) if length > 0 else rate or _RATE
        chosen = self._choose(starts, seen, boxes, face, photos and (rate or 0) < _FILM_RATE)
        self._found = chosen != NOBODY
        # Sinew's own table has the muscles relaxing in rows where the face is lost. Someone else's row is no use.
        rows = np.where(self._found, chosen, starts)
        own = (self._found | ~seen[rows])[:, None]
        levels, self._poses = self._levels(np.where(own, levels[rows], 0), places, rows), self._pose()[rows] * own
        self._units = dict(zip(columns.units, levels.T, strict=False)) | self._gaze(rows)
        self._excitations = dict(zip(columns.muscles, levels.T[len(columns.units) :], strict=False))
        if columns.curves:
            self._take_curves(levels, tuple(muscles), rest)
        self.turns_head = bool(self._poses.any())

    def rows(self) -> Iterator[Row]:
        """One row a frame, with times from 0."""
        for frame, time in enumerate(self._times.tolist()):
            units = {name: float(levels[frame]) for name, levels in self._units.items()}
            excitations = {name: float(levels[frame]) for name, levels in self._excitations.items()}
            yield Row(time, bool(self._found[frame]), units, self._poses[frame], excitations)

    def _take_curves(self, levels: NDArray, muscles: tuple[str, ...], rest: float | None) -> None:
        """Turn the ``levels`` (frames, curves) of the table's ARKit curves into units and excitations."""
        for frame in np.flatnonzero(self._found & (self._times >= (np.inf if rest is None else rest)))[:1]:
            levels = np.maximum(levels - levels[frame], 0) / np.maximum(1 - levels[frame], 1e-6)
        given = dict(zip(self._columns.curves, levels.T, strict=True))
        if unmade := [name for name, level in given.items() if not arkit.CURVES[name] and level.max() >= _SEEN]:
            self.warnings.append(f"{self.path}: the face cannot make {', '.join(unmade)}.")
        curves = _gathered(given, *arkit.CURVES)
        self._units = arkit.to_units(curves)
        self._excitations = dict(zip(muscles, (curves @ arkit.curve_matrix(muscles)).clip(0, 1).T, strict=True))

    def _boxes(self) -> NDArray:
        """Where each row's face is in the picture, (rows, 4), in any unit; 0 if the table does not say."""
        cells = self._cells
        if "facerectx" in cells:
            return pyfeat_box(cells)
        if "x0" in cells and ("posetx" not in cells or self._sheet.names[self._columns.others["x0"]].islower()):
            left, right, top = _gathered(cells, "x0", "x16", "y0").T
            right = right if "x16" in cells else left
            return np.column_stack([left, top, right, top + right - left])
        center, distance = _gathered(cells, "posetx", "posety"), _gathered(cells, "posetz")
        half = _FACE_WIDTH / 2 * ("posetx" in cells)
        return np.hstack([center - half, center + half]) / np.where(distance >= 1, distance, _FACE_DISTANCE)

    def _frames(self, placed: bool) -> tuple[NDArray, bool]:
        """The first row of each frame, and whether each frame is a picture file of its own."""
        cells, source = self._cells, self._columns.others.get("input")
        files = np.array(self._sheet.texts(source), dtype=object) if source is not None else np.zeros(len(cells["row"]))
        other_file = files[1:] != files[:-1]
        clock = "time" if "time" in cells else "frame"
        for row in np.flatnonzero(np.isnan(cells.get(clock, 0)))[:1]:
            raise SinewError(f"{self._sheet.where(row)}: the {clock} is missing.")
        new = other_file | (np.abs(np.diff([cells.get(name, 0 * cells["row"]) for name in ("frame", clock)])) > 0).any(
            0
        )
        if "frame" not in cells:
            if "face" in cells:
                ids = np.nan_to_num(cells["face"])
                listed = {ids[0]}
                for row, face in enumerate(ids[1:]):
                    new[row] |= face in listed
                    if new[row]:
                        listed.clear()
                    listed.add(face)
            elif not placed or not ("time" in cells or Path(str(files[0])).suffix.lower() in PHOTO_SUFFIXES):
                new[:] = True
        return np.flatnonzero(np.append(True, new)), bool(other_file.any() and (other_file == new).all())

    def _frame_times(self, starts: NDArray, rate: float | None, photos: bool) -> NDArray:
        """Seconds from the first frame, (frames,)."""
        if "time" in self._cells:
            clock = self._columns.others.get("time")
            seconds = 1.0 if clock is None else self._sheet.seconds(clock)
            times = self._rising(self._cells["time"][starts] * seconds, starts)
            if len(starts) > 2 and np.diff(times).min() * _SLOWEST > 1:
                self.warnings.append(f"{self.path}: its times are far apart. If they are in ms, write 'time (ms)'.")
            if times[-1] * _FASTEST >= len(starts) - 1:
                return times
            self.warnings.append(
                f"{self.path}: its times are too close together for a video's. Using 30 frames a second."
            )
        frames = self._cells["frame"][starts] if "frame" in self._cells else np.arange(len(starts))
        if photos and not (np.diff(frames) > 0).all():
            frames, rate = np.arange(len(starts)), rate or _PHOTO_RATE
        return self._rising(frames / (rate or _RATE), starts)

    def _rising(self, times: NDArray, rows: NDArray) -> NDArray:
        times = times - times[0]
        for frame in np.flatnonzero(~((np.diff(times, prepend=0) >= 0) & (times <= MAX_SECONDS)))[:1]:
            raise SinewError(
                f"{self._sheet.where(int(rows[frame]))}: times and frames must rise, over less than a day."
            )
        return times

    def _choose(self, starts: NDArray, seen: NDArray, boxes: NDArray, face: int | None, apart: bool) -> NDArray:
        """The person's row in each frame, or ``NOBODY``. Frames that are ``apart`` do not continue each other."""
        most, placed, ids = np.add.reduceat(seen, starts, dtype=int).max(), boxes.any(), self._cells.get("face")
        if most < (face or 1):
            raise SinewError(f"{self.path}: {f'no face {face}, only {most}' if most else 'no row has a face in it'}.")
        if most > MAX_FACES:
            raise SinewError(f"{self.path}: a frame has {most} rows, over the limit of {MAX_FACES} faces.")
        if most == 1 and (ids is None or np.ptp(ids[seen]) == 0 or (not placed and len(starts) == len(seen))):
            return np.maximum.reduceat(np.where(seen, self._cells["row"], NOBODY), starts)
        frames = [rows[seen[rows]] for rows in np.split(self._cells["row"], starts[1:])]
        if not placed:
            if ids is None:
                ids = self._cells["row"] - np.repeat(starts, np.diff(starts, append=len(seen)))
            frames = [rows[np.argsort(ids[rows], kind="stable")] for rows in frames]
            self.warnings.append(f"{self.path}: it does not place its faces, so --face counts them in its own order.")
        elif most > 1 and face is None:
            self.warnings.append(f"Found {most} faces and copied the largest. Choose with --face.")
        return np.array([pick(rows, boxes, face) for rows in frames] if apart else follow(frames, boxes, ids, face))

    def _levels(self, values: NDArray, places: list[int], rows: NDArray) -> NDArray:
        """The ``values`` (frames, places) of the columns at ``places``, from 0 to 1."""
        full = np.array([self._columns.full[at] for at in places])
        levels, names, gaps = values / full, self._sheet.names, np.isnan(values)
        # OpenFace's regressions stray outside their range, and so do curves that have been calibrated.
        strays = (full == INTENSITY) | bool(self._columns.curves)
        slack = np.where(strays, np.where(self._found, 1.0, np.inf)[:, None], 0.01)
        for frame, column in np.argwhere((levels < -slack) | (levels > 1 + slack))[:1]:
            raise SinewError(
                f"{self._sheet.where(int(rows[frame]))}: {names[places[column]]} is {values[frame, column]:g},"
                f" outside 0 to {full[column]:g}. Name another scale as in 'AU12 (0-5)' or 'AU12 (%)'."
            )
        for frame, column in np.argwhere(gaps & self._found[:, None] & ~gaps.all(axis=0))[:1]:
            where = self._sheet.where(int(rows[frame]))
            self.warnings.append(f"{where}: {names[places[column]]} has no value. Such cells count as 0.")
        return np.nan_to_num(probability_level(levels) if "facerectx" in self._cells else levels).clip(0, 1)

    def _pose(self) -> NDArray:
        """Pitch, yaw and roll in degrees, (rows, 3)."""
        cells, pyfeat = dict(self._cells), "facerectx" in self._cells
        for name, radians in self._columns.radians.items():
            in_radians = name.startswith("pose") or (pyfeat and "z" in cells)
            cells[name] = cells[name] * radians / ANGLES["rad" if in_radians else "deg"]
        if pyfeat:
            return pyfeat_pose(cells)
        if not {"poserx", "posery", "poserz"}.isdisjoint(cells):
            return -np.degrees(_gathered(cells, "poserx", "posery", "poserz"))
        return _gathered(cells, "pitch", "yaw", "roll")

    def _gaze(self, rows: NDArray) -> dict[str, NDArray]:
        if "gaze0x" not in self._cells or "gaze0y" not in self._cells:
            return {}
        # OpenFace gives gaze in the camera's axes, and the eyes turn in the head's.
        angles = np.degrees(np.arcsin((_gathered(self._cells, "gaze0y", "gaze0x")[rows] * [-1, 1]).clip(-1, 1)))
        return gaze_units(*(angles - self._poses[:, :2]).T)
