"""A shape for each link whose bones the body's own contact shapes leave bare."""

import functools

import numpy as np

from sinew.anatomy.body import WORN
from sinew.anatomy.kinematics import Array, transform
from sinew.anatomy.rig.articulation import Link, Rig, rig_frames
from sinew.anatomy.rig.contact.soles import foot_links
from sinew.anatomy.rig.contact.solids import Solid, directions

BARE = 0.0015
"""Bone that lies further than this outside every shape is bare, in metres."""
DENSITY, FIRM = 1050.0, 0.65
"""Of a limb, in kg/m^3, and the share of its radius that does not give way."""
SLENDER = 3.0
"""A segment this many times as long as it is thick gets a capsule, and any other a convex hull."""
INSTEP = 0.045
"""A foot's bones get a shape only above this height over their lowest point, which leaves the ground to the sole."""
TOES, TOE_TOPS = 0.06, 0.015
"""But the front of a foot is covered, for so many metres, from this height. A prone body lies on it."""
SKIN = 0.005
"""A hull lies this far outside its bones, in metres."""
LEAST_MASS = 0.05
"""A link with no meshes gets a shape if it has this many kilograms."""


def bone_points(rig: Rig, link: Link) -> Array:
    """The vertices (P, 3) of a link's bones, in its frame. What is worn collides only by its own shapes."""
    own = {name: place for name, place in link.bones.items() if not name.startswith(WORN)}
    bones = [(rig.body.bones[rig.body.bone_index[name]], place) for name, place in own.items()]
    return np.vstack(
        [np.zeros((0, 3)), *(transform(place, mesh.vertices) for bone, place in bones for mesh in bone.meshes)]
    )


def own_solids(rig: Rig, link: Link) -> list[Solid]:
    """The contact shapes that the body gives a link's bones, in its frame."""
    bones = [(rig.body.bones[rig.body.bone_index[name]], place) for name, place in link.bones.items()]
    return [Solid.of(shape, place) for bone, place in bones for shape in bone.contacts]


def default_frames(rig: Rig) -> dict[Link, Array]:
    """The frame (4, 4) in the world of each link that has bones, at the default pose."""
    bones = rig_frames(rig, rig.body.default_pose)
    return {link: bones[name] @ np.linalg.inv(place) for link in rig.links for name, place in link.bones.items()}


def lineage(rig: Rig) -> dict[Link, list[Link]]:
    """Each link's ancestors from the root, and last itself."""
    lines = {rig.links[0]: [rig.links[0]]}
    for joint in rig.joints:
        lines[joint.child] = [*lines[joint.parent], joint.child]
    return lines


def _flesh(mass: float, length: float) -> float:
    return FIRM * float(np.sqrt(mass / (DENSITY * np.pi * max(length, 1e-3))))


def _capsule(points: Array, mass: float) -> Solid | None:
    """The capsule round slender ``points`` (P, 3), or None if they are stout."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    axis = np.linalg.eigh(np.cov(points.T))[1][:, -1]
    along = (points - middle) @ axis
    across = points - middle - along[:, None] * axis
    centre = (across.min(axis=0) + across.max(axis=0)) / 2
    off = np.linalg.norm(across - centre, axis=1)
    if np.ptp(along) < 2 * SLENDER * off.max():
        return None
    radius = max(float(off.max()), _flesh(mass, np.ptp(along)))
    capped = np.sqrt(np.maximum(radius**2 - off**2, 0.0))
    return Solid(middle + centre + np.outer([(along + capped).min(), (along - capped).max()], axis), radius)


def _hull(points: Array) -> Solid:
    """A hull of few enough corners for PhysX on a GPU, swollen to make up for those that it leaves out."""
    ways = directions(60)
    corners = points[(points @ ways.T).argmax(axis=0)]
    return Solid(corners + ways * (SKIN + 1.2 * max(Solid(corners).outside(points).max(), 0.0)))


def _from_mass(rig: Rig, link: Link) -> Solid | None:
    """The capsule of a link that has nothing to draw: from its joint to as far beyond its centre of mass."""
    mass, center, _ = rig.mass_properties(link)
    if mass < LEAST_MASS or link.name.startswith(WORN):
        return None
    start = next((joint.pin.anchor - link.origin for joint in rig.joints if joint.child is link), center)
    length = 2 * float(np.linalg.norm(center - start))
    radius = min(_flesh(mass, length), FIRM * (3 * mass / (4 * np.pi * DENSITY)) ** (1 / 3))
    return Solid(center + np.outer([-1, 1], center - start) * max(1 - 2 * radius / max(length, 1e-6), 0.0), radius)


@functools.lru_cache(maxsize=4)
def fitted_solids(rig: Rig) -> dict[Link, Solid]:
    """The shape of each link that needs one, in its frame.

    A small bone that is inside a shape of its own limb, as a vertebra is, needs none. Nor does a segment of a fixed
    body that starts under the floor, which was not made to stand on one.
    """
    frames, lines, fitted = default_frames(rig), lineage(rig), {}
    feet = {link for side in foot_links(rig) for link in side}
    own = {link: [each.moved(place) for each in own_solids(rig, link)] for link, place in frames.items()}
    lowest = np.vstack([np.zeros((0, 3)), *(bone_points(rig, link) + link.origin for link in feet)])
    sole, front = lowest[:, 2].min(initial=np.inf), lowest[:, 0].max(initial=-np.inf)
    for link, place in frames.items():
        points = bare = bone_points(rig, link)
        small = len(points) > 0 and np.ptp(points, axis=0).max() < 0.2
        covering = [each for each in frames if each is link or (small and (each in lines[link] or link in lines[each]))]
        for solid in (solid for each in covering for solid in own[each]):
            bare = bare[solid.outside(transform(place, bare)) > BARE]
        if link in feet:
            toes = points[points[:, 0] + link.origin[0] > front - TOES]
            toes[:, 2] = toes[:, 2].clip(min=sole + TOE_TOPS - link.origin[2])
            bare = np.vstack([bare[bare[:, 2] + link.origin[2] > sole + INSTEP], toes])
        if len(bare) > 3:
            whole = not own[link] and link not in feet
            solid = (whole and _capsule(points, rig.mass_properties(link)[0])) or _hull(bare)
        else:
            solid = None if len(points) or own[link] or link in feet else _from_mass(rig, link)
        if solid and (rig.floating or link is rig.links[0] or feet or solid.moved(place).reach[0] < 0):
            fitted[link] = solid
    return fitted


def contact_notes(rig: Rig) -> list[str]:
    """What is fitted, for the user."""
    fitted = fitted_solids(rig)
    kinds = {"a capsule": [], "a convex hull": []}
    for link, solid in fitted.items():
        kinds["a capsule" if len(solid.points) == 2 else "a convex hull"].append(next(iter(link.bones)))
    return [f"contact: added {kind} to {', '.join(names)}" for kind, names in kinds.items() if names]
