"""The walker rebuilt in OpenSim from its USD, so that the benchmark needs no other file."""

from typing import Any

import numpy as np

from sinew.anatomy.body import GROUND, Body, Joint, Muscle, PathPoint
from sinew.anatomy.curve import Curve

CONTACT = (500_000.0, 1.0, 0.8, 0.8, 0.0)
"""gait14dof22musc's Hunt-Crossley stiffness, dissipation and frictions. The USD holds their linear equivalent."""
SLIP_SPEED = 0.1


def _function(opensim: Any, curve: Curve, offset: float = 0.0) -> Any:
    if curve.kind == "polynomial":
        return opensim.LinearFunction(curve.y[1], curve.y[0] + offset)
    spline = opensim.SimmSpline()
    for x, y in zip(curve.x, curve.y, strict=True):
        spline.addPoint(x, y + offset)
    return spline


def _joint(opensim: Any, joint: Joint, frames: dict[str, Any]) -> Any:
    place, none = opensim.Vec3(*joint.parent_position), opensim.Vec3(0)
    ends = (joint.name, frames[joint.parent], place, none, frames[joint.child], none, none)
    if not joint.axes:
        return opensim.WeldJoint(*ends)
    motion = opensim.SpatialTransform()
    for first, kind in ((0, "rotation"), (3, "translation")):
        axes = [axis for axis in joint.axes if axis.kind == kind]
        spare = [tuple(row) for row in np.eye(3) if all(tuple(np.abs(axis.direction)) != tuple(row) for axis in axes)]
        for index, direction in enumerate([axis.direction for axis in axes] + spare):
            motion.updTransformAxis(first + index).setAxis(opensim.Vec3(*direction))
        for index, axis in enumerate(axes):
            motion.updTransformAxis(first + index).append_coordinates(axis.coordinate)
            motion.updTransformAxis(first + index).set_function(_function(opensim, axis.curve))
    return opensim.CustomJoint(*ends, motion)


def _point(opensim: Any, point: PathPoint, frames: dict[str, Any], coordinates: dict[str, Any]) -> Any:
    if point.motions:
        peer, motions = opensim.MovingPathPoint(), {motion.name: motion for motion in point.motions}
        for name, fixed in zip("xyz", point.position, strict=True):
            curve = motions[name].curve if name in motions else Curve(y=(0.0, 0.0))
            getattr(peer, f"set_{name}_location")(_function(opensim, curve, fixed))
            getattr(peer, f"set{name.upper()}Coordinate")(coordinates[point.motions[0].coordinate])
    else:
        peer = opensim.ConditionalPathPoint() if point.condition else opensim.PathPoint()
        peer.setLocation(opensim.Vec3(*point.position))
    if point.condition:
        peer.setCoordinate(coordinates[point.condition])
        peer.setRangeMin(point.range[0])
        peer.setRangeMax(point.range[1])
    peer.setName(point.name)
    peer.setParentFrame(frames[point.bone])
    return peer


def _muscle(opensim: Any, muscle: Muscle) -> Any:
    lengths = (muscle.optimal_fiber_length, muscle.tendon_slack_length)
    peer = opensim.Thelen2003Muscle(muscle.name, muscle.max_isometric_force, *lengths, muscle.pennation)
    properties = dict(zip(("KshapeActive", "KshapePassive", "Af", "Flen"), muscle.shape, strict=True)) | {
        "max_contraction_velocity": muscle.max_contraction_velocity,
        "activation_time_constant": muscle.activation_time,
        "deactivation_time_constant": muscle.deactivation_time,
        "FmaxTendonStrain": muscle.tendon_strain,
        "FmaxMuscleStrain": muscle.passive_strain,
    }
    for name, value in properties.items():
        getattr(peer, f"set_{name}")(value)
    return peer


def opensim_walker(opensim: Any, body: Body) -> Any:
    """An OpenSim model of the walker, or of a body that uses no more of the format than it does."""
    model, coordinates = opensim.Model(), {}
    frames = {GROUND: model.getGround()}
    for bone in body.bones:
        center, inertia = opensim.Vec3(*bone.center_of_mass), opensim.Inertia(*bone.inertia)
        frames[bone.name] = opensim.Body(bone.name, bone.mass, center, inertia)
        model.addBody(frames[bone.name])
    for joint in body.joints:
        model.addJoint(peer := _joint(opensim, joint, frames))
        for index in range(peer.numCoordinates()):
            coordinate = peer.upd_coordinates(index)
            own = body.coordinates[body.coordinate_index[coordinate.getName()]]
            coordinate.setDefaultValue(own.default)
            coordinate.setDefaultLocked(own.locked)
            coordinates[own.name] = coordinate
    for muscle in body.muscles:
        peer = _muscle(opensim, muscle)
        for point in muscle.points:
            peer.updGeometryPath().updPathPointSet().adoptAndAppend(made := _point(opensim, point, frames, coordinates))
            made.thisown = False
        model.addForce(peer)
    for limit in body.limits:
        (low, high), transition = np.degrees(limit.range), np.degrees(limit.transition)
        lower, upper, damping = np.radians([limit.lower_stiffness, limit.upper_stiffness, limit.damping])
        model.addForce(opensim.CoordinateLimitForce(limit.coordinate, high, upper, low, lower, damping, transition))
    floor = opensim.ContactHalfSpace(opensim.Vec3(0), opensim.Vec3(0, 0, -np.pi / 2), frames[GROUND], "floor")
    model.addContactGeometry(floor)
    for bone in (bone for bone in body.bones if bone.contacts):
        force = opensim.HuntCrossleyForce()
        force.addGeometry("floor")
        for contact in bone.contacts:
            place = opensim.Vec3(*contact.position)
            model.addContactGeometry(opensim.ContactSphere(contact.size[0], place, frames[bone.name], contact.name))
            force.addGeometry(contact.name)
        names = ("Stiffness", "Dissipation", "StaticFriction", "DynamicFriction", "ViscousFriction")
        for name, value in zip(names, CONTACT, strict=True):
            getattr(force, f"set{name}")(value)
        force.setTransitionVelocity(SLIP_SPEED)
        model.addForce(force)
    model.finalizeConnections()
    return model
