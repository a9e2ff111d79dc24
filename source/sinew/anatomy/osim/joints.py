"""OpenSim's joints, each as a chain of turns and slides, and their coordinates."""

from dataclasses import replace

import numpy as np

from sinew.anatomy.body import Axis, Coordinate, Joint, Vec3
from sinew.anatomy.curve import Curve
from sinew.anatomy.osim.document import Node
from sinew.anatomy.osim.frames import Frames, Place, socket_tags
from sinew.anatomy.osim.functions import function_in, read_curve, sampled, scaled
from sinew.errors import closest

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)

# The names of each joint's coordinates in OpenSim's order, then the order in which they act.
_PLAIN = {
    "weldjoint": ("", ""),
    "pinjoint": ("rz", "rz"),
    "sliderjoint": ("tx", "tx"),
    "universaljoint": ("rx ry", "rx ry"),
    "gimbaljoint": ("rx ry rz", "rx ry rz"),
    "balljoint": ("rx ry rz", "rx ry rz"),
    "planarjoint": ("rz tx ty", "tx ty rz"),
    "freejoint": ("rx ry rz tx ty tz", "tx ty tz rx ry rz"),
}
_COUNTS = {kind: len(names.split()) for kind, (names, _) in _PLAIN.items()}
_COUNTS |= {"customjoint": 0, "ellipsoidjoint": 3, "scapulothoracicjoint": 4}
JOINT_KINDS = (*_COUNTS, "constantcurvaturejoint", "cantileverfreebeamjoint")


def read_joint(node: Node, frames: Frames) -> tuple[Joint, list[Coordinate]]:
    """A joint and its coordinates."""
    if node.kind not in _COUNTS:
        raise node.error("this kind of joint is not supported. Describe it as a CustomJoint.")
    parent, child = _ends(node, frames)
    members = node.objects("coordinates|CoordinateSet")
    names = [member.name or f"{node.name}_coord_{index}" for index, member in enumerate(members)]
    names += [f"{node.name}_coord_{index}" for index in range(len(names), _COUNTS[node.kind])]
    if node.kind == "customjoint":
        axes = _custom_axes(node, names)
    elif len(names) > _COUNTS[node.kind]:
        raise node.error(f"it has {len(names)} coordinates, where a {node.tag} has {_COUNTS[node.kind]}.")
    elif node.kind == "ellipsoidjoint":
        axes = _ellipsoid_axes(node.vector("radii_x_y_z"), names)
    elif node.kind == "scapulothoracicjoint":
        axes = _scapula_axes(node, names)
    else:
        listed, acting = (order.split() for order in _PLAIN[node.kind])
        axes = [_plain_axis(motion, names[listed.index(motion)]) for motion in acting]
    if node.flag("reverse") and node.document.version < 30514:
        axes = reversed_axes(axes)
    turning = {axis.coordinate for axis in axes if axis.kind == "rotation"}
    coordinates = [_coordinate(member, name, name in turning) for member, name in zip(members, names, strict=False)]
    coordinates += [Coordinate(name, name in turning) for name in names[len(members) :]]
    ends = parent.position, parent.rotation, child.position, child.rotation
    return Joint(node.name, parent.bone, child.bone, *ends, tuple(axes)), coordinates


def free_joint(bone: str) -> tuple[Joint, list[Coordinate]]:
    """A joint that lets ``bone`` go anywhere, and its coordinates."""
    name, (listed, acting) = f"ground_{bone}", (order.split() for order in _PLAIN["freejoint"])
    names = {motion: f"{name}_coord_{index}" for index, motion in enumerate(listed)}
    joint = Joint(name, child=bone, axes=tuple(_plain_axis(motion, names[motion]) for motion in acting))
    return joint, [Coordinate(names[motion], angular=motion[0] == "r") for motion in listed]


def reversed_axes(axes: list[Axis] | tuple[Axis, ...]) -> list[Axis]:
    """The axes that lead from the child's frame back to the parent's."""
    return [replace(axis, curve=scaled(axis.curve, -1.0)) for axis in axes[::-1]]


def _ends(node: Node, frames: Frames) -> tuple[Place, Place]:
    if node.find(socket_tags("parent_frame")):
        return frames.connected(node, "parent_frame"), frames.connected(node, "child_frame")
    body = node.owner
    while body is not None and body.kind != "body":
        body = body.owner
    if body is None:
        raise node.error("it needs a <socket_parent_frame>.")
    parent = frames.connected(node, "parent_frame", "parent_body")
    return (
        parent.offset(node.vector("location_in_parent"), node.vector("orientation_in_parent")),
        frames.place(body).offset(node.vector("location"), node.vector("orientation")),
    )


