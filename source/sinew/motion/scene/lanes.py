"""The kinds of ground that a lane of terrain can have, and how they are typed."""

import math
from dataclasses import dataclass

from sinew.errors import SinewError, closest

_SIZES = {
    # The default, the least and the most, as typed, and their unit.
    "flat": (0.0, 0.0, 0.0, ""),
    "slope": (8.0, -30.0, 30.0, "degrees"),
    "rough": (0.04, 0.0, 0.15, "m"),
    "steps": (0.05, 0.0, 0.25, "m"),
}
KINDS = tuple(_SIZES)


@dataclass(frozen=True)
class Lane:
    """One kind of ground. ``str(lane)`` is what :func:`parse_lane` reads.

    Args:
        kind: ``flat``, ``slope``, ``rough`` or ``steps``.
        size: A slope's angle in radians, positive uphill along +x; the metres from rough ground's lowest point to
            its highest; or a step's riser in metres.
    """

    kind: str
    size: float = 0.0

    def __post_init__(self) -> None:
        _, least, most, unit = _sizes(self.kind)
        if not least - 1e-9 <= self._typed_size <= most + 1e-9:
            advice = f"the size must be from {least:g} to {most:g} {unit}" if unit else "flat ground has no size"
            raise SinewError(f"Terrain {self.kind}:{self._typed_size:g}: {advice}.")

    def __str__(self) -> str:
        return self.kind if self.kind == "flat" else f"{self.kind}:{self._typed_size:.12g}"

    @property
    def _typed_size(self) -> float:
        return math.degrees(self.size) if self.kind == "slope" else self.size


def parse_lane(text: str) -> Lane:
    """A lane from ``KIND`` or ``KIND:SIZE``, such as ``slope:-8`` (degrees) or ``steps:0.05`` (metres)."""
    kind, colon, typed = (part.strip() for part in text.lower().partition(":"))
    size = _sizes(kind)[0]
    try:
        size = float(typed) if colon else size
    except ValueError:
        raise SinewError(f"Terrain {text!r}: the size must be a plain number, as in {kind}:{size:g}.") from None
    return Lane(kind, math.radians(size) if kind == "slope" else size)


def _sizes(kind: str) -> tuple[float, float, float, str]:
    if kind not in _SIZES:
        raise SinewError(f"Terrain {kind!r}: no such kind.{closest(kind, KINDS)} Use {', '.join(KINDS)}.")
    return _SIZES[kind]
