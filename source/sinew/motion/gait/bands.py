"""How recorded people walk and run: the bands that a simulated gait is drawn against."""

import functools
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.anatomy.osim import read_osim
from sinew.errors import SinewError, closest
from sinew.files import CONFIG
from sinew.formats.table import read_table
from sinew.motion.gait.comparison import recorded_curves
from sinew.motion.io.loads import loads_from_table
from sinew.motion.io.poses import poses_from_table

BANDS = CONFIG / "gait_bands.json"
VERSION = 1


@dataclass(frozen=True, eq=False)
class Band:
    """One channel of ``gait_channels`` over the cycle, from a foot's landing to its next.

    Args:
        mean: In the channel's unit, (100,).
        spread: The standard deviation between people, (100,), or ``None`` for one person.
        source: Who was recorded, by whom, and under what licence.
    """

    mean: Array
    spread: Array | None = None
    people: int = 1
    source: str = ""


@functools.cache
def load_bands(gait: str) -> dict[str, Band]:
    """The shipped bands of ``walking`` or ``running``, by channel."""
    stored = json.loads(BANDS.read_text(encoding="utf-8"))
    if stored["version"] != VERSION:
        raise SinewError(f"{BANDS}: version {stored['version']}, but this Sinew reads {VERSION}. Install it again.")
    if gait not in stored["gaits"]:
        raise SinewError(f"{gait}: no bands for this gait.{closest(gait, stored['gaits'])}")
    return {
        channel: Band(
            np.array(curves["mean"]),
            np.array(curves["spread"]) if "spread" in curves else None,
            study["people"],
            study["source"],
        )
        for study in stored["gaits"][gait]
        for channel, curves in study["channels"].items()
    }


def read_bands(
    subject: str | Path,
    angles: str | Path,
    forces: str | Path,
    moments: str | Path | None = None,
    emg: str | Path | None = None,
) -> dict[str, Band]:
    """One person's right cycle, by channel, from their scaled .osim model and tables as for ``recorded_curves``."""
    person, motion, loads = read_osim(subject), read_table(angles), loads_from_table(read_table(forces))
    extras = (None if path is None else read_table(path) for path in (moments, emg))
    curves = recorded_curves(person, motion.times, poses_from_table(person, motion), loads, *extras)
    return {channel: Band(curve, source=f"One stride of {Path(angles).name}.") for channel, curve in curves.items()}
