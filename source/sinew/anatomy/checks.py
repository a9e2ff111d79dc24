"""What must hold of a body before anything computes with it."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from sinew.anatomy.body import GROUND, Axis, Body, Bone, Bushing, Coordinate, Ligament, Muscle
from sinew.anatomy.curve import Curve
from sinew.errors import SinewError, closest

MAX_PARTS = {"bones": 1000, "coordinates": 2000, "muscles": 5000}
SHAPE_SIZES = {"thelen": 4, "millard": 20, "degroote": 1, "mujoco": 4, "hill": 3}

_POSITIVE = {
    "optimal_fiber_length",
    "max_contraction_velocity",
    "activation_time",
    "deactivation_time",
    "tendon_strain",
    "passive_strain",
    "rest_length",
}
_NOT_NEGATIVE = {
    "mass",
    "max_isometric_force",
    "nominal_force",
    "min_activation",
    "fiber_damping",
    "armature",
    "damping",
    "static_friction",
    "dynamic_friction",
    "transition",
    "fatigue",
    "fatigue_rate",
    "recovery_rate",
}
_NAMES = {
    "bone": "bones",
    "other": "bones",
    "parent": "bones",
    "child": "bones",
    "coordinate": "coordinates",
    "condition": "coordinates",
    "driver": "coordinates",
    "surface": "surfaces",
}


def _curve_faults(curve: Curve) -> Iterator[str]:
    if not curve.y or not np.isfinite([*curve.x, *curve.y]).all():
        yield "needs finite values"
    elif curve.kind != "polynomial" and (len(curve.x) != len(curve.y) or len(curve.x) < 2):
        yield "needs as many x as y, and two at least"
    elif curve.kind != "polynomial" and np.any(np.diff(curve.x) <= 0):
        yield "needs rising x"


def _field_faults(name: str, value: Any, known: dict[str, set[str]]) -> Iterator[str]:
    numbers = [each for each in (value if isinstance(value, tuple) else (value,)) if isinstance(each, float)]
    if isinstance(value, Curve):
        yield from _curve_faults(value)
    elif any(math.isnan(each) or (math.isinf(each) and name != "range") for each in numbers):
        yield f"is {value}, which is not finite"
    elif name in _POSITIVE and min(numbers, default=1) <= 0:
        yield f"is {value}, and must be above 0"
    elif name in _NOT_NEGATIVE and min(numbers, default=0) < 0:
        yield f"is {value}, and must not be negative"
    elif name.endswith("rotation") and len(numbers) == 4 and math.hypot(*numbers) < 1e-6:
        yield "is all zeros"
    elif name in _NAMES and isinstance(value, str) and value not in known[_NAMES[name]]:
        yield f"{value!r} is not among the {_NAMES[name]}.{closest(value, known[_NAMES[name]])}".rstrip(".")


def _own_faults(part: Any) -> Iterator[str]:
    if isinstance(part, Bone) and (len(part.inertia) != 6 or min(part.inertia[:3]) < 0):
        yield "inertia needs 6 values, the first three not negative"
    if isinstance(part, Coordinate) and part.range[0] > part.range[1]:
        yield f"range {part.range} runs backwards"
    if isinstance(part, Axis) and abs(math.hypot(*part.direction) - 1) > 1e-3:
        yield "direction must have length 1"
    if isinstance(part, Muscle | Ligament) and len(part.points) < 2:
        yield "a path needs two points at least"
    if isinstance(part, Bushing) and (len(part.stiffness), len(part.damping)) != (6, 6):
        yield "stiffness and damping need 6 values each"
    if isinstance(part, Muscle):
        if part.fatigue > 1:
            yield f"fatigue is {part.fatigue}, and must be from 0 to 1"
        if len(part.shape) not in (0, SHAPE_SIZES[part.model]):
            yield f"shape needs {SHAPE_SIZES[part.model]} values for the model {part.model}, or none"
        if not 0 <= part.pennation < math.pi / 2:
            yield f"pennation is {part.pennation}, and must be from 0 to a right angle, in radians"
        if not part.rigid_tendon and part.model not in ("mujoco", "hill") and part.tendon_slack_length <= 0:
            yield "an elastic tendon needs a tendon_slack_length above 0"


def _part_faults(part: Any, where: str, known: dict[str, set[str]]) -> Iterator[str]:
    for field in dataclasses.fields(part):
        value = getattr(part, field.name)
        if isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
            for child in value:
                yield from _part_faults(child, f"{where}, {type(child).__name__.lower()} {child.name}", known)
        else:
            yield from (f"{where}: {field.name} {fault}" for fault in _field_faults(field.name, value, known))
    yield from (f"{where}: {fault}" for fault in _own_faults(part))


def _faults(body: Body, source: str) -> Iterator[str]:
    for kind, limit in MAX_PARTS.items():
        if len(getattr(body, kind)) > limit:
            yield f"{source}: {len(getattr(body, kind))} {kind} are over the limit of {limit}"
    known = {}
    for kind in ("bones", "coordinates", "muscles", "surfaces"):
        names = Counter(part.name for part in getattr(body, kind))
        yield from (f"{source}: two {kind} are named {name}" for name, count in names.items() if count > 1)
        known[kind] = set(names)
    if not body.bones:
        yield f"{source}: the body has no bones"
    known["bones"].add(GROUND)
    known["coordinates"].add("")
    yield from _part_faults(body, source, known)
    hung, reached = Counter(joint.child for joint in body.joints), {each.child for each in body.joints_from_ground}
    for bone in body.bones:
        if hung[bone.name] != 1 or bone.name not in reached:
            yield f"{source}, bone {bone.name}: must be the child of one joint, on a chain that starts at the ground"
    drivers = {coordinate.name: coordinate.driver for coordinate in body.coordinates}
    for name in drivers:
        above = name
        for _ in range(16):
            above = drivers.get(above, "")
        if above:
            yield f"{source}, coordinate {name}: its drivers run in a circle"


def check_body(body: Body, source: str) -> None:
    """Raise a :class:`SinewError` for the first thing wrong with ``body``. ``source`` names its file."""
    for fault in _faults(body, source):
        raise SinewError(f"{fault}.")
