"""The 27 markers on the skin, and how each action unit moves them on scanned people."""

import numpy as np
from numpy.typing import NDArray

from sinew.face.units import PAPER_UNITS
from sinew.files import CONFIG
from sinew.formats.yaml import read_yaml

SCANNED = CONFIG / "face" / "scanned_units.yaml"
_LEFT = [(13, 17, 24), (30, 19, 20), (46, 16, 10), (31, 5, 17), (31, -5, 16), (42, -28, 12), (15, -36, 30)]
_LEFT += [(30, -48, 19), (25, -67, 15), (11, -63, 32), (11, -72, 28), (28, -86, 12)]
PLACES = np.array([*_LEFT, *np.multiply(_LEFT, [-1, 1, 1]), (0, -63, 34), (0, -72, 32), (0, -101, 24)])
"""On the chart: brows, lids, cheeks, nostrils, lips and chin."""


def scanned_movements() -> NDArray:
    """How far each of the 17 units at 1 moves the markers, (17, 27, 3) in metres."""
    units = read_yaml(SCANNED)["units"]
    return np.array([units[unit] for unit in PAPER_UNITS]) / 1000
