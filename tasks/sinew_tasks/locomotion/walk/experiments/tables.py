"""The results as Markdown."""

import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from sinew_tasks.locomotion.walk.experiments.arms import ARMS, FREQUENCIES

VINELLA_SECONDS = dict(zip(FREQUENCIES, (4.0, 3.7, 10.0, 4.0, 7.0, 9.1, 4.7), strict=True))
"""Vinella (2024), table 7.1: how long one episode of 10 s lasted at each multiplier."""
_FIGURES = {"reward": "reward", "seconds_up": "seconds up", "speed": "m/s"}


def _spread(values: Iterable[float | None], digits: int = 1, scale: float = 1.0, extremes: bool = True) -> str:
    """The seeds' mean, and their least and most."""
    known = [scale * value for value in values if value is not None]
    if not known:
        return "-"
    mean, least, most = (f"{value:,.{digits}f}" for value in (statistics.fmean(known), min(known), max(known)))
    return f"{mean} ({least} to {most})" if extremes and least != most else mean


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (heads, *rows)]
    return "\n".join([lines[0], "|---" * len(heads) + "|", *lines[1:]])


def _column(runs: list[dict[str, Any]], frequency: float, figure: str) -> list[Any]:
    return [row[figure] for run in runs for row in run["figures"] if row["frequency"] == frequency]


def _claim(claim: dict[str, Any]) -> list[str]:
    sides = " against ".join(f"{side} {_spread(values, 2, extremes=False)}" for side, values in claim["values"].items())
    interval = "{:+.2f} to {:+.2f}".format(*claim["interval"]) if claim["interval"] else "too few seeds"
    verdict = f"**{claim['verdict']}**" + claim["early"] * "; neither arm walks yet"
    return [claim["claim"], claim["paper"], f"{_FIGURES[claim['figure']]}: {sides}", interval, verdict]


def _arm(name: str, runs: list[dict[str, Any]]) -> list[str]:
    return [
        ARMS[name].label,
        "a walking policy" if ARMS[name].tuned else "scratch",
        _spread((run["samples"] for run in runs), 0),
        _spread((run["cpu_minutes"] for run in runs), extremes=False),
        *(_spread(_column(runs, 1.0, figure)) for figure in ("reward", "seconds_up")),
        _spread(_column(runs, 1.0, "stay_up"), 0, 100),
    ]


def _frequency(frequency: float, arms: dict[str, Any]) -> list[str]:
    def mean(figure: str, digits: int) -> str:
        return _spread(_column(arms["time"], frequency, figure), digits, extremes=False)

    lasted = [_spread(_column(arms[name], frequency, "seconds_up")) for name in ("time", "footsteps")]
    gait = [mean("speed", 2), mean("cadence", 0), mean("cpg_cadence", 0)]
    return [f"{frequency:g}", f"{VINELLA_SECONDS[frequency]:.1f}", *lasted, *gait]


def markdown(results: dict[str, Any]) -> str:
    """Three tables: the claims, the arms, and the frequencies."""
    plan, arms = results["plan"], results["arms"]
    sections = [
        "## Claims",
        "A claim holds, or does not, when the 95% interval of the difference between the seeds' means leaves out 0.",
        _table(["Claim", "In the paper", "Here", "Difference", "Verdict"], map(_claim, results["claims"])),
        "## Arms",
        f"`{plan['body']}`, seeds 1 to {plan['seeds']}: their mean, and in brackets their least and most. A run from "
        f"scratch is judged on\n{2 * plan['starts']} unseen starts of {plan['seconds']:g} s, and the others on "
        f"{plan['starts']} at each frequency. Reward is what a start earns before it falls.",
        _table(
            ["Arm", "From", "Samples", "CPU minutes", "Reward", "Seconds up", "Stay up, %"],
            (_arm(name, runs) for name, runs in arms.items()),
        ),
        "## Frequency, without retraining",
        "Speed and cadence are those of the phase by time, before any fall.",
        _table(
            ["Multiplier", "Seconds up: Vinella", "By time", "By footsteps", "Speed, m/s", "Cadence", "CPG's cadence"],
            (_frequency(frequency, arms) for frequency in FREQUENCIES),
        ),
    ]
    return "\n\n".join(sections) + "\n"
