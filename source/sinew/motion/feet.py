"""A body's feet, and the ground's force on each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.motion.axes import anatomical_axes
from sinew.motion.io.loads import CONTACT_FORCE, FOOT, Load

_ANKLE_HEIGHT = 0.15


@dataclass(frozen=True)
class Foot:
    """Places in a body's bones: that of the ``heel``, and those of all the foot's ``bones``."""

    heel: int
    bones: list[int]

    def ends(self, body: Body, frames: Array) -> tuple[Array, Array]:
        """The heel and the forefoot, each (T, 3), given the bones' ``frames`` (T, B, 4, 4)."""
        heel, last = frames[:, self.heel], self.bones[-1]
        ahead = transform(heel, 2 * np.array(body.bones[self.heel].center_of_mass))
        return heel[:, :3, 3], ahead if last == self.heel else frames[:, last, :3, 3]


def find_feet(body: Body) -> list[Foot]:
    """The right and the left foot, by their names or else as the lowest bones with contact shapes; or none."""
    places = bone_frames(body, body.default_pose)[:, :3, 3] @ anatomical_axes(body)
    own = [body.bone_index[joint.child] for joint in body.joints_from_ground if joint.child not in body.worn]
    heels = [at for at in own if FOOT.search(body.bones[at].name)]
    if not heels:
        lowest = places[own, 2].min(initial=np.inf)
        heels = [at for at in own if body.bones[at].contacts and places[at, 2] < lowest + _ANKLE_HEIGHT]
    middle, feet = places[heels, 1].sum() / max(len(heels), 1), []
    for way in (-1, 1):
        for heel in [at for at in heels if way * (places[at, 1] - middle) > 0.01][:1]:
            names = [body.bones[heel].name]
            for joint in body.joints_from_ground:
                names += [joint.child] * (joint.parent in names)
            # The heel bone hangs from a talus, which a simulation may sense in its place.
            talus = [each.parent for each in body.joints if each.child == names[0] and "talus" in each.parent.lower()]
            names = [*talus, *sorted(names, key=lambda name: name not in body.worn)]
            feet.append(Foot(heel, [body.bone_index[name] for name in names]))
    return feet if len(feet) == 2 else []


def ground_reactions(body: Body, loads: Sequence[Load], wrenches: Array, frames: Array) -> Array | None:
    """The force, centre of pressure and free torque on the right and left foot, (T, 2, 9); None if they bear none.

    Args:
        wrenches: What ``loads`` apply to each bone, (T, B, 6), with the bones at ``frames`` (T, B, 4, 4).
    """
    feet, up = find_feet(body), anatomical_axes(body)[:, 2]
    if not any(wrenches[:, foot.bones].any() for foot in feet):
        return None
    moment, force = np.split(np.stack([wrenches[:, foot.bones].sum(axis=1) for foot in feet], axis=1), 2, axis=2)
    heels = frames[..., :3, 3][:, [foot.heel for foot in feet]]
    plates = [(each.point @ up, np.abs(each.force @ up)) for each in loads if each.point_frame not in body.bone_index]
    borne = sum(weights.sum() for _, weights in plates)
    floor = sum(heights @ weights for heights, weights in plates) / borne if borne else (heels @ up).min()
    normal = (force @ up)[..., None]
    pressed = (np.cross(up, moment) + floor * force) / np.maximum(normal, CONTACT_FORCE)
    point = np.where(normal > CONTACT_FORCE, pressed, heels + (floor - heels @ up)[..., None] * up)
    return np.concatenate([force, point, moment - np.cross(point, force)], axis=2)
