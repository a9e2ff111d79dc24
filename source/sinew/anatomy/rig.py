"""The articulation that stands for a body in a rigid-body engine.

Bones that cannot move against each other share a link. Each degree of freedom is one hinge or slide, named after
its coordinate and equal to it, so a joint with several has light links between them. A joint that follows splines
becomes the hinge that fits it best. A root with six free coordinates floats.

Everything is placed in the world (z up), with every joint at 0, and every link has the world's axes there.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GROUND, NO_ROTATION, ORIGIN, Body, Coordinate, Joint
from sinew.anatomy.kinematics import Array, bone_frames, frame, joint_frames, transform

LEAST_MASS = 1e-3
LEAST_INERTIA = 1e-6


@dataclass(eq=False)
class Link:
    """A rigid body at ``origin`` (3,). ``bones`` holds the frame (4, 4) in the link's of each bone it carries."""

    name: str
    origin: Array
    bones: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class RigJoint:
    """A hinge about, or a slide along, the line through ``anchor`` (3,) along the unit vector ``direction`` (3,)."""

    coordinate: Coordinate
    parent: Link
    child: Link
    anchor: Array
    direction: Array


@dataclass(frozen=True, eq=False)
class Rig:
    """The links, root first, and their joints. ``floating`` is the root's joint, or ``None`` if it is fixed."""

    body: Body
    links: list[Link]
    joints: list[RigJoint]
    floating: Joint | None

    def link_of(self, bone: str) -> Link:
        """The link that carries a bone."""
        return next(link for link in self.links if bone in link.bones)

    def mass_properties(self, link: Link) -> tuple[float, Array, Array]:
        """A link's mass, and its centre of mass (3,) and the inertia about that (3, 3), in its own frame."""
        mass, moment, inertia = 0.0, np.zeros(3), np.zeros((3, 3))
        for name, place in link.bones.items():
            bone, turn = self.body.bones[self.body.bone_index[name]], place[:3, :3]
            center = transform(place, bone.center_of_mass)
            mass, moment = mass + bone.mass, moment + bone.mass * center
            inertia += turn @ bone.inertia_matrix @ turn.T + bone.mass * _offset_inertia(center)
        center = moment / max(mass, 1e-12)
        return max(mass, LEAST_MASS), center, inertia - mass * _offset_inertia(center)


def _offset_inertia(offset: Array) -> Array:
    return offset @ offset * np.eye(3) - np.outer(offset, offset)


def free_coordinates_of(body: Body, joint: Joint) -> list[Coordinate]:
    """A joint's degrees of freedom, in the order of the axes that they chiefly drive."""
    free, chief = set(body.free_coordinates), {}
    for place, axis in enumerate(joint.axes):
        if axis.coordinate in free:
            coordinate = body.coordinates[body.coordinate_index[axis.coordinate]]
            weight = (coordinate.angular == (axis.kind == "rotation"), abs(axis.curve(coordinate.default, 1)))
            chief[coordinate] = max(chief.get(coordinate, ((False, 0.0), 0)), (weight, place))
    return sorted(chief, key=lambda coordinate: chief[coordinate][1])


def _fit_axis(body: Body, joint: Joint, coordinate: Coordinate, rest: Array) -> tuple[Array, Array, Array]:
    """In the parent bone's frame: an axis's anchor and direction, and the shift of the child that suits it best."""
    amounts = np.linspace(*np.clip(coordinate.range, -1.5, 1.5), 21) if np.ptp(coordinate.range) else np.ones(1)
    poses = np.tile(rest, (len(amounts), 1))
    poses[:, body.coordinate_index[coordinate.name]] = amounts
    moved, start = joint_frames(body, joint, poses)[-1], joint_frames(body, joint, rest)[-1]
    if not coordinate.angular:
        direction = amounts @ (moved[:, :3, 3] - start[:3, 3])
        return start[:3, 3], direction / np.linalg.norm(direction), np.zeros(3)
    direction = amounts @ Rotation.from_matrix(moved[:, :3, :3] @ start[:3, :3].T).as_rotvec()
    direction /= np.linalg.norm(direction)
    turns = Rotation.from_rotvec(amounts[:, None] * direction).as_matrix()
    system = np.concatenate([np.eye(3) - turns, turns], axis=2).reshape(-1, 6)
    anchor, shift = np.linalg.lstsq(system, (moved[:, :3, 3] - start[:3, 3]).ravel(), rcond=1e-6)[0].reshape(2, 3)
    return start[:3, 3] + anchor, direction, shift


