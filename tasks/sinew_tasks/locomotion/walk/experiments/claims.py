"""What Lu and Vinella claim, and whether the runs bear it out."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy import stats

WALKS = 0.5
"""An arm walks if, over its seeds, this share of its starts stay up."""


@dataclass(frozen=True)
class Side:
    """One side of a comparison: an arm, at those of its frequency multipliers that ``chosen`` accepts."""

    label: str
    arm: str
    chosen: Callable[[float], bool] = lambda frequency: True

    def values(self, arms: dict[str, Any], figure: str) -> list[float]:
        """A figure's mean for each seed that has one."""
        seeds = [[row[figure] for row in run["figures"] if self.chosen(row["frequency"])] for run in arms[self.arm]]
        known = [[value for value in values if value is not None] for values in seeds]
        return [statistics.fmean(values) for values in known if values]


_DUAL = Side("dual-module", "dual")
_HIGH, _LOW = Side("above 1", "time", lambda each: each > 1), Side("below 1", "time", lambda each: each < 1)
CLAIMS = [
    (
        "A dual-module policy learns faster than a flat one",
        "Lu, figure 4.7: curves, with no numbers in the text",
        *("reward", _DUAL, Side("flat", "flat")),
    ),
    ("The CPG helps", "Vinella, section 7.2: argued, not measured", "reward", _DUAL, Side("no CPG", "no_cpg")),
    (
        "SAC learns more from its samples than PPO",
        "Lu, section 4.5.1: stated; his walker needs 6 million",
        *("reward", Side("SAC", "sac"), Side("PPO", "dual")),
    ),
    (
        "Tying the phase to footsteps is more stable than to time",
        "Vinella, section 6.3: plots of single episodes",
        *("seconds_up", Side("footsteps", "footsteps"), Side("time", "time")),
    ),
    (
        "A raised frequency lasts longer than a lowered one",
        "Vinella, table 7.1: 6.2 s against 3.85 s",
        "seconds_up",
        _HIGH,
        _LOW,
    ),
    (
        "A raised frequency walks faster than a lowered one",
        "Vinella, figure 7.1: not consistently",
        "speed",
        _HIGH,
        _LOW,
    ),
]
"""The claim, the paper's evidence, the figure that tests it, and the sides that should be higher and lower in it."""


def difference(higher: list[float], lower: list[float]) -> tuple[float, float] | None:
    """The 95% interval of the difference of two means (Welch 1947), or ``None`` with under two values a side."""
    if min(len(higher), len(lower)) < 2:
        return None
    gap = statistics.fmean(higher) - statistics.fmean(lower)
    doubts = [(statistics.variance(each) / len(each), len(each) - 1) for each in (higher, lower)]
    total = sum(doubt for doubt, _ in doubts)
    if total == 0:
        return gap, gap
    freedom = 1 / sum((doubt / total) ** 2 / count for doubt, count in doubts)
    margin = float(stats.t.ppf(0.975, freedom)) * math.sqrt(total)
    return gap - margin, gap + margin


def judge_claims(arms: dict[str, Any]) -> list[dict[str, Any]]:
    """Each claim with its ``verdict``: ``holds`` or ``does not hold`` if the interval leaves out 0, or ``cannot tell``.

    ``early`` marks a comparison in which neither arm walks yet, which says nothing of where they would end.
    """
    verdicts = []
    for claim, paper, figure, *sides in CLAIMS:
        values = [side.values(arms, figure) for side in sides]
        interval = difference(*values)
        low, high = interval or (0, 0)
        usual = [Side("", side.arm, lambda each: each == 1).values(arms, "stay_up") for side in sides]
        verdicts.append(
            {
                "claim": claim,
                "paper": paper,
                "figure": figure,
                "values": {side.label: each for side, each in zip(sides, values, strict=True)},
                "interval": interval and list(interval),
                "verdict": "holds" if low > 0 else "does not hold" if high < 0 else "cannot tell",
                "early": max(map(statistics.fmean, usual)) < WALKS,
            }
        )
    return verdicts
