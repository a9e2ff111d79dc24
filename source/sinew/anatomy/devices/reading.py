"""Finding what a body wears in a stage, and making it a part of the body.

Each rigid body becomes a bone, and each joint that first reaches it a joint. A further joint closes a loop. A drive is
a bushing, which a script may command.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from pxr import Sdf, Usd, UsdPhysics

from sinew.anatomy.body import WORN, Axis, Body, Bushing, Coordinate, Joint, Loop, Quat, Range, Vec3
from sinew.anatomy.devices.joints import FREE, MOTIONS, Drive, Freedoms, local_frame, read_freedoms
from sinew.anatomy.devices.solids import worn_bone
from sinew.anatomy.kinematics import Array, frame, position_and_rotation
from sinew.anatomy.library import body_on_stage, open_stage
from sinew.anatomy.rig.articulation import Rig, build_rig
from sinew.anatomy.rig.usd import DIGEST_KEY, link_names
from sinew.anatomy.usd import body_prim
from sinew.anatomy.usd_physics import (
    is_joint,
    is_rigid_body,
    joint_targets,
    owner_of,
    prims_of,
    rigid_frame,
    stage_transform,
)
from sinew.errors import SinewError, closest

PIN = 0.05
"""A hinge that closes a loop is two points on its axis, this far to either side, in metres."""

type End = tuple[str, Array]
"""A bone, and a frame (4, 4) in its own."""


@dataclass(frozen=True, eq=False)
class Outfit:
    """A ``bare`` body, and the ``whole`` of it and its devices. With none the two are one.

    Args:
        drives: By name, each with the place of its bushing in the whole body.
        stops: The ranges that bushings keep, by the bushing's place and the axis, since a loop has no hard ones.
        prims: The rigid bodies and joints that were read.
    """

    bare: Body
    whole: Body
    drives: dict[str, tuple[int, Drive]] = field(default_factory=dict)
    stops: dict[tuple[int, int], Range] = field(default_factory=dict)
    prims: tuple[Sdf.Path, ...] = ()


def _placed(matrix: Array) -> tuple[Vec3, Quat]:
    position, rotation = position_and_rotation(matrix)
    return tuple(position.tolist()), tuple(rotation.tolist())


def on_a_rig(target: Sdf.Path) -> Sdf.Path | None:
    """The human that a joint's target lies on, if it has the form ``<human>/Rig/<bone>``."""
    return target.GetParentPath().GetParentPath() if target and target.GetParentPath().name == "Rig" else None


def _bone_end(rig: Rig, joint: Usd.Prim, end: int, source: str) -> End:
    """A bone's prim has the stage's axes with every joint at 0, and lies at its origin. So would a welded one's."""
    name, links = joint_targets(joint)[end].name, {name: link for link, name in link_names(rig).items() if link.bones}
    bones = {bone: link for link in rig.links for bone in link.bones}
    if name not in links | bones:
        raise SinewError(f"{source}, {joint.GetPath()}: {rig.body.name} has no bone {name}.{closest(name, bones)}")
    link = (bones | links)[name]
    bone = name if name in link.bones else next(iter(link.bones))
    origin = np.zeros(3) if name in links else link.bones[bone][:3, 3]
    return bone, np.linalg.inv(link.bones[bone]) @ frame(origin, np.eye(4)[3]) @ local_frame(joint, end)


