"""The units that recordings name, and their sizes in SI."""

import math
import re

LENGTHS = {"mm": 0.001, "cm": 0.01, "dm": 0.1, "m": 1.0, "in": 0.0254, "ft": 0.3048}
ANGLES = {"deg": math.pi / 180, "rad": 1.0}
TIMES = {"s": 1.0, "ms": 0.001, "us": 1e-6, "min": 60.0}
FORCES = {"n": 1.0, "kn": 1000.0}
MOMENTS = {"nm": 1.0, "nmm": 0.001, "ncm": 0.01}

_SPELLINGS = {
    "mm": "millimet(er|re)s?",
    "cm": "centimet(er|re)s?",
    "m": "met(er|re)s?",
    "in": "inch(es)?",
    "ft": "feet|foot",
    "deg": "degs|degrees?|°|º",
    "rad": "rads|radians?",
    "s": "secs?|seconds?",
    "ms": "msecs?|millis(ec(ond)?s?)?",
    "us": "[uµμ]s(ec)?|microseconds?",
    "min": "mins|minutes?",
    "n": "newtons?",
}


def unit_key(text: str) -> str:
    """The key in this module's tables for a unit as written; one that is in none of them is only tidied."""
    text = re.sub(r"[\s.*·()\[\]-]", "", text.lower())
    return next((key for key, pattern in _SPELLINGS.items() if re.fullmatch(pattern, text)), text)


def is_unit(text: str) -> bool:
    """Whether ``text`` spells a unit of any of this module's tables."""
    return any(unit_key(text) in units for units in (LENGTHS, ANGLES, TIMES, FORCES, MOMENTS))
