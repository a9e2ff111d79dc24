"""Resizing a body, by the rules of OpenSim's Scale tool.

Whatever is fixed to a bone stretches with it. Fibres, tendons and ligaments keep their share of their path's length
at the default pose, and peak forces stay as they were.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import NO_ROTATION, Axis, Body, Bone, Joint, Quat, Skin
from sinew.anatomy.kinematics import Array, bone_frames, bone_jacobians, frame, transform
from sinew.anatomy.meshes import placed


def _times(vector: ArrayLike, factors: ArrayLike) -> Any:
    return tuple((np.asarray(vector, dtype=float) * factors).tolist())


def _along_axes(factors: Array, rotation: Quat) -> Array:
    """How much a bone's stretch (3,) lengthens each axis of a frame on it, (3,)."""
    return np.linalg.norm(factors[:, None] * Rotation.from_quat(rotation).as_matrix(), axis=0)


def _shape(part: Any, factors: Array) -> Any:
    """A contact shape or a wrap surface. What is round stays round."""
    x, y, z = _along_axes(factors, part.rotation)
    across = (x + y) / 2
    by_shape = {"sphere": (x + y + z) / 3, "box": (x, y, z), "ellipsoid": (x, y, z), "torus": across}
    size = _times(part.size, by_shape.get(part.shape, (across, z, 1.0)))
    return replace(part, position=_times(part.position, factors), size=size)


def _bone(bone: Bone, factors: Array) -> Bone:
    volume, inertia = float(factors.prod()), bone.inertia_matrix
    spread = (np.trace(inertia) / 2 * np.eye(3) - inertia) * np.outer(factors, factors) * volume
    inertia = np.trace(spread) * np.eye(3) - spread
    return replace(
        bone,
        mass=bone.mass * volume,
        center_of_mass=_times(bone.center_of_mass, factors),
        inertia=(*np.diag(inertia).clip(0).tolist(), *inertia[[0, 0, 1], [1, 2, 2]].tolist()),
        meshes=tuple(placed(mesh, np.eye(4), factors) for mesh in bone.meshes),
        contacts=tuple(_shape(contact, factors) for contact in bone.contacts),
    )


def _slide(axis: Axis, factors: Array, rotation: Quat = NO_ROTATION) -> Axis:
    factor = np.linalg.norm(Rotation.from_quat(rotation).apply(axis.direction) * factors)
    return replace(axis, curve=replace(axis.curve, y=_times(axis.curve.y, factor)))


def _joint(joint: Joint, parent: Array, child: Array, distances: set[str]) -> Joint:
    """A slide by a coordinate among ``distances`` keeps its meaning in metres; other slides stretch with the parent."""
    axes = []
    for axis in joint.axes:
        if axis.kind == "translation" and axis.coordinate not in distances:
            axis = _slide(axis, parent, joint.parent_rotation)
        axes.append(replace(axis, pivot=_times(axis.pivot, _along_axes(child, joint.child_rotation))))
    ends = _times(joint.parent_position, parent), _times(joint.child_position, child)
    return replace(joint, parent_position=ends[0], child_position=ends[1], axes=tuple(axes))


def _skin(skin: Skin, factors: Mapping[str, Array]) -> Skin:
    stretch = np.reshape([factors[bone] for bone in skin.bones], (-1, 3, 1))
    return replace(skin, binds=tuple((np.reshape(skin.binds, (-1, 3, 4)) * stretch).ravel().tolist()))


def stretch_bones(body: Body, factors: Mapping[str, Array]) -> Body:
    """The geometry alone."""
    surfaces = {surface.name: surface for surface in body.surfaces}
    distances = {each.name for each in body.coordinates if not each.angular and not each.driver}

    def fixed(part: Any) -> Any:
        return replace(part, position=_times(part.position, factors[part.bone]))

    def linking(part: Any) -> Any:
        return replace(fixed(part), other_position=_times(part.other_position, factors[part.other]))

    def wrap(part: Any) -> Any:
        surface = surfaces[part.surface]
        return replace(part, side=part.side and _times(part.side, _along_axes(factors[surface.bone], surface.rotation)))

    def path(part: Any) -> Any:
        points = [
            replace(fixed(point), motions=tuple(_slide(motion, factors[point.bone]) for motion in point.motions))
            for point in part.points
        ]
        return replace(part, points=tuple(points), wraps=tuple(map(wrap, part.wraps)))

    return replace(
        body,
        bones=tuple(
            bone if (factors[bone.name] == 1).all() else _bone(bone, factors[bone.name]) for bone in body.bones
        ),
        joints=tuple(_joint(joint, factors[joint.parent], factors[joint.child], distances) for joint in body.joints),
        muscles=tuple(map(path, body.muscles)),
        ligaments=tuple(map(path, body.ligaments)),
        surfaces=tuple(_shape(surface, factors[surface.bone]) for surface in body.surfaces),
        markers=tuple(map(fixed, body.markers)),
        bushings=tuple(map(linking, body.bushings)),
        loops=tuple(map(linking, body.loops)),
        skins=tuple(_skin(skin, factors) for skin in body.skins),
    )


def _up(body: Body) -> Array:
    return frame((0, 0, 0), body.ground_rotation)[2, :3]


def _heights(body: Body) -> Array:
    """The heights above the ground of the bones' vertices at the default pose."""
    places = zip(body.bones, bone_frames(body, body.default_pose), strict=True)
    heights = (transform(at, mesh.vertices) @ _up(body) for bone, at in places for mesh in bone.meshes)
    return np.concatenate([[], *heights])


def height_of(body: Body) -> float:
    """From the lowest point of the bones to the highest, at the default pose, in metres; 0 if none is drawn."""
    heights = _heights(body)
    return float(np.ptp(heights)) if len(heights) else 0.0


def lowest_point(body: Body) -> float:
    """The height of the lowest contact sphere, or else of the lowest bone."""
    frames = bone_frames(body, body.default_pose)
    soles = [
        transform(place, contact.position) @ _up(body) - contact.size[0]
        for bone, place in zip(body.bones, frames, strict=True)
        for contact in bone.contacts
        if contact.shape == "sphere"
    ]
    return float(min(soles) if soles else min([*_heights(body), *(frames[:, :3, 3] @ _up(body))]))


def standing_on(body: Body, floor: float) -> Body:
    """The body with the coordinate that lifts all of it, if there is one, set to put its lowest point at ``floor``."""
    motions = bone_jacobians(body, body.default_pose)[1]
    for index, coordinate in enumerate(body.coordinates):
        if np.allclose(motions[:, index], [0, 0, 0, *_up(body)], atol=1e-3):
            default = coordinate.default + floor - lowest_point(body)
            reach = min(coordinate.range[0], default), max(coordinate.range[1], default)
            raised = replace(coordinate, default=default, range=reach)
            return replace(body, coordinates=(*body.coordinates[:index], raised, *body.coordinates[index + 1 :]))
    return body


def with_mass(body: Body, mass: float) -> Body:
    """The body with every bone made denser or lighter alike, to weigh ``mass`` kg."""
    return with_masses(body, [bone.mass for bone in body.bones], mass)


def with_masses(body: Body, shares: Sequence[float], mass: float) -> Body:
    """The body with ``mass`` kg divided among its bones in the proportions ``shares``, each keeping its shape."""
    unit = mass / (sum(shares) or 1.0)
    bones = (
        replace(bone, mass=share * unit, inertia=_times(bone.inertia, (share / bone.mass if bone.mass else 1) * unit))
        for bone, share in zip(body.bones, shares, strict=True)
    )
    return replace(body, bones=tuple(bones))