def _find(stage: Usd.Stage, owner: Sdf.Path, source: str) -> tuple[list[Usd.Prim], list[Sdf.Path]]:
    """The joints and the rigid bodies that hang from a human's bones."""
    stored = stage.GetPrimAtPath(owner.AppendChild("Rig"))
    layers = {spec.layer for spec in stored.GetPrimStack() if DIGEST_KEY in spec.customData} if stored else set()

    def is_own(prim: Usd.Prim) -> bool:
        """Whether it is a part of the rig that was stored with the body, which overrides may since have outdated."""
        inside = prim.GetPath().HasPrefix(stored.GetPath()) and prim.GetPrimStack()[-1].layer in layers
        return inside and (not is_joint(prim) or all(not end or on_a_rig(end) == owner for end in joint_targets(prim)))

    prims = [
        each
        for each in prims_of(stage.GetPseudoRoot(), [owner.AppendChild("Anatomy")])
        if not (layers and is_own(each))
    ]
    waiting = list(filter(is_joint, prims))
    joints, bodies = [], list[Sdf.Path]()

    def body_at(target: Sdf.Path) -> Sdf.Path:
        return owner_of(stage.GetPrimAtPath(target)) if target else target

    def is_reached(joint: Usd.Prim) -> bool:
        return any(on_a_rig(each) == owner or body_at(each) in bodies for each in joint_targets(joint))

    while joint := next(filter(is_reached, waiting), None):
        waiting.remove(joint)
        joints.append(joint)
        for target in joint_targets(joint):
            if on_a_rig(target) != owner and (on_a_rig(target) or not body_at(target)):
                raise SinewError(
                    f"{source}, {joint.GetPath()}: a worn joint must join bones of one human, or rigid bodies. "
                    f"It names {target or 'the world'}."
                )
            bodies += [body_at(target)] if on_a_rig(target) != owner and body_at(target) not in bodies else []
    for prim in prims:
        weighs = is_rigid_body(prim) or prim.HasAPI(UsdPhysics.MassAPI)
        if weighs and prim.GetPath().HasPrefix(owner) and owner_of(prim) not in bodies:
            advice = f"Make it a rigid body with a joint to {owner}/Rig/BONE, or move it out of the human."
            raise SinewError(f"{source}, {prim.GetPath()}: this mass is joined to no bone. {advice}")
    return joints, bodies


def _tree_joint(name: str, ends: Sequence[End], freedoms: Freedoms, backwards: bool) -> tuple[Joint, list[Coordinate]]:
    """Reached from its second end, a joint makes the opposite motions in the opposite order."""
    axes, coordinates = [], []
    for axis in sorted(freedoms.ranges, key=lambda axis: (axis + 3) % 6, reverse=backwards):
        own = f"{name}_{MOTIONS[axis]}" if len(freedoms.ranges) > 1 else name
        direction = tuple(((-1.0 if backwards else 1.0) * np.eye(3)[axis % 3]).tolist())
        axes.append(Axis(MOTIONS[axis], "rotation" if axis < 3 else "translation", direction, coordinate=own))
        low, high = np.clip(freedoms.ranges[axis], -2 * np.pi, 2 * np.pi).tolist()
        clamped = freedoms.ranges[axis] != FREE
        coordinates.append(Coordinate(own, axis < 3, (low, high), min(max(0.0, low), high), clamped=clamped))
    (parent, above), (child, below) = ends[::-1] if backwards else ends
    return Joint(name, parent, child, *_placed(above), *_placed(below), tuple(axes)), coordinates


def _loops(name: str, ends: Sequence[End], freedoms: Freedoms, where: str) -> list[Loop]:
    def loop(name: str, shift: float = 0.0, **more: object) -> Loop:
        places = [each for _, place in ends for each in _placed(place @ frame((shift, 0, 0), np.eye(4)[3]))]
        return Loop(name, ends[0][0], ends[1][0], *places, **more)  # pyright: ignore[reportArgumentType]

    match sorted(freedoms.ranges):
        case []:
            return [loop(name, kind="weld")]
        case [0]:
            return [loop(f"{name}_a", -PIN), loop(f"{name}_b", PIN)]
        case [0, 1, 2]:
            return [loop(name)]
        case [0, 1, 2, 3, 4, 5]:
            return [loop(name, distance=freedoms.distance)] if freedoms.distance else []
    raise SinewError(f"{where}: this joint closes a loop, and must then be fixed, revolute, spherical, a rod or free.")


