"""A prediction's folder: what was asked, how far the search has come, and what it found."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from sinew.errors import SinewError
from sinew.files import atomic_path, check_output
from sinew.formats.json import parse_fields
from sinew.formats.text import read_text

FORMAT, VERSION = "sinew-prediction", 1
MAX_BYTES = 64 * 2**20
LOG, FIRST, SEARCH = "prediction.json", "first.safetensors", "search.npz"
OUTPUTS = POLICY, MOTION, STRIDES, REPORT = "policy.safetensors", "motion.mot", "strides.csv", "report.html"


@dataclass
class Log:
    """What ``prediction.json`` holds.

    Args:
        digest: A fingerprint of the ``body`` and what it wears.
        speed: That which is asked, in m/s, if any.
        seconds: Spent on planning and the search so far; ``cpu_seconds`` is the processor's time in those.
        simulated: The seconds of walking that they tried, over all instances.
        history: Each generation's medians.
        figures: Of the judged gait, or none before it is judged.
        cycles: Each channel's mean over the cycle and then its standard deviation, each (2 sides, 100).
    """

    body: str
    digest: str
    speed: float | None
    seed: int
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    simulated: float = 0.0
    history: list[dict[str, float]] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    cycles: dict[str, list[list[list[float]]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def save(self, folder: Path) -> None:
        with atomic_path(folder / LOG) as scratch:
            scratch.write_text(json.dumps({"format": FORMAT, "version": VERSION} | asdict(self)))


def _holds_numbers(values: object, *shape: int) -> bool:
    if not shape:
        return isinstance(values, int | float)
    return (
        isinstance(values, list)
        and len(values) == shape[0]
        and all(_holds_numbers(each, *shape[1:]) for each in values)
    )


def read_log(folder: Path) -> Log:
    """Read the log of a prediction."""
    path = folder / LOG
    stored = parse_fields(read_text(path, MAX_BYTES), path)
    if (stored.pop("format", None), stored.pop("version", None)) != (FORMAT, VERSION):
        raise SinewError(f"{path}: not a prediction that this Sinew reads. Name another folder, or upgrade Sinew.")
    try:
        log = Log(**stored)  # pyright: ignore[reportArgumentType]
        numbers = [log.seconds, log.cpu_seconds, log.simulated, log.seed, log.speed or 0.0, *log.figures.values()]
        numbers += [value for each in log.history for value in each.values()]
        if all(map(_holds_numbers, numbers)) and all(_holds_numbers(each, 2, 2, 100) for each in log.cycles.values()):
            return log
    except (TypeError, AttributeError):
        pass
    raise SinewError(f"{path}: damaged. Restore it, or name another folder.")


def open_log(folder: Path, new: Log) -> Log:
    """The log in ``folder`` if it is of the same request as the ``new`` one, or else that. Any other is refused."""
    for name in (LOG, FIRST, SEARCH, *OUTPUTS):
        check_output(folder / name, (Path(name).suffix,))
        if (folder / name).exists() and not (folder / LOG).exists():
            raise SinewError(f"{folder}: this holds {name}, and no prediction to go on with. Name another folder.")
    if not (folder / LOG).exists():
        return new
    log = read_log(folder)
    speed = "with no --speed" if log.speed is None else f"with --speed {log.speed:g}"
    for name, words in {"digest": "of another body", "speed": speed, "seed": f"with --seed {log.seed}"}.items():
        if getattr(log, name) != getattr(new, name):
            raise SinewError(f"{folder}: this holds a prediction {words}. Ask for the same, or name another folder.")
    return log
