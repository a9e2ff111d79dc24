"""The names of the files in a folder of results."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from sinew.motion.trial import listing

TABLE_FILES = (
    *("angles.mot", "marker_errors.sto", "lengths.sto", "moments.sto", "residuals.sto", "activations.sto"),
    *("forces.sto", "reserves.sto", "ground_forces.sto", "joint_forces.sto", "metabolic_power.sto"),
)
GAIT_FILES = ("events.csv", "strides.csv", "cycles.csv")
PLOTS = "plots.html"


def safe_names(names: Sequence[str]) -> list[str]:
    """A different name for a file or folder from each of ``names``, which cannot lead out of its own folder."""
    safe: list[str] = []
    for name in names:
        stem = re.sub(r"[^\w.+-]|^\.", "_", name)[:112] or "_"
        while stem.lower() in map(str.lower, safe):
            stem += f"_{len(safe)}"
        safe.append(stem)
    return safe


def stale_note(folder: Path, patterns: Sequence[str], written: Collection[Path]) -> list[str]:
    """A note on the results in ``folder`` that match ``patterns`` and were not ``written``, if there are any."""
    fresh = set(written)
    stale = [path.name for pattern in patterns for path in sorted(folder.glob(pattern)) if path not in fresh]
    return [f"Left from an earlier run, and not of this motion: {listing(stale)}."] if stale else []
