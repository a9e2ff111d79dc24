"""One cycle of a gait, as the teacher of a walking policy, and its file."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError, first_line
from sinew.files import CONFIG, atomic_path, check_input, check_output

FORMAT, VERSION = "sinew-gait", 1
MAX_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Gait:
    """A cycle from one right heel strike to the next. Each curve has the same S evenly spaced samples.

    Args:
        period: Seconds.
        speed: Metres a second.
        angles: By coordinate, in radians.
        excitations: By muscle, from 0 to 1.
        loads: The vertical ground force on the ``right`` and ``left`` foot, in body weights.
    """

    credits: str
    period: float
    speed: float
    angles: dict[str, list[float]]
    excitations: dict[str, list[float]]
    loads: dict[str, list[float]]

    def curves(self, kind: str, names: list[str], samples: int) -> Array:
        """The named ``angles``, ``excitations`` or ``loads`` at this many evenly spaced phases, (samples, K)."""
        known = getattr(self, kind)
        for name in (name for name in names if name not in known):
            raise SinewError(f"the gait has no {kind} for {name}. Make one for this body: see docs/walking.md.")
        phases = np.arange(samples) / samples
        columns = [np.interp(phases, np.arange(len(known[n])) / len(known[n]), known[n], period=1) for n in names]
        return np.stack(columns, axis=1)

    def to_json(self) -> str:
        """The text of its file, a curve to a line."""
        text = json.dumps({"format": FORMAT, "version": VERSION} | asdict(self))
        return text.replace("], ", "],\n  ").replace("]}, ", "]},\n ").replace(': {"', ': {\n  "') + "\n"


def _parse(text: str | bytes, source: str) -> Gait:
    try:
        fields: Any = json.loads(text)
        if fields.pop("format") != FORMAT:
            raise ValueError("the format is not sinew-gait")
        if fields.pop("version") > VERSION:
            raise ValueError("it is from a newer Sinew")
        gait = Gait(**fields)
        curves = np.array([*gait.angles.values(), *gait.excitations.values(), gait.loads["right"], gait.loads["left"]])
        if curves.shape[1] < 8 or not np.isfinite(curves).all() or not (0.1 < gait.period < 10 and 0 < gait.speed < 15):
            raise ValueError("it needs 8 or more finite samples a curve, and a human period and speed")
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise SinewError(f"{source}: not a usable gait: {first_line(error)}.") from None
    return gait


def load_gait(gait: str | Path) -> Gait:
    """Read a gait, given a built-in name, a file, or the text of a file."""
    if str(gait).startswith("{"):
        return _parse(str(gait), "the policy's gait")
    path = Path(gait) if Path(gait).suffix else CONFIG / "gaits" / f"{gait}.json"
    return _parse(check_input(path, MAX_BYTES).read_bytes(), str(path))


def save_gait(gait: Gait, path: str | Path) -> None:
    """Write a ``.json`` gait file."""
    with atomic_path(check_output(path, (".json",))) as scratch:
        scratch.write_text(gait.to_json())
