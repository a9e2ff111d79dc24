"""A trace's mean cycle, and how like recorded people's it is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.motion.gait.bands import Band, load_bands
from sinew.motion.gait.channels import MUSCLES
from sinew.motion.gait.comparison import pearson
from sinew_tasks.locomotion.trace import Trace

RUNNING_FLIGHT = 0.03
"""A gait with both feet in the air for more than this share of the time is a run."""
HEADLINES = {
    "r_hip": ("hip_flexion",),
    "r_knee": ("knee_flexion",),
    "r_ankle": ("ankle_dorsiflexion",),
    "r_vertical_force": ("vertical_force",),
    "r_emg": tuple(MUSCLES),
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """A trace's K ``channels`` over the cycle, beside ``bands``. Sides are right, left.

    Args:
        gait: ``walking`` or ``running``.
        figures: The trace's own, and the ``HEADLINES`` that have bands.
        counts: The whole cycles of each leg, (2,).
        mean: Over those cycles, (2, 100, K), as is their standard deviation ``spread``. NaN for a leg with none.
        r: For each channel with a band, the correlation of each cycle with the band's mean, averaged.
        r_of_mean: That of the mean cycle, which is blind to differences between strides.
    """

    gait: str
    figures: dict[str, Any]
    channels: tuple[str, ...]
    bands: Mapping[str, Band]
    counts: Any
    mean: Array
    spread: Array
    r: dict[str, float]
    r_of_mean: dict[str, float]


def compare(trace: Trace, bands: Mapping[str, Band] | None = None) -> Comparison:
    """Judge a trace from the lab against ``bands``: by default the shipped ones, of running if it has flight."""
    if trace.curves is None:
        raise SinewError("the trace has no gait curves. Make it with run_walk(..., lab=True).")
    figures, channels = trace.figures(), trace.channels
    gait = "running" if figures["flight_fraction"] > RUNNING_FLIGHT else "walking"
    bands = {name: band for name, band in (load_bands(gait) if bands is None else bands).items() if name in channels}
    recorded = np.stack([bands[name].mean if name in bands else np.zeros(100) for name in channels], axis=1)

    counts, scores, (sums, squares) = np.zeros(2, int), np.zeros(len(channels)), np.zeros((2, 2, *recorded.shape))
    # A leg at a time: all the cycles of a large run would not fit in memory.
    for instance, side in np.ndindex(trace.up.shape[1], 2):
        cycles = trace.lab_cycles(instance, side)
        counts[side] += len(cycles)
        sums[side] += cycles.sum(axis=0)
        squares[side] += (cycles**2).sum(axis=0)
        scores += pearson(cycles, recorded).sum(axis=0)
    divisor = np.where(counts > 0, counts, np.nan)[:, None, None]
    mean, total = sums / divisor, counts.sum() or np.nan
    spread = np.sqrt((squares / divisor - mean**2).clip(min=0))
    r, r_of_mean = (
        {name: float(value) for name, value in zip(channels, values, strict=True) if name in bands}
        for values in (scores / total, pearson(sums.sum(axis=0) / total, recorded))
    )
    for headline, names in HEADLINES.items():
        if known := [r[name] for name in names if name in r]:
            figures[headline] = float(np.mean(known))
    return Comparison(gait, figures, channels, bands, counts, mean, spread, r, r_of_mean)
