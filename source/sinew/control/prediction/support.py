"""What a model that was made for analysis lacks to stand in a forward simulation.

Such models leave the arms and the back to ideal motors, and the toes and the knee's stop to the recorded motion. Here
nothing but muscles may do work, so passive parts take their place.
"""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.layers import write_layer
from sinew.anatomy.library import body_path, load_body
from sinew.anatomy.limbs import leg_joints
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.sides import feet
from sinew.cache import cached
from sinew.files import cache_folder
from sinew.muscle.paths import path_geometry

TOE_STIFFNESS, TOE_DAMPING = 25.0 / 75, 0.5 / 75
"""In N m/rad and N m s/rad for each kilogram of the body. They are those of the toes of ``legs``."""
LEAST_ARM = 1e-3
"""A muscle with a smaller moment arm does not cross the joint, in metres."""


def supported(body: Body, purpose: str = "walk") -> tuple[Body, list[str]]:
    """The body with loose toes sprung, knees stopped at their range, and joints that nothing holds locked.

    Also returns a note for each kind of change. The joints of the legs' roles are never locked.
    """
    rig = build_rig(body)
    legs, toes = leg_joints(rig), {link for side in feet(rig) for link in side[1:]}
    crossed = (np.abs(path_geometry(body, body.default_pose[None])[1][0]) > LEAST_ARM).any(axis=0)
    coordinates, limited = list(body.coordinates), {limit.coordinate for limit in body.limits}
    knees = [legs.names[place] for place in legs.places("knee_angle")]
    changed: dict[str, list[str]] = {}
    for joint in rig.joints:
        at = body.coordinate_index[name := joint.coordinate.name]
        old = coordinates[at]
        if name in knees and not old.clamped and name not in limited:
            new, what = replace(old, clamped=True), "stop at the ends of their range"
        elif old.stiffness or name in legs.names or name not in body.free_coordinates:
            continue
        elif joint.child in toes:
            damping = max(old.damping, TOE_DAMPING * body.own_mass)
            new = replace(old, stiffness=TOE_STIFFNESS * body.own_mass, rest=old.default, damping=damping)
            what = "have a spring"
        elif not crossed[at] and joint.child in legs.above and joint.child is not legs.pelvis:
            new, what = replace(old, locked=True), "are locked, since no muscle crosses them"
        else:
            continue
        coordinates[at] = new
        changed.setdefault(what, []).append(name)
    notes = [f"For this {purpose} {', '.join(names)} {what}." for what, names in changed.items()]
    return replace(body, coordinates=tuple(coordinates)), notes


def supported_path(body: str | Path, purpose: str = "walk") -> tuple[str | Path, list[str]]:
    """The file of the :func:`supported` body, with all that it wears, and the notes. That is a layer in the cache."""
    changed, notes = supported(load_body(body), purpose)
    if not notes:
        return body, []
    source = body_path(body).resolve()
    name = hashlib.sha256(bytes(source) + changed.digest.encode()).hexdigest()[:16]
    path = cache_folder("bodies") / f"supported-{name}.usdc"
    cached(path, lambda scratch: write_layer(source, changed, scratch, relative=False))
    return path, notes
