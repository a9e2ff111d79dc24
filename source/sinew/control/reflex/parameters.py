"""The parameters of the Song-Geyer reflex walker, and their file.

A gain is named for its muscle and for the number of its module in Song and Geyer (2015). Angles are in radians, and
gains give excitation per radian, per rad/s, or per maximum isometric force.
"""

import contextlib
import json
import math
from pathlib import Path

from sinew.errors import SinewError, closest
from sinew.files import CONFIG, atomic_path, check_output
from sinew.formats.json import parse_fields
from sinew.formats.text import read_text

FORMAT, VERSION = "sinew-reflexes", 1
MAX_BYTES = 2**16
LARGEST = 1000.0

SAGITTAL_SCALES = {
    "lean": 0.1,
    "leg_angle": 0.12,
    "leg_angle_per_speed": 0.05,
    "braking_margin": 0.15,
    "knee_flexed": 0.25,
    "knee_landing": 0.26,
    "knee_straight": 0.25,
    "ankle_raised": 0.35,
    "hfl3_p": 3.0,
    "hfl3_d": 1.0,
    "hfl6_p": 0.6,
    "hfl6_d": 0.1,
    "hfl10_p": 2.0,
    "glu3_p": 2.0,
    "glu3_d": 0.5,
    "glu6_p": 3.0,
    "glu6_d": 0.2,
    "glu10_p": 1.0,
    "ham3_glu": 1.0,
    "ham9_p": 3.0,
    "rf1_force": 0.8,
    "rf8_d": 0.1,
    "vas1_force": 1.2,
    "vas2_p": 2.0,
    "vas10_p": 0.6,
    "bfsh2_p": 3.0,
    "bfsh7_d": 0.2,
    "bfsh7_p": 1.0,
    "bfsh8_d": 1.0,
    "bfsh8_speed": 4.0,
    "bfsh9_ham": 3.0,
    "bfsh9_threshold": 0.3,
    "bfsh10_p": 3.0,
    "gas2_force": 0.5,
    "sol1_force": 0.8,
    "ta5_p": 2.0,
    "ta5_sol": 1.5,
}
FRONTAL_SCALES = {
    "roll": 0.09,
    "adduction": 0.2,
    "adduction_per_speed": 0.4,
    "hab3_p": 6.0,
    "hab3_d": 1.0,
    "hab6_p": 2.0,
    "had3_p": 2.0,
    "had3_d": 0.3,
    "had6_p": 2.0,
}
SCALES = SAGITTAL_SCALES | FRONTAL_SCALES
"""Every parameter, in the order of a parameter vector, with the size of a large change in it."""


def load_reflexes(reflexes: str | Path) -> dict[str, float]:
    """Read parameters in the order of ``SCALES``, given a built-in name or a file."""
    path = Path(reflexes) if Path(reflexes).suffix else CONFIG / "reflexes" / f"{reflexes}.json"
    fields = parse_fields(read_text(path, MAX_BYTES), path)
    version, given = fields.get("version"), fields.get("parameters")
    if fields.get("format") != FORMAT:
        raise SinewError(f"{path}: not a usable reflex file: the format is not {FORMAT}.")
    if not isinstance(version, int | float) or not isinstance(given, dict):
        raise SinewError(f'{path}: not a usable reflex file: it needs a "version" number and named "parameters".')
    if version > VERSION:
        raise SinewError(f"{path}: it is from a newer Sinew. Upgrade Sinew.")
    values = dict.fromkeys(given, math.nan)
    for name, value in given.items():
        with contextlib.suppress(ValueError, OverflowError):
            values[name] = float(value) if isinstance(value, str | int | float) else math.nan
    for name in sorted(values.keys() - SCALES.keys()):
        raise SinewError(f"{path}: {name!r} is not a parameter.{closest(name, SCALES)}")
    for name in SCALES:
        if not abs(values.get(name, math.nan)) <= LARGEST:
            raise SinewError(f"{path}: give {name} a number from {-LARGEST:g} to {LARGEST:g}.")
    return {name: values[name] for name in SCALES}


def save_reflexes(parameters: dict[str, float], credits: str, path: str | Path) -> None:
    """Write a ``.json`` reflex file."""
    rounded = {name: round(parameters[name], 5) for name in SCALES}
    fields = {"format": FORMAT, "version": VERSION, "credits": credits, "parameters": rounded}
    with atomic_path(check_output(path, (".json",))) as scratch:
        scratch.write_text(json.dumps(fields, indent=1) + "\n")