def build_rig(body: Body) -> Rig:
    """Derive the articulation."""
    rest = body.default_pose
    roots = [joint for joint in body.joints if joint.parent == GROUND and len(free_coordinates_of(body, joint)) == 6]
    floating = roots[0] if roots else None
    for joint in body.joints:
        for coordinate in free_coordinates_of(body, joint):
            if coordinate.angular or joint is not floating:
                rest[body.coordinate_index[coordinate.name]] = 0.0
    places = {GROUND: frame(ORIGIN, body.ground_rotation)}
    carrier: dict[str, Link] = {} if floating else {GROUND: Link("anchor", np.zeros(3))}
    links, joints = list(carrier.values()), []
    for joint in body.joints_from_ground:
        if joint is not floating and joint.parent not in carrier:
            continue
        parent = places[joint.parent]
        place = places[joint.child] = parent @ joint_frames(body, joint, rest)[-1]
        if joint is floating:
            link = Link(joint.child, place[:3, 3].copy())
            links.append(link)
        else:
            link, free = carrier[joint.parent], free_coordinates_of(body, joint)
            for coordinate in free:
                anchor, direction, shift = _fit_axis(body, joint, coordinate, rest)
                place[:3, 3] += parent[:3, :3] @ shift * (len(free) == 1)
                last, anchor = coordinate is free[-1], transform(parent, anchor)
                links.append(
                    Link(joint.child, place[:3, 3].copy()) if last else Link(f"{coordinate.name}_link", anchor)
                )
                joints.append(RigJoint(coordinate, link, links[-1], anchor, parent[:3, :3] @ direction))
                link = links[-1]
        link.bones[joint.child], carrier[joint.child] = frame(-link.origin, NO_ROTATION) @ place, link
    return Rig(body, links, joints, floating)


def root_frames(rig: Rig, poses: Array) -> Array:
    """The root link's frame in the world (..., 4, 4) at ``poses`` (..., C)."""
    if rig.floating is None:
        return np.broadcast_to(np.eye(4), (*poses.shape[:-1], 4, 4))
    bone = bone_frames(rig.body, poses)[..., rig.body.bone_index[rig.floating.child], :, :]
    return frame(ORIGIN, rig.body.ground_rotation) @ bone @ np.linalg.inv(rig.links[0].bones[rig.floating.child])


def place_root(rig: Rig, poses: Array, frames: Array) -> None:
    """Set the root's coordinates in ``poses`` (T, ..., C) to put the root link at ``frames`` (T, ..., 4, 4).

    Angles run on through whole turns, without jumps in time.
    """
    if (joint := rig.floating) is None:
        return
    body, free = rig.body, free_coordinates_of(rig.body, joint)
    turns, slides = ([body.coordinate_index[each.name] for each in free if each.angular == kind] for kind in (1, 0))
    target = np.linalg.inv(frame(ORIGIN, body.ground_rotation)) @ frames @ rig.links[0].bones[joint.child]
    rest = body.default_pose
    rest[turns] = 0.0
    axes = np.array([_fit_axis(body, joint, body.coordinates[index], rest)[1] for index in turns])
    turned = target[..., :3, :3] @ joint_frames(body, joint, rest)[-1][:3, :3].T
    angles = Rotation.from_matrix(turned.reshape(-1, 3, 3)).as_davenport(axes, "intrinsic")
    poses[..., turns], poses[..., slides] = np.unwrap(angles.reshape(*poses.shape[:-1], 3), axis=0), 0.0
    start = joint_frames(body, joint, poses)[-1][..., :3, 3]
    steps = [joint_frames(body, joint, poses + np.eye(len(rest))[index])[-1][..., :3, 3] - start for index in slides]
    poses[..., slides] = np.linalg.solve(np.stack(steps, axis=-1), (target[..., :3, 3] - start)[..., None])[..., 0]
