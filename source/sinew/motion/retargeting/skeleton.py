"""A body as the simulation hinges it, placed at many poses at once, in the world where z is up."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import NO_ROTATION, ORIGIN, Axis, Body, Bone, Joint
from sinew.anatomy.curve import Curve
from sinew.anatomy.kinematics import Array, frame, position_and_rotation
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.rig.contact.segments import lineage
from sinew.anatomy.rig.gears import Gear
from sinew.motion.landmarks import SIDES, body_landmarks
from sinew.motion.linkage import Linkage

Indices = NDArray[np.int64]


class Skeleton:
    """The links of a floating body, moved by D ``coordinates``: the free ones, less those of the hands.

    A node is the frame that one of the N axes leaves. Links that cannot move against each other share one.
    """

    def __init__(self, body: Body) -> None:
        self.body, self.rig = body, build_rig(body)
        bones, lines = body_landmarks(body), lineage(self.rig)
        hands = {bones[role] for side in SIDES if (role := f"wrist_{side}") in bones}
        wrists = {joint.child for joint in body.joints if joint.child in hands and joint.axes}
        # A locked arm is one link with the trunk, whose joints are no fingers.
        arms = {bones.get(f"shoulder_{side}") for side in SIDES}
        palms = {link for link in self.rig.links if hands & {*link.bones} and not arms & {*link.bones}}
        ends = {joint.child for joint in self.rig.joints if palms & {*lines[joint.parent]}}
        held = {joint.coordinate.name for joint in self.rig.joints if joint.child in ends}
        held |= {axis.coordinate for joint in body.joints if joint.child in wrists for axis in joint.axes}
        hinged = self._hinged(held)
        count = len(self.rig.links)
        self.linkage = Linkage(hinged, np.arange(count), np.zeros((count, 4)))
        self.coordinates = [body.coordinates[body.coordinate_index[name]] for name in hinged.free_coordinates]
        self.columns = np.array([body.coordinate_index[each.name] for each in self.coordinates])
        self.links = dict(
            zip(self.rig.links, zip(self.linkage.nodes, self.linkage.placements, strict=True), strict=True)
        )

        self.above = np.eye(len(self.linkage.axes))
        for node, parent in enumerate(self.linkage.parents):
            self.above[node] += self.above[parent] * (parent >= 0)
        self.inertias = np.zeros((len(self.above), 4, 4))
        """Each node's second moments of mass about its origin, with the first moments and the mass last."""
        for link, (node, place) in self.links.items():
            mass, center, inertia = self.rig.mass_properties(link)
            moments = mass * np.outer([*center, 1.0], [*center, 1.0])
            moments[:3, :3] += np.trace(inertia) / 2 * np.eye(3) - inertia
            self.inertias[node] += place @ moments @ place.T
        self.mass = float(self.inertias[:, 3, 3].sum())

    def _hinged(self, held: set[str]) -> Body:
        """The rig as a body whose bones are its links."""
        rig, root = self.rig, self.rig.floating
        assert root is not None
        world = frame(ORIGIN, self.body.ground_rotation) @ frame(root.parent_position, root.parent_rotation)
        child = rig.links[0].bones[root.child] @ frame(root.child_position, root.child_rotation)
        ends = (tuple(part.tolist()) for place in (world, child) for part in position_and_rotation(place))
        joints = [Joint(root.name, root.parent, rig.links[0].name, *ends, axes=root.axes)]
        for each in rig.joints:
            gear, pin = each.gear or Gear(each.coordinate.name), each.pin
            line = Curve(y=(pin.scale * gear.offset, pin.scale * gear.ratio))
            axis = Axis(
                "", "rotation" if pin.angular else "translation", tuple(pin.direction), ORIGIN, gear.driver, line
            )
            near, far = (tuple(pin.anchor - link.origin) for link in (each.parent, each.child))
            joints.append(Joint("", each.parent.name, each.child.name, near, NO_ROTATION, far, NO_ROTATION, (axis,)))
        moving = {axis.coordinate for joint in joints for axis in joint.axes} - held
        coordinates = tuple(
            replace(each, locked=each.locked or each.name not in moving) for each in self.body.coordinates
        )
        return Body(
            "", bones=tuple(Bone(link.name) for link in rig.links), coordinates=coordinates, joints=tuple(joints)
        )

    def bone(self, name: str) -> tuple[int, Array]:
        """A bone's node, and its frame (4, 4) in that."""
        link = self.rig.link_of(name)
        return self.links[link][0], self.links[link][1] @ link.bones[name]

    def at(self, values: Array) -> "Placed":
        """With ``coordinates`` at ``values`` (T, D)."""
        poses = np.tile(self.body.default_pose, (len(values), 1))
        poses[:, self.columns] = values
        frames, screws = self.linkage.move(poses)
        return Placed(self, values, np.ascontiguousarray(frames[:-1].swapaxes(0, 1)), np.ascontiguousarray(screws))


@dataclass(frozen=True, eq=False)
class Placed:
    """A skeleton at T poses: its coordinates' ``values`` (T, D), nodes' ``frames`` (T, N, 4, 4) and ``screws``."""

    skeleton: Skeleton
    values: Array
    frames: Array
    screws: Array

    def points(self, nodes: Indices, local: Array) -> Array:
        """Points (x, y, z, 1) or directions (x, y, z, 0), given as ``local`` (K, 4) in ``nodes`` (K,), (T, K, 3)."""
        return np.matvec(self.frames[:, nodes, :3], local)

    def twists(self, nodes: Indices) -> Array:
        """How ``nodes`` (K,) turn, and move at the origin, with each coordinate, (T, K, 6, D)."""
        gather = self.skeleton.above[nodes].T[..., None] * self.skeleton.linkage.gather[:, None]
        twists = self.screws.reshape(-1, len(gather)) @ gather.reshape(len(gather), -1)
        return twists.reshape(len(self.frames), 6, len(nodes), -1).swapaxes(1, 2)

    def slopes(self, nodes: Indices, places: Array, sizes: Array | float = 1.0) -> Array:
        """How ``places`` (T, K, 3) move with each coordinate, (T, K, 3, D). ``sizes`` (K,) are 0 for directions."""
        carry = np.empty((*places.shape, 6))
        carry[..., :3], carry[..., 3:] = -skew(places), np.multiply.outer(sizes, np.eye(3))
        return carry @ self.twists(nodes)


def skew(vectors: Array) -> Array:
    """The matrices (..., 3, 3) that take the cross product with ``vectors`` (..., 3) from the left."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., [2, 0, 1], [1, 2, 0]], matrices[..., [1, 2, 0], [2, 0, 1]] = vectors, -vectors
    return matrices