def put_on(outfit: Outfit, stage: Usd.Stage, owner: Sdf.Path, source: str) -> Outfit:
    """``outfit`` with the devices that ``stage`` joins to the human at ``owner``. Errors name ``source``."""
    joints, paths = _find(stage, owner, source)
    if not joints:
        return outfit
    rig, body = build_rig(outfit.bare), outfit.whole
    taken = {
        each.name.removeprefix(WORN)
        for each in (*body.bones, *body.joints, *body.bushings)
        if each.name.startswith(WORN)
    }
    every = [*taken, *(path.name for path in paths), *(joint.GetName() for joint in joints)]

    def name_of(path: Sdf.Path) -> str:
        return path.name if every.count(path.name) == 1 else path.pathString

    def end_of(joint: Usd.Prim, end: int, turn: Array) -> End:
        if on_a_rig(target := joint_targets(joint)[end]):
            bone, place = _bone_end(rig, joint, end, source)
            return bone, place @ turn
        prim, whole = stage.GetPrimAtPath(target), stage.GetPrimAtPath(owner_of(stage.GetPrimAtPath(target)))
        own = local_frame(joint, end, np.linalg.norm(stage_transform(prim)[:3, :3], axis=0))
        return WORN + name_of(whole.GetPath()), np.linalg.inv(rigid_frame(whole)) @ rigid_frame(prim) @ own @ turn

    freedoms = {joint: read_freedoms(joint, source) for joint in joints}
    ends = {joint: [end_of(joint, end, own.turn) for end in (0, 1)] for joint, own in freedoms.items()}
    bones = [worn_bone(stage.GetPrimAtPath(path), name_of(path), source) for path in paths]
    reached, waiting = set(body.bone_index), sorted(joints, key=lambda joint: len(freedoms[joint].ranges))
    drives, stops, body = dict(outfit.drives), dict(outfit.stops), replace(body, bones=(*body.bones, *bones))
    while waiting:
        joint = next(each for each in waiting if any(bone in reached for bone, _ in ends[each]))
        waiting.remove(joint)
        name, own, (first, second) = (
            name_of(joint.GetPath()),
            freedoms[joint],
            (bone in reached for bone, _ in ends[joint]),
        )
        closes = first and second
        if closes or own.distance:
            body = replace(
                body, loops=(*body.loops, *_loops(WORN + name, ends[joint], own, f"{source}, {joint.GetPath()}"))
            )
        if not closes:
            made, coordinates = _tree_joint(WORN + name, ends[joint], own, second)
            body = replace(body, joints=(*body.joints, made), coordinates=(*body.coordinates, *coordinates))
            reached.add(made.child)
        soft = {(len(body.bushings), axis): span for axis, span in own.ranges.items() if closes and span != FREE}
        commanded = own.drives or ([Drive(*own.ranges)] if len(own.ranges) == 1 else [])
        drives |= {
            f"{name}_{MOTIONS[each.axis]}" if len(commanded) > 1 else name: (len(body.bushings), each)
            for each in commanded
        }
        if commanded or soft:
            gains, places = np.zeros((2, 6)), [each for _, place in ends[joint] for each in _placed(place)]
            for drive in commanded:
                gains[:, drive.axis] = drive.stiffness, drive.damping
            spring = Bushing(WORN + name, *(bone for bone, _ in ends[joint]), *places, *map(tuple, gains.tolist()))  # pyright: ignore[reportArgumentType]
            body, stops = replace(body, bushings=(*body.bushings, spring)), stops | soft
    return Outfit(outfit.bare, body, drives, stops, (*outfit.prims, *paths, *(joint.GetPath() for joint in joints)))


def read_outfit(source: Path, stage: Sequence[str] = ()) -> Outfit:
    """The body in a file with what it wears there; and in ``stage``, which is another file and its prim in that."""
    own = open_stage(source)
    body = body_on_stage(own, str(source))
    outfit = put_on(Outfit(body, body), own, body_prim(own, str(source)).GetPath(), str(source))
    return put_on(outfit, open_stage(stage[0]), Sdf.Path(stage[1]), stage[0]) if stage else outfit
