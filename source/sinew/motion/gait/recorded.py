"""One cycle of a gait, as the teacher of a walking policy, and its file."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import cast

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError, closest
from sinew.files import CONFIG, atomic_path, check_output
from sinew.formats.json import Json, parse_fields
from sinew.formats.text import quoted, read_text

FORMAT, VERSION = "sinew-gait", 1
MAX_BYTES = 16 * 2**20
_FIELDS = ("format", "version", "credits", "period", "speed", "angles", "excitations", "loads")
_SENSE = {
    "period": (0.1, 10.0, "seconds"),
    "speed": (1e-9, 15.0, "metres a second"),
    "angles": (-np.pi, np.pi, "radians, not degrees"),
    "excitations": (-0.1, 1.1, "shares from 0 to 1, not percent"),
    "loads": (-0.5, 10.0, "body weights, not newtons or percent"),
}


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


def _parse(text: str, source: str) -> Gait:
    fields = parse_fields(text, source)
    if fields.get("format") != FORMAT:
        raise SinewError(f'{source}: not a gait file, which has "format": "{FORMAT}". Make one with sinew gait.')
    version = fields.get("version")
    if not isinstance(version, int | float):
        raise SinewError(f'{source}: "version" must be a number without quotes, such as {VERSION}.')
    if version > VERSION:
        raise SinewError(f"{source}: it is from a newer Sinew. Upgrade Sinew.")
    for name in (name for name in fields if name not in _FIELDS):
        raise SinewError(f"{source}: a gait has no field {quoted(name)}.{closest(name, _FIELDS)}")
    for name in (name for name in _FIELDS if name not in fields):
        raise SinewError(f'{source}: "{name}" is missing. Add it.')
    period, speed = (_number(fields[kind], kind, f"{source}: the {kind}") for kind in ("period", "speed"))
    angles, excitations, loads = (_curves(fields[kind], kind, source) for kind in ("angles", "excitations", "loads"))
    if not {"right", "left"} <= loads.keys():
        raise SinewError(f'{source}: "loads" needs a curve for "right" and one for "left".')
    count = len(loads["right"])
    for name, curve in (*angles.items(), *excitations.items(), ("left", loads["left"])):
        if len(curve) != count:
            raise SinewError(
                f"{source}: {quoted(name)} has {len(curve)} samples, and the right load {count}. Match them."
            )
    if not 0.2 < (borne := np.mean(loads["right"]) + np.mean(loads["left"])) < 5:
        raise SinewError(f"{source}: the loads add up to {borne:.2g} on average. In body weights they add up to 1.")
    return Gait(cast(str, fields["credits"]), period, speed, angles, excitations, loads)


def _curves(curves: Json, kind: str, source: str) -> dict[str, list[float]]:
    if not isinstance(curves, dict):
        raise SinewError(f'{source}: "{kind}" must hold named curves, as in {{"name": [0.1, 0.2, ...]}}.')
    for name, curve in curves.items():
        if not isinstance(curve, list) or len(curve) < 8:
            raise SinewError(f"{source}: {quoted(name)} in {kind} must be a list of 8 or more numbers.")
        for place, value in enumerate(curve, 1):
            _number(value, kind, f"{source}: sample {place} of {quoted(name)} in {kind}")
    return cast(dict[str, list[float]], curves)


def _number(value: Json, kind: str, where: str) -> float:
    low, high, unit = _SENSE[kind]
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        raise SinewError(f"{where} is {json.dumps(value)[:40]}. Write a number, without quotes.")
    if not low <= value <= high:
        raise SinewError(f"{where} is {str(value)[:20]}, outside {round(low, 2):g} to {high:.3g}. Give {unit}.")
    return value


def load_gait(gait: str | Path) -> Gait:
    """Read a gait, given a built-in name, a file, or the text of a file."""
    if str(gait).startswith("{"):
        return _parse(str(gait), "the policy's gait")
    path = Path(gait) if Path(gait).suffix else CONFIG / "gaits" / f"{gait}.json"
    return _parse(read_text(path, MAX_BYTES), str(path))


def save_gait(gait: Gait, path: str | Path) -> None:
    """Write a ``.json`` gait file."""
    with atomic_path(check_output(path, (".json",))) as scratch:
        scratch.write_text(gait.to_json())
