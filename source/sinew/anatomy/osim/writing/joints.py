"""A body's joints as CustomJoints, and its couplings and loops as constraints."""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from sinew.anatomy.body import NO_ROTATION, ORIGIN, Axis, Bushing, Coordinate, Joint, Loop
from sinew.anatomy.curve import Curve
from sinew.anatomy.kinematics import axis_motion, frame, with_couplings
from sinew.anatomy.osim.writing.document import Writer, add, function, members, offset_frame


def _is_independent(directions: list[tuple[float, ...]]) -> bool:
    return bool(np.linalg.matrix_rank(np.array(directions), tol=1e-3) == len(directions))


def _pieces(axes: tuple[Axis, ...]) -> list[list[Axis]]:
    """The axes in runs that one CustomJoint can hold: up to three slides, then up to three turns about one point."""
    pieces: list[list[Axis]] = [[]]
    for axis in axes:
        turns = [each for each in pieces[-1] if each.kind == "rotation"]
        alike = [each.direction for each in pieces[-1] if each.kind == axis.kind]
        follows = not turns or (axis.kind == "rotation" and np.allclose(axis.pivot, turns[0].pivot, atol=1e-12))
        if not follows or not _is_independent([*alike, axis.direction]):
            pieces.append([])
        pieces[-1].append(axis)
    return pieces


def write_joints(writer: Writer, model: Element, bodies: Element) -> list[Coordinate]:
    """Add the JointSet, and to ``bodies`` any massless ones that it needs. Returns the coordinates that it has."""
    body, joints, written, split = writer.body, members(model, "JointSet", "jointset"), list[Coordinate](), []
    defaults = with_couplings(body, body.default_pose).tolist()
    known = {each.name: replace(each, default=value) for each, value in zip(body.coordinates, defaults, strict=True)}
    for joint in body.joints:
        pieces, parent = _pieces(joint.axes), writer.path(joint.parent)
        split += [joint.name] if pieces[1:] else []
        for number, axes in enumerate(pieces, 1):
            is_last, piece = number == len(pieces), replace(joint, axes=tuple(axes))
            child = writer.path(joint.child)
            if number > 1:
                piece = replace(piece, parent_position=ORIGIN, parent_rotation=NO_ROTATION)
            if not is_last:
                piece = replace(piece, name=f"{joint.name}_{number}", child_position=ORIGIN, child_rotation=NO_ROTATION)
                between = writer.name("bone", piece.name, joint)
                add(bodies, "Body", between, mass=0.0, mass_center=ORIGIN, inertia=(0.0,) * 6)
                child = f"/bodyset/{between}"
            # A coordinate belongs to one joint. Any other that it moves gets a copy, coupled to it.
            own = {}
            for name in dict.fromkeys(axis.coordinate for axis in axes if axis.coordinate):
                each = known[name]
                copy = Coordinate(f"{name}_in_{piece.name}", each.angular, each.range, each.default, driver=name)
                own[name] = copy if name in writer.coordinate_paths else each
            _joint(writer, joints, piece, parent, child, own)
            written, parent = [*written, *own.values()], child
    writer.note("Made chains of CustomJoints, with massless bodies between, of", split)
    return written


def _joint(writer: Writer, joints: Element, joint: Joint, parent: str, child: str, own: dict[str, Coordinate]) -> None:
    name, frames = writer.name("joint", joint.name, joint.child), Element("frames")
    pivot = frame(next((axis.pivot for axis in joint.axes if axis.kind == "rotation"), ORIGIN), NO_ROTATION)
    start, end = frame(joint.parent_position, joint.parent_rotation), frame(joint.child_position, joint.child_rotation)
    if not own:
        for axis in joint.axes:
            start = start @ axis_motion(axis, axis.curve(0.0))
        pivot = np.eye(4)
    element = add(
        joints,
        "CustomJoint" if own else "WeldJoint",
        name,
        socket_parent_frame=offset_frame(frames, f"{name}_in_parent", parent, start @ pivot),
        socket_child_frame=offset_frame(frames, f"{name}_in_child", child, end @ pivot),
    )
    element.append(frames)
    if not own:
        return
    coordinates = add(element, "coordinates")
    for each in sorted(own.values(), key=lambda each: writer.body.coordinate_index.get(each.name, np.inf)):
        called, state = writer.name("coordinate", each.name), {"clamped": each.clamped, "locked": each.locked}
        add(coordinates, "Coordinate", called, default_value=each.default, range=each.range, **state)
        writer.coordinate_paths[each.name] = f"/jointset/{name}/{called}"
    transform = add(element, "SpatialTransform")
    for kind in ("rotation", "translation"):
        axes = [axis for axis in joint.axes if axis.kind == kind]
        while len(axes) < 3:
            # OpenSim wants three independent directions, used or not.
            used = [axis.direction for axis in axes]
            spare = max(np.eye(3), key=lambda each: np.linalg.svdvals(np.array([*used, each])).min())
            axes.append(Axis("", direction=tuple(spare), curve=Curve(y=(0.0,))))
        for number, axis in enumerate(axes, 1):
            used = writer.name("coordinate", own[axis.coordinate].name) if axis.coordinate else ""
            curve = axis.curve if used else Curve(y=(float(axis.curve(0.0)),))
            add(transform, "TransformAxis", f"{kind}{number}", coordinates=used, axis=axis.direction).append(
                function(curve, "function")
            )


def linked(writer: Writer, owner: Element, tag: str, name: str, part: Bushing | Loop) -> Element:
    """A force or constraint between two frames of its own."""
    frames = Element("frames")
    one = offset_frame(frames, "frame1", writer.path(part.bone), frame(part.position, part.rotation))
    other = offset_frame(frames, "frame2", writer.path(part.other), frame(part.other_position, part.other_rotation))
    element = add(owner, tag, name, socket_frame1=one, socket_frame2=other)
    element.append(frames)
    return element


def write_constraints(writer: Writer, model: Element, coordinates: list[Coordinate]) -> None:
    """Add the ConstraintSet."""
    constraints = members(model, "ConstraintSet", "constraintset")
    for each in (each for each in coordinates if each.driver):
        add(
            constraints,
            "CoordinateCouplerConstraint",
            writer.name("constraint", f"{each.name}_coupling"),
            coupled_coordinates_function=function(each.coupling),
            independent_coordinate_names=writer.name("coordinate", each.driver),
            dependent_coordinate_name=writer.name("coordinate", each.name),
        )
    for loop in writer.body.loops:
        name = writer.name("constraint", loop.name, loop)
        if loop.kind == "weld":
            linked(writer, constraints, "WeldConstraint", name, loop)
            continue
        add(
            constraints,
            "ConstantDistanceConstraint" if loop.distance else "PointConstraint",
            name,
            socket_body_1=writer.path(loop.bone),
            socket_body_2=writer.path(loop.other),
            location_body_1=loop.position,
            location_body_2=loop.other_position,
            **({"constant_distance": loop.distance} if loop.distance else {}),
        )
