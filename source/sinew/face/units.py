"""Action units of the Facial Action Coding System, and the muscles that make them."""

import functools
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError, closest
from sinew.files import CONFIG
from sinew.formats.yaml import read_yaml

PAPER_UNITS = tuple(f"AU{number:02}" for number in (1, 2, 4, 5, 6, 7, 9, 10, 12, 14, 15, 17, 20, 23, 25, 26, 45))
"""The 17 units that OpenFace grades, which Zeng et al. use."""
_SPELLING = re.compile(r"(?P<before>(l|r|left|right)?(au|actionunit)[lr]?)(?P<number>\d{1,3})(?P<after>[a-z]*)")


@functools.cache
def _table() -> dict:
    return read_yaml(CONFIG / "face" / "units.yaml")


def unit_names() -> dict[str, str]:
    """Every unit that the face can make, with what it is called."""
    return {unit: entry["name"] for unit, entry in _table()["units"].items()}


def emotions() -> dict[str, dict[str, float]]:
    """The six basic emotions as units."""
    return _table()["emotions"]


def unit_matrix(units: Sequence[str], muscles: Sequence[str]) -> NDArray:
    """The excitations that each of ``units`` asks for, (U, M). ``AU12L`` asks for one side's."""
    entries = [(_table()["units"][unit], side) for unit, side in map(parse_unit, units)]
    rows = [
        [entry.get(muscle, entry.get(muscle[:-2], 0)) * muscle.endswith(side) for muscle in muscles]
        for entry, side in entries
    ]
    return np.array(rows, dtype=float).reshape(len(units), len(muscles))


def parse_unit(name: str) -> tuple[str, str]:
    """``AU01`` and ``l`` for ``au1L``, ``AU01_left`` or ``L AU1 inner brow raiser``; empty if it is no unit."""
    match = _SPELLING.fullmatch(re.sub(r"[\s._()-]", "", name.lower()))
    if not match:
        return "", ""
    unit = f"AU{int(match['number']):02}"
    side = match["before"] + match["after"].replace(unit_names().get(unit, "").replace(" ", ""), "", 1)
    side = side.replace("actionunit", "").replace("au", "")
    return (unit, side[:1]) if side in ("", "l", "r", "left", "right") else ("", "")


def unit_levels(levels: Mapping[str, float]) -> dict[str, float]:
    """The units that ``levels`` of units and emotions ask for, with the rest of the 17 at 0."""
    total = dict.fromkeys(PAPER_UNITS, 0.0)
    for name, level in levels.items():
        for unit, share in emotions().get(name.strip().lower(), {parse_unit(name)[0]: 1}).items():
            if unit:
                total[unit] = min(total.get(unit, 0) + level * share, 1)
    return total


def excitations(levels: Mapping[str, float], muscles: Sequence[str]) -> NDArray:
    """Excitations (M,) for levels from 0 to 1 of units (``AU12``, or ``AU12L`` for one side), emotions or muscles."""
    total = np.zeros(len(muscles))
    for name, level in levels.items():
        if not 0 <= level <= 1:
            raise SinewError(f"{name}={level:g}: the level must be from 0 to 1.")
        key, unit = name.strip().lower(), parse_unit(name)[0]
        named = np.array([key in (muscle, muscle[:-2]) for muscle in muscles])
        if unit in unit_names():
            total += level * unit_matrix([name], muscles)[0]
        elif key in emotions():
            total += level * excitations(emotions()[key], muscles)
        elif named.any():
            total += level * named
        else:
            hint = f" Units: {', '.join(unit_names())}." if unit else closest(name, [*emotions(), *muscles])
            raise SinewError(f"{name}: no such action unit, emotion or muscle.{hint}")
    return np.minimum(total, 1)
