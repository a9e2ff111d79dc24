"""Whether a recording's times make sense as seconds."""

from collections.abc import Callable

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError

LONGEST_PAUSE = 60.0
"""Seconds between two frames, where the others are far closer."""


def check_clock(
    times: Array, where: Callable[[int], str], slowest: float = 2.0, longest_pause: float = LONGEST_PAUSE
) -> tuple[str, ...]:
    """Refuse rising ``times`` (T,) that are in another unit or hold a stray one. Returns notes on those in doubt.

    Args:
        where: The file and place of a frame.
        slowest: The step, in seconds, that no instrument of this kind keeps up for long.
    """
    steps = np.diff(times)
    if not steps.size:
        return ()
    usual, row = float(np.quantile(steps, 0.5, method="lower")), int(steps.argmax())
    if steps[row] > np.clip(20 * usual, 1.0, 3600.0):
        stray = row if 2 * row + 2 < len(times) else row + 1
        leap = f"{where(stray)}: the time leaps from {times[row]:g} s to {times[row + 1]:g} s."
        if steps[row] > longest_pause:
            raise SinewError(f"{leap} Correct it, or choose one side of the leap with --start or --end.")
        if usual < slowest / 2:
            return (leap,)
    slow = f"{where(1)}: the rows are {usual:g} s apart."
    if usual >= slowest and len(steps) >= 9 and usual * len(steps) > LONGEST_PAUSE:
        raise SinewError(f"{slow} Give the times in seconds, or name a table's column 'time (ms)'.")
    doubtful = usual >= slowest / 2 and len(steps) > 1
    return (f"{slow} If the times are in ms or count frames, give them in seconds.",) if doubtful else ()
