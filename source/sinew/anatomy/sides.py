"""Left and right: which part mirrors which, and which bones are the feet."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import bone_jacobians
from sinew.anatomy.rig.articulation import Link, Rig
from sinew.errors import SinewError

_OTHER = {"r": "l", "l": "r", "R": "L", "L": "R", "right": "left", "left": "right"}


def opposites(names: Sequence[str]) -> list[int]:
    """For each name, the place of its like on the other side (``soleus_l`` for ``soleus_r``), or else its own."""
    places = {name: place for place, name in enumerate(names)}
    swapped = ("".join(_OTHER.get(word, word) for word in re.split("(_)", name)) for name in names)
    return [places.get(name, place) for place, name in enumerate(swapped)]


def sides(names: Sequence[str]) -> list[str]:
    """For each name ``right`` or ``left``, or nothing if it has no like on the other side."""
    paired = [other != place for place, other in enumerate(opposites(names))]
    return [pair * ("left" if "l" in name.split("_") else "right") for name, pair in zip(names, paired, strict=True)]


def mirror_signs(body: Body, names: Sequence[str]) -> list[float]:
    """For each coordinate, the sign that its opposite's value takes in the mirror image of a pose."""
    turn = Rotation.from_quat(body.ground_rotation).as_matrix()
    motions = bone_jacobians(body, body.default_pose)[1].reshape(len(body.bones), -1, 2, 3) @ turn.T
    moved = {axis.coordinate: body.bone_index[joint.child] for joint in body.joints for axis in joint.axes}
    own = [motions[moved[name], body.coordinate_index[name]] for name in names]
    mirror = np.array([[-1, 1, -1], [1, -1, 1]])
    return [
        1.0 if np.sum(each * mirror * own[other]) >= 0 else -1.0
        for each, other in zip(own, opposites(names), strict=True)
    ]


def feet(rig: Rig) -> tuple[list[Link], list[Link]]:
    """The links of the right foot and of the left: those that have contact shapes and lie near the lowest."""
    bones = {bone.name: bone for bone in rig.body.bones}
    touching = [link for link in rig.links if any(bones[name].contacts for name in link.bones if name in bones)]
    lowest = min((link.origin[2] for link in touching), default=0.0)
    low = [link for link in touching if link.origin[2] < lowest + 0.15]
    right, left = [link for link in low if link.origin[1] < 0], [link for link in low if link.origin[1] > 0]
    if not right or not left:
        raise SinewError(f"{rig.body.name}: the body needs a left and a right foot, each with a contact shape.")
    return right, left
