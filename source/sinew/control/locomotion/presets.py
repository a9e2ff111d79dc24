"""A user's settings for a walk, and the YAML files that hold them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import Body
from sinew.anatomy.sides import sides
from sinew.errors import SinewError, closest
from sinew.files import CONFIG, check_output
from sinew.formats.yaml import as_number, read_settings, write_yaml

FORMAT_VERSION = 1
PHASE_MODES = ("time", "footsteps")
RANGES = {
    "frequency": (0.5, 1.5),
    "amplitude": (0.0, 2.0),
    "reflex": (0.0, 2.0),
    "speed": (0.0, 3.1),
    "heading": (-180.0, 180.0),
}


@dataclass(frozen=True)
class Tuning:
    """What a user asks of the walking controller.

    Args:
        frequency: Multiplies the CPG's frequency.
        amplitude: Multiplies every muscle's CPG output.
        reflex: Multiplies the reflex.
        speed: In m/s.
        heading: In degrees, anticlockwise from +x.
        phase_mode: ``time``, or ``footsteps`` to set the phase whenever a foot lands.
        groups: Further multipliers of amplitude, by the names that :func:`muscle_groups` gives.
        muscles: Further multipliers of amplitude, by muscle.
    """

    frequency: float = 1.0
    amplitude: float = 1.0
    reflex: float = 1.0
    speed: float = 1.3
    heading: float = 0.0
    phase_mode: str = "time"
    groups: Mapping[str, float] = field(default_factory=dict)
    muscles: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        numbers = [(name, getattr(self, name), limits) for name, limits in RANGES.items()]
        for kind in ("groups", "muscles"):
            scales = getattr(self, kind)
            if not isinstance(scales, Mapping) or not all(isinstance(name, str) for name in scales):
                raise SinewError(f"{kind} must be lines of name: multiplier.")
            numbers += [(f"{kind}.{name}", value, RANGES["amplitude"]) for name, value in scales.items()]
        for name, value, (low, high) in numbers:
            if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
                raise SinewError(f"{name} must be a number from {low:g} to {high:g}, written like 0.5.")
        if self.phase_mode not in PHASE_MODES:
            raise SinewError(f"phase_mode must be {' or '.join(PHASE_MODES)}.")

    def amplitudes(self, body: Body, groups: Mapping[str, list[int]] | None = None) -> NDArray[np.float64]:
        """Each muscle's multiplier, (M,). Pass ``groups`` to save working them out again."""
        groups = (muscle_groups(body) if self.groups else {}) if groups is None else groups
        singles = {name: [index] for index, name in enumerate(body.muscle_names)}
        scales = np.full(len(singles), float(self.amplitude))
        for kind, known, wanted in (("muscle group", groups, self.groups), ("muscle", singles, self.muscles)):
            for name, scale in wanted.items():
                if name not in known:
                    raise SinewError(f"{body.name} has no {kind} {name[:80]}.{closest(name[:80], known)}")
                scales[known[name]] *= scale
        return scales


def muscle_groups(body: Body) -> dict[str, list[int]]:
    """The muscles of each side, of each group that the body names, and of each main action.

    A muscle's main action is the angle about which it has most leverage at the default pose, with the sign of its
    pull and without the side: ``ankle_angle-`` holds both legs' plantar flexors.
    """
    from sinew.muscle.paths import path_geometry

    arms = path_geometry(body, body.default_pose[None])[1][0] * [each.angular for each in body.coordinates]
    groups: dict[str, list[int]] = {"right": [], "left": []}
    for index, (muscle, side) in enumerate(zip(body.muscles, sides(body.muscle_names), strict=True)):
        main = int(np.abs(arms[index]).argmax())
        action = body.coordinates[main].name.removesuffix("_r").removesuffix("_l") + "-+"[int(arms[index, main] > 0)]
        for name in dict.fromkeys(filter(None, [side, action, *muscle.groups])):
            groups.setdefault(name, []).append(index)
    return {name: members for name, members in groups.items() if members}


def built_in_presets() -> dict[str, Path]:
    """The file of each preset that comes with Sinew."""
    return {path.stem: path for path in sorted((CONFIG / "presets").glob("*.yaml"))}


def read_preset(preset: str | Path, body: Body | None = None) -> Tuning:
    """Read a preset, given its built-in name or its file, and check its names against ``body``."""
    built_in = built_in_presets()
    if str(preset) not in built_in and not Path(preset).suffix and not Path(preset).is_file():
        known = ", ".join(built_in)
        raise SinewError(f"{preset}: no such preset.{closest(str(preset), built_in)} Name a file or one of {known}.")
    path = Path(built_in.get(str(preset), preset))
    settings = read_settings(path, "preset", FORMAT_VERSION, "is lines of name: value, such as `frequency: 1.1`")
    names = [each.name for each in fields(Tuning)]
    for name, value in settings.items():
        if name not in names:
            raise SinewError(f"{path}: unknown setting {name[:80]}.{closest(name[:80], names)}")
        if isinstance(value, dict):
            settings[name] = {key: as_number(scale) for key, scale in value.items()}
        elif (number := as_number(value)) is not None:
            settings[name] = number
    try:
        tuning = Tuning(**{name: value for name, value in settings.items() if value is not None})
        if body is not None:
            tuning.amplitudes(body)
    except SinewError as error:
        raise SinewError(f"{path}: {error}") from None
    return tuning


def write_preset(tuning: Tuning, path: str | Path) -> None:
    """Write a preset as a .yaml file."""
    write_yaml({"version": FORMAT_VERSION} | asdict(tuning), check_output(path, (".yaml", ".yml")))
