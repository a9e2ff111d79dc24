"""The forces behind a motion, for all frames at once.

This is the recursive Newton-Euler algorithm (Featherstone 2008) in the ground's axes and about its origin. A twist
is an angular velocity and then a linear one; a wrench is a moment and then a force.
"""

import numpy as np

from sinew.anatomy.body import GRAVITY, GROUND, Body, Bone
from sinew.anatomy.curve import Curve
from sinew.anatomy.kinematics import Array, follow, joint_frames, transform
from sinew.motion.axes import anatomical_axes

Jet = tuple[Array, Array, Array]
"""A value, and its first and second derivatives in time."""


def inverse_dynamics(
    body: Body, poses: Array, speeds: Array, accelerations: Array, wrenches: Array | None = None
) -> Array:
    """The net moment (N m) or force (N) on each coordinate that produces a motion under gravity, (T, C).

    What a coupled coordinate needs is counted under its driver. The root's entries are the residuals.

    Args:
        poses: In radians and metres, (T, C); ``speeds`` and ``accelerations`` likewise.
        wrenches: What the world applies to each bone, (T, B, 6), as ``load_wrenches`` gives it.
    """
    return newton_euler(body, (poses, speeds, accelerations), wrenches)[0]


def newton_euler(body: Body, motion: Jet, wrenches: Array | None = None) -> tuple[Array, Array]:
    """:func:`inverse_dynamics`, and the force (T, B, 3) that each bone takes besides gravity and the world's."""
    poses, _, accelerations = motion
    count = len(poses)
    rising = np.tile([0.0, 0.0, 0.0, *GRAVITY * anatomical_axes(body)[:, 2]], (count, 1))
    states = {GROUND: (np.eye(4), np.zeros((count, 6)), rising)}
    needed, levers = {GROUND: np.zeros((count, 6))}, {}
    for joint in body.joints_from_ground:
        parent, twist, rate = states[joint.parent]
        places = [parent @ local for local in joint_frames(body, joint, poses)]
        levers[joint.child] = []
        for axis, place in zip(joint.axes, places, strict=False):
            if not axis.coordinate:
                continue
            direction = place[:, :3, :3] @ axis.direction
            if axis.kind == "translation":
                screw = np.hstack([np.zeros((count, 3)), direction])
            else:
                screw = np.hstack([direction, np.cross(transform(place, axis.pivot), direction)])
            _, speed, acceleration = _through(axis.curve, _jet(body, axis.coordinate, motion))
            rate = rate + screw * acceleration[:, None] + _cross_twist(twist, screw) * speed[:, None]
            twist = twist + screw * speed[:, None]
            value, slope, source = follow(body, axis.coordinate, poses)
            levers[joint.child].append((source, screw * (axis.curve(value, 1) * slope)[:, None]))
        states[joint.child] = places[-1], twist, rate
        index = body.bone_index[joint.child]
        needed[joint.child] = _inertial_wrench(body.bones[index], places[-1], twist, rate)
        if wrenches is not None:
            needed[joint.child] -= wrenches[:, index]

    forces = np.stack([needed.get(bone.name, needed[GROUND])[:, 3:] for bone in body.bones], axis=1)
    moments = accelerations * [0.0 if each.driver else each.armature for each in body.coordinates]
    for coordinate in body.coordinates:
        if coordinate.driver and coordinate.armature:
            _, slope, source = follow(body, coordinate.name, poses)
            jet = _jet(body, coordinate.name, motion)
            moments[:, source] += slope * coordinate.armature * jet[2]
    for joint in reversed(body.joints_from_ground):
        for source, lever in levers[joint.child]:
            moments[:, source] += np.einsum("ti,ti->t", lever, needed[joint.child])
        needed[joint.parent] += needed[joint.child]
    return moments, forces


def _through(curve: Curve, jet: Jet) -> Jet:
    value, speed, acceleration = jet
    slope = curve(value, 1)
    return curve(value), slope * speed, slope * acceleration + curve(value, 2) * speed**2


def _jet(body: Body, name: str, motion: Jet) -> Jet:
    index = body.coordinate_index[name]
    coordinate = body.coordinates[index]
    if coordinate.driver:
        return _through(coordinate.coupling, _jet(body, coordinate.driver, motion))
    return motion[0][:, index], motion[1][:, index], motion[2][:, index]


def _cross_twist(twist: Array, screw: Array) -> Array:
    """How fast a ``screw`` (T, 6) changes when a frame that moves with ``twist`` (T, 6) carries it."""
    spin, drift = twist[:, :3], twist[:, 3:]
    return np.hstack([np.cross(spin, screw[:, :3]), np.cross(spin, screw[:, 3:]) + np.cross(drift, screw[:, :3])])


def _inertial_wrench(bone: Bone, place: Array, twist: Array, rate: Array) -> Array:
    """The wrench (T, 6) that gives a bone at ``place`` (T, 4, 4) its ``twist`` and that twist's ``rate``."""
    spin, spin_rate, center = twist[:, :3], rate[:, :3], transform(place, bone.center_of_mass)
    velocity = twist[:, 3:] + np.cross(spin, center)
    force = bone.mass * (rate[:, 3:] + np.cross(spin_rate, center) + np.cross(spin, velocity))
    inertia = place[:, :3, :3] @ bone.inertia_matrix @ place[:, :3, :3].mT
    moment = np.matvec(inertia, spin_rate) + np.cross(spin, np.matvec(inertia, spin))
    return np.hstack([moment + np.cross(center, force), force])
