"""Which joint of a leg is which, found from where it lies and how it turns, whatever it is called."""

from dataclasses import dataclass

import numpy as np

from sinew.anatomy.body import GROUND
from sinew.anatomy.rig.articulation import Link, Rig, RigJoint
from sinew.anatomy.sides import feet
from sinew.errors import SinewError

ROLES = {
    "hip_flexion": ("hip", (0, -1, 0)),
    "hip_adduction": ("hip", (1, 0, 0)),
    "hip_rotation": ("hip", (0, 0, 1)),
    "knee_angle": ("knee", (0, -1, 0)),
    "ankle_angle": ("ankle", (0, -1, 0)),
    "subtalar_angle": ("ankle", (1, 0, 0)),
}
"""Each role's joint, and the world's axis about which it turns the right leg. The signs are those of gait2392."""
SAGITTAL_ROLES = ("hip_flexion", "knee_angle", "ankle_angle")


@dataclass(frozen=True)
class LegJoints:
    """The K roles that both legs have.

    Args:
        trunk: The heaviest link that is not in a leg. It is the pelvis where the back is rigid.
        above: The links that are not in a leg.
        names: The coordinates that play them: the right leg's and then the left's, 2 K in all.
        signs: What turns each coordinate into its role's angle, in which the two legs mirror each other.
        length: The hip's height above the ankle, in metres.
    """

    pelvis: Link
    trunk: Link
    above: set[Link]
    roles: list[str]
    names: list[str]
    signs: list[float]
    length: float

    def places(self, role: str) -> list[int]:
        """Where a role's right and left coordinate are in ``names``; nowhere if the body lacks it."""
        return [place for place, each in enumerate(self.roles * 2) if each == role]


def _chain(rig: Rig, top: Link, end: Link) -> list[RigJoint]:
    """The free hinges from ``top`` down to ``end``."""
    above, chain = {joint.child: joint for joint in rig.joints}, []
    while end is not top and end in above:
        chain.append(above[end])
        end = above[end].parent
    return [joint for joint in reversed(chain) if joint.coordinate.angular and not joint.gear]


def _cast(chain: list[RigJoint], mirror: tuple[int, int, int]) -> dict[str, tuple[RigJoint, float]]:
    """For each role, the hinge of one leg that is nearest its axis, and the sign between them."""
    heights = np.array([joint.pin.anchor[2] for joint in chain])
    shares = (heights - heights.min(initial=np.inf)) / max(np.ptp(heights) if chain else 0.0, 1e-6)
    places, cast = np.where(shares > 0.8, "hip", np.where(shares > 0.2, "knee", "ankle")), {}
    for role, (place, axis) in ROLES.items():
        along = (places == place) * [joint.pin.direction @ np.multiply(axis, mirror) for joint in chain]
        if np.abs(along).max(initial=0.0) > 0.6:
            best = int(np.abs(along).argmax())
            cast[role] = chain[best], float(np.sign(along[best]))
    return cast


def leg_joints(rig: Rig) -> LegJoints:
    """Find the joints between the pelvis and the feet of a body that stands along z and faces x."""
    ends = [links[0] for links in feet(rig)]
    pelvis = rig.link_of(next(joint for joint in rig.body.joints if joint.parent == GROUND and joint.axes).child)
    right, left = _cast(_chain(rig, pelvis, ends[0]), (1, 1, 1)), _cast(_chain(rig, pelvis, ends[1]), (-1, 1, -1))
    roles = [role for role in ROLES if role in right and role in left]
    for role in (role for role in SAGITTAL_ROLES if role not in roles):
        raise SinewError(f"{rig.body.name}: to walk, each leg needs a joint for {role.replace('_', ' ')}.")
    cast = [side[role] for side in (right, left) for role in roles]
    length = float(right["hip_flexion"][0].pin.anchor[2] - right["ankle_angle"][0].pin.anchor[2])
    names, above = [joint.coordinate.name for joint, _ in cast], {pelvis}
    for joint in rig.joints:
        if joint.parent in above and joint.coordinate.name not in names:
            above.add(joint.child)
    trunk = max((link for link in rig.links if link in above), key=lambda link: rig.mass_properties(link)[0])
    return LegJoints(pelvis, trunk, above, roles, names, [sign for _, sign in cast], length)
