"""Where the eyes point, as action units."""

import numpy as np
from numpy.typing import NDArray

_RANGE = 32.0
"""The degrees that the eyes turn when a gaze unit is 1."""


def gaze_units(up: NDArray, left: NDArray) -> dict[str, NDArray]:
    """The levels of AU61 to AU64 that turn the eyes so many degrees in the head."""
    levels = np.clip(np.array([left, -left, up, -up]) / _RANGE, 0, 1)
    return dict(zip(("AU61", "AU62", "AU63", "AU64"), levels, strict=True))
