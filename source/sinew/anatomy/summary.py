"""A body in a few figures."""

import math
from typing import Any

from sinew.anatomy.body import Body, Coordinate
from sinew.anatomy.scaling import height_of


def summarize(body: Body) -> dict[str, Any]:
    """Counts of a body's parts, its mass (kg) and height (m), and what its import approximated."""
    return {
        "name": body.name,
        "bones": len(body.bones),
        "joints": len(body.joints),
        "coordinates": len(body.coordinates),
        "degrees_of_freedom": len(body.free_coordinates),
        "muscles": len(body.muscles),
        "ligaments": len(body.ligaments),
        "wrap_surfaces": len(body.surfaces),
        "contact_shapes": sum(len(bone.contacts) for bone in body.bones),
        "markers": len(body.markers),
        "meshes": sum(len(bone.meshes) for bone in body.bones),
        "mass": body.mass,
        "height": height_of(body) or None,
        "approximations": list(body.approximations),
    }


def markers_by_bone(body: Body) -> dict[str, list[str]]:
    """The names of the markers on each bone that has some."""
    names: dict[str, list[str]] = {}
    for marker in body.markers:
        names.setdefault(marker.bone, []).append(marker.name)
    return names


def list_parts(body: Body) -> dict[str, dict[str, str]]:
    """A line on each bone, coordinate, muscle and marker."""
    joints = {joint.child: joint for joint in body.joints}
    return {
        "bones": {
            bone.name: f"{bone.mass:.3g} kg, on {joints[bone.name].parent} by {joints[bone.name].name}"
            for bone in body.bones
        },
        "coordinates": {coordinate.name: _motion(coordinate) for coordinate in body.coordinates},
        "muscles": {
            muscle.name: f"{muscle.model}, {muscle.max_isometric_force:.0f} N, "
            f"fibre {muscle.optimal_fiber_length * 1e3:.0f} mm, {muscle.points[0].bone} to {muscle.points[-1].bone}"
            for muscle in body.muscles
        },
        "markers": {
            marker.name: f"on {marker.bone}, at {', '.join(f'{1e3 * each:.0f}' for each in marker.position)} mm"
            for marker in body.markers
        },
    }


def _motion(coordinate: Coordinate) -> str:
    factor, unit = (180 / math.pi, "degrees") if coordinate.angular else (1.0, "m")
    if coordinate.driver:
        return f"follows {coordinate.driver}"
    if coordinate.locked:
        return f"locked at {coordinate.default * factor:.4g} {unit}"
    return f"{coordinate.range[0] * factor:.4g} to {coordinate.range[1] * factor:.4g} {unit}"
