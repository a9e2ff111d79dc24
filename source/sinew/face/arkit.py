"""ARKit's 52 blendshape curves, to and from muscles, and the rows in which Live Link Face saves them."""

import functools
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from sinew.errors import SinewError
from sinew.face.units import excitations, parse_unit
from sinew.files import CONFIG
from sinew.formats.table import Sheet
from sinew.formats.text import Line, is_number, quoted, split
from sinew.formats.yaml import read_yaml

SUFFIX = ".arkit.csv"
_CONFIG = read_yaml(CONFIG / "face" / "arkit.yaml")
CURVES: dict[str, dict[str, float]] = _CONFIG["curves"]
"""The levels of units and muscles that each curve stands for."""
_TURNS = [part + angle for part in ("Head", "LeftEye", "RightEye") for angle in ("Yaw", "Pitch", "Roll")]
HEADER = ("Timecode", "BlendShapeCount", *CURVES, *_TURNS)

_TICKS, _OTHER_TICKS = 60, (24, 25, 30)
"""The frames in a second of timecode: the app's, even where it saves 30 rows a second, and other programs'."""
_TIMECODE = re.compile(r"(\d{1,2}):(\d\d):(\d\d)[:;](\d{1,2}(?:[.,]\d{1,9})?)")
_DAY = 24 * 3600
_THRIFT = 0.01
"""The weight that prefers one curve to several which add up to the same."""


@functools.cache
def curve_matrix(muscles: tuple[str, ...]) -> NDArray:
    """The excitations that each of ``CURVES`` adds, (52, M)."""
    rest = np.zeros(len(muscles))
    rows = [
        sum((gain * excitations({name: 1}, muscles) for name, gain in each.items()), rest) for each in CURVES.values()
    ]
    return np.array(rows)


def to_units(curves: NDArray) -> dict[str, NDArray]:
    """The levels (T,) of the action units in ``curves`` (T, 52), by ``AU12L`` and the like."""
    levels: dict[str, NDArray] = {}
    for parts, curve in zip(CURVES.values(), curves.T, strict=True):
        for name, gain in parts.items():
            if parse_unit(name)[0]:
                levels[name] = levels.get(name, 0) + gain * curve
    return {name: level.clip(0, 1) for name, level in sorted(levels.items())}


def to_curves(activation: NDArray, muscles: tuple[str, ...]) -> NDArray:
    """The curves (52,) from 0 to 1 whose muscles come nearest to ``activation`` (M,)."""
    matrix = curve_matrix(muscles) * np.array([name not in _CONFIG["read_only"] for name in CURVES])[:, None]
    system = np.vstack([matrix.T, _THRIFT * np.linalg.norm(matrix, axis=1)])
    return nnls(system, np.append(activation, 0))[0].clip(0, 1)


def row(time: float, activation: NDArray, muscles: tuple[str, ...], pose: NDArray, joints: NDArray) -> list[str]:
    """The cells under ``HEADER`` at ``time`` seconds, for a ``pose`` in degrees and the values of ``JOINTS``."""
    seconds, thousandths = divmod(round(time * _TICKS * 1000), _TICKS * 1000)
    timecode = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}:{thousandths / 1000:06.3f}"
    # In the app's recordings, an eye's yaw is to the face's right and its pitch is downwards.
    eyes = [angle for up, left in joints[3:].reshape(2, 2) for angle in (-left, -up, 0)]
    values = np.round([*to_curves(activation, muscles), *np.radians(pose)[[1, 0, 2]], *eyes], 6) + 0.0
    return [timecode, str(len(values)), *(f"{value:.6f}" for value in values)]


def with_lost_rows(sheet: Sheet) -> Sheet:
    """The sheet with empty cells in the rows that end at a count of 0, as the app writes where it sees no face."""

    def padded(line: Line) -> Line:
        cells = split(line.text, sheet.separator) if len(line.text) < 40 else []
        lost = len(cells) == 2 and cells[1] == "0"
        return Line(line.number, line.text + sheet.separator * (len(sheet.names) - 2)) if lost else line

    return replace(sheet, rows=[*map(padded, sheet.rows)])


def read_timecodes(sheet: Sheet, column: int) -> NDArray:
    """Seconds (rows,), for cells of hours, minutes, seconds and frames, or of a frame's number alone."""
    fields = []
    for at, cell in enumerate(sheet.texts(column)):
        if match := _TIMECODE.fullmatch(cell):
            fields.append([float(field.replace(",", ".")) for field in match.groups()])
        elif cell.isdecimal() and is_number(cell):
            fields.append([0, 0, *divmod(float(cell), _TICKS)])
        else:
            raise SinewError(f"{sheet.where(at)}: the timecode {quoted(cell)} should be like 13:04:59:30.000.")
        if fields[-1][3] > _TICKS:
            raise SinewError(f"{sheet.where(at)}: the timecode {quoted(cell)} counts over {_TICKS} frames a second.")
    whole, frames = np.array(fields)[:, :3] @ [3600, 60, 1], np.array(fields)[:, 3]
    last = frames[np.flatnonzero(np.diff(whole))]
    # A clock with fewer frames gives itself away by starting each second early.
    ticks = int(frames.max()) + 1
    ticks = ticks if ticks in _OTHER_TICKS and last.size and int(np.median(last)) + 1 == ticks else _TICKS
    return np.unwrap(whole + frames / ticks, period=_DAY)
