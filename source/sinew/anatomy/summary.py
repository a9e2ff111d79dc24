"""A body in a few figures."""

from typing import Any

from sinew.anatomy.body import Body


def summarize(body: Body) -> dict[str, Any]:
    """Counts of a body's parts, its mass in kg, and what its import approximated."""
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
        "approximations": list(body.approximations),
    }
