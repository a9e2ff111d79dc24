"""A joint of USD physics, as the motions that it leaves free and the drives on them."""

import math
from dataclasses import dataclass

import numpy as np
from pxr import Usd, UsdPhysics

from sinew.anatomy.body import Range
from sinew.anatomy.kinematics import Array, frame
from sinew.errors import SinewError

MOTIONS = ("rotX", "rotY", "rotZ", "transX", "transY", "transZ")
"""In the order of a bushing's."""
FREE = (-math.inf, math.inf)
STIFFEST = (3000.0, 200_000.0)
"""Of a drive, in N m/rad and N/m. A stiffer one would be stable only with much inertia that is not there."""


@dataclass(frozen=True)
class Drive:
    """The spring, damper and motor on the motion ``axis`` of a joint, in SI units.

    Its force is ``stiffness * (target - position) + damping * (speed - its speed)``, and no more than ``most``.
    """

    axis: int
    stiffness: float = 0.0
    damping: float = 0.0
    target: float = 0.0
    speed: float = 0.0
    most: float = math.inf


@dataclass(frozen=True, eq=False)
class Freedoms:
    """The ``ranges`` of the ``MOTIONS`` that a joint leaves free, by their places, and its ``drives``.

    A hinge or slide moves along x, once its frames have been turned by ``turn`` (4, 4). A rod keeps a ``distance``.
    """

    ranges: dict[int, Range]
    drives: list[Drive]
    turn: Array
    distance: float = 0.0


def _range(low: float, high: float, axis: int) -> Range:
    return (math.radians(low), math.radians(high)) if axis < 3 else (low, high)


def _drive(prim: Usd.Prim, name: str, axis: int, where: str) -> Drive:
    api, unit = UsdPhysics.DriveAPI(prim, name), math.radians(1.0) if axis < 3 else 1.0
    if api.GetTypeAttr().Get() != "force":
        raise SinewError(f"{where}: a worn drive must be of the type force.")
    gains = api.GetStiffnessAttr().Get() / unit, api.GetDampingAttr().Get() / unit
    targets = api.GetTargetPositionAttr().Get() * unit, api.GetTargetVelocityAttr().Get() * unit
    drive = Drive(axis, *gains, *targets, api.GetMaxForceAttr().Get())
    if not (np.isfinite([*gains, *targets]).all() and min(*gains, drive.most) >= 0):
        raise SinewError(f"{where}: its drive needs finite targets, and no negative gain or force.")
    if drive.stiffness > STIFFEST[axis // 3]:
        most = f"{STIFFEST[0] * unit:.0f} N m a degree" if axis < 3 else f"{STIFFEST[1]:.0f} N/m"
        raise SinewError(f"{where}: its drive's stiffness is over the limit of {most}. Use a fixed joint, or less.")
    return drive


def read_freedoms(prim: Usd.Prim, source: str) -> Freedoms:
    """What a joint allows. One that cannot be simulated on a body is refused."""
    kind, where = prim.GetTypeName().removeprefix("Physics"), f"{source}, {prim.GetPath()}"

    def value(name: str) -> float:
        return prim.GetAttribute(f"physics:{name}").Get()

    if min(value("breakForce"), value("breakTorque")) < 1e30:
        raise SinewError(f"{where}: a worn joint cannot break. Leave out its breakForce and breakTorque.")
    named, ranges, turn, distance = {name: axis for axis, name in enumerate(MOTIONS)}, {}, np.eye(4), 0.0
    if kind in ("RevoluteJoint", "PrismaticJoint"):
        name, axis = ("angular", 0) if kind == "RevoluteJoint" else ("linear", 3)
        named, ranges = {name: axis}, {axis: _range(value("lowerLimit"), value("upperLimit"), axis)}
        turn[:3, :3] = np.roll(np.eye(3), "XYZ".index(prim.GetAttribute("physics:axis").Get()), axis=0)
    elif kind == "SphericalJoint" and max(value("coneAngle0Limit"), value("coneAngle1Limit")) < 0:
        ranges = dict.fromkeys(range(3), FREE)
    elif kind == "DistanceJoint" and value("minDistance") == value("maxDistance") > 0:
        ranges, distance = dict.fromkeys(range(6), FREE), value("maxDistance")
    elif kind == "Joint" and not prim.HasAPI(UsdPhysics.LimitAPI, "distance"):
        for name, axis in named.items():
            limit = UsdPhysics.LimitAPI(prim, name) if prim.HasAPI(UsdPhysics.LimitAPI, name) else None
            ranges[axis] = _range(limit.GetLowAttr().Get(), limit.GetHighAttr().Get(), axis) if limit else FREE
    elif kind != "FixedJoint":
        advice = (
            "Use a fixed, revolute, prismatic or plain joint, a spherical one with no cone, or a rod of one length."
        )
        raise SinewError(f"{where}: this {kind} cannot be worn. {advice}")
    ranges = {axis: (low, high) for axis, (low, high) in ranges.items() if low < high}
    schemas = prim.GetPrimTypeInfo().GetAppliedAPISchemas()
    for schema in schemas:
        api, _, name = schema.partition(":")
        if "Mimic" in api or "Tendon" in api or (api == "PhysicsDriveAPI" and named.get(name) not in ranges):
            raise SinewError(f"{where}: its {schema} cannot be simulated on this worn joint.")
    drives = [_drive(prim, name, axis, where) for name, axis in named.items() if f"PhysicsDriveAPI:{name}" in schemas]
    return Freedoms(ranges, drives, turn, distance)


def local_frame(prim: Usd.Prim, end: int, scale: Array | float = 1.0) -> Array:
    """A joint's frame (4, 4) on what its ``end`` 0 or 1 names, whose ``scale`` (3,) stretches its place."""
    place, turn = (prim.GetAttribute(f"physics:local{part}{end}").Get() for part in ("Pos", "Rot"))
    return frame(
        np.multiply(place, scale), [*turn.GetImaginary(), turn.GetReal()] if turn.GetLength() else np.eye(4)[3]
    )
