"""The size of a set of experiments, which its folder remembers."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from sinew.errors import SinewError, check_ranges, first_line
from sinew.files import atomic_path, check_output
from sinew.formats.text import read_text

VERSION = 1
MOST_ITERATIONS = 1_000_000
TUNING_SHARE = 0.25
"""The share of the budget that an arm gets if it starts from a policy that walks."""
_RANGES = {"iterations": (1, MOST_ITERATIONS), "seeds": (1, 100), "num_envs": (2, 65536), "starts": (1, 4096)}


@dataclass(frozen=True)
class Plan:
    """Each run stops at ``iterations`` or at ``minutes`` of CPU time, and is judged for ``seconds`` from ``starts``.

    Args:
        baseline: The policy that the tuned arms start from; by default the shipped one.
    """

    body: str = "walker_planar"
    baseline: str | None = None
    num_envs: int = 512
    iterations: int = 200
    minutes: float | None = None
    seeds: int = 3
    starts: int = 32
    seconds: float = 10.0

    def __post_init__(self) -> None:
        check_ranges(self, _RANGES | {"minutes": (0.001, 1e6), "seconds": (0.1, 3600)})

    def budget(self, tuned: bool) -> tuple[int, float | None]:
        """The iterations and CPU minutes of one run."""
        share = TUNING_SHARE if tuned else 1
        return max(int(self.iterations * share), 1), self.minutes and self.minutes * share


def write_json(path: Path, values: dict[str, Any]) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps({"version": VERSION} | values, indent=1, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """What :func:`write_json` wrote."""
    text = read_text(path, 2**24)
    try:
        values = json.loads(text)
        if values.pop("version") != VERSION:
            raise ValueError(f"this Sinew reads version {VERSION} only")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise SinewError(f"{path}: damaged: {first_line(error)}. Delete it.") from None
    return values


def plan_for(folder: Path, **options: Any) -> Plan:
    """The folder's plan, changed by the ``options`` that are not ``None``. Refuses what would make its runs unequal."""
    path = check_output(folder / "plan.json", (".json",))
    options = {name: value for name, value in options.items() if value is not None}
    if not path.exists():
        return replace(Plan(iterations=MOST_ITERATIONS) if "minutes" in options else Plan(), **options)
    try:
        old = Plan(**read_json(path))
    except TypeError as error:
        raise SinewError(f"{path}: damaged: {first_line(error)}. Delete it.") from None
    new = replace(old, **options)
    for name, flag in (("body", "body"), ("baseline", "from"), ("num_envs", "num-envs")):
        if asdict(new)[name] != (had := asdict(old)[name]):
            raise SinewError(f"--{flag}: the runs in {folder} have {had or 'the default'}. Name a new folder.")
    if new.iterations < old.iterations or (new.minutes or float("inf")) < (old.minutes or float("inf")):
        raise SinewError(f"{folder}: its runs had a larger budget, and a budget can only grow. Name a new folder.")
    return new