def _coordinate(node: Node, name: str, angular: bool) -> Coordinate:
    low, high = node.numbers("range", (-np.inf, np.inf), infinite=True)
    if low > high:
        raise (node.find("range") or node).error(f"its range runs backwards, from {low:g} to {high:g}.")
    default, locked = node.number("default_value"), node.flag("locked")
    clamped = node.flag("clamped") and max(-low, high) < 1e6
    if clamped:
        default = min(max(default, low), high)
    low, high = low if low > -1e6 else min(default, high) - np.pi, high if high < 1e6 else max(default, low) + np.pi
    if node.flag("prescribed") and function_in(node, "prescribed_function"):
        motion = read_curve(node, "prescribed_function")
        default, locked = float(motion(0.0)), True
        if not motion.is_constant:
            travel = np.ptp(motion(np.linspace(0, 1, 50)))
            node.note(f"locked where its prescribed motion starts; that moves {travel:.3g} in the first second.")
    return Coordinate(name, angular, (low, high), default, locked, clamped)


def _plain_axis(motion: str, coordinate: str) -> Axis:
    kind = "rotation" if motion[0] == "r" else "translation"
    return Axis(motion, kind, {"x": X, "y": Y, "z": Z}[motion[1]], coordinate=coordinate)


def _custom_axes(node: Node, names: list[str]) -> list[Axis]:
    members = [each for each in node.objects("SpatialTransform") if each.kind == "transformaxis"]
    slots = [f"{kind}{number}" for kind in ("rotation", "translation") for number in (1, 2, 3)]
    if len(members) > 6 or (names and not members):
        raise node.error("it needs a <SpatialTransform> of up to six axes.")
    by_name = {member.name.lower(): member for member in members}
    if len(by_name) < len(members) or not set(by_name) <= set(slots):
        by_name = dict(zip(slots, members, strict=False))
    axes = []
    for slot in slots[3:] + slots[:3]:
        if (member := by_name.get(slot)) is None:
            continue
        curve, used = read_curve(member), member.text("coordinates")
        if curve.is_constant and not curve(0.0):
            continue
        if used and used not in names:
            raise member.error(f"{node.name} has no one coordinate called {used}.{closest(used, names)}")
        direction = np.array(member.vector("axis", X))
        if np.linalg.norm(direction) < 1e-9:
            raise member.error("its <axis> has no length.")
        kind = "rotation" if slot.startswith("r") else "translation"
        if kind == "rotation" and curve.y[1:] in ((1.0,), (-1.0,)) and not curve.x and not _is_linear(member):
            # Only a LinearFunction makes a plain angle, which tables give in degrees. The spare term marks the rest.
            curve = replace(curve, y=(*curve.y, 0.0))
        unit = tuple((direction / np.linalg.norm(direction)).tolist())
        axes.append(Axis(slot, kind, unit, coordinate="" if curve.is_constant else used, curve=curve))
    return axes


def _is_linear(axis: Node) -> bool:
    return (function_in(axis) or axis).kind == "linearfunction"


def _ellipsoid_axes(radii: Vec3, names: list[str]) -> list[Axis]:
    """Simbody's ellipsoid: turn about x, y and z by p, q and r, at (a sin q, -b sin p cos q, c cos p cos q).

    An ellipse is the sum of two circles that turn opposite ways, which makes that product a chain of axes.
    """
    (a, b, c), (p, q, r) = radii, names[:3]
    sine, cosine = (sampled(function, -1.5 * np.pi, 1.5 * np.pi, 97) for function in (np.sin, np.cos))
    return [
        Axis("along", "translation", X, coordinate=q, curve=scaled(sine, a)),
        Axis("against", "rotation", X, coordinate=p, curve=Curve(y=(0.0, -1.0))),
        Axis("minor", "translation", Z, coordinate=q, curve=scaled(cosine, (c - b) / 2)),
        Axis("rx", "rotation", X, coordinate=p, curve=Curve(y=(0.0, 2.0))),
        Axis("major", "translation", Z, coordinate=q, curve=scaled(cosine, (c + b) / 2)),
        Axis("ry", "rotation", Y, coordinate=q),
        Axis("rz", "rotation", Z, coordinate=r),
    ]


def _scapula_axes(node: Node, names: list[str]) -> list[Axis]:
    """Seth et al. (2016): the scapula glides on an ellipsoid, then wings about an axis in its own plane."""
    a, b, c = node.vector("thoracic_ellipsoid_radii_x_y_z")
    x, y = node.numbers("scapula_winging_axis_origin", (0.0, 0.0))
    angle = node.number("scapula_winging_axis_direction")
    winging = (-float(np.sin(angle)), float(np.cos(angle)), 0.0)
    # Abduction is about the joint's y and elevation about its -x: the ellipsoid's axes, a quarter turn round.
    turned = {X: Y, Y: (-1.0, 0.0, 0.0), Z: Z}
    gliding = [replace(axis, direction=turned[axis.direction]) for axis in _ellipsoid_axes((b, a, c), names)]
    return [*gliding, Axis("winging", "rotation", winging, (x, y, 0.0), names[3])]
