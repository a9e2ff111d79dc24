"""The inertia that an articulation's joints feel, and the way of chaining its gears that suits a solver."""

import numpy as np

from sinew.anatomy.kinematics import Array, mass_matrix, with_couplings
from sinew.anatomy.rig.articulation import Rig
from sinew.anatomy.rig.gears import Gear

# About what a joint's damping and muscles add as armature in a simulation, in kg m^2.
_USUAL_ARMATURE = 0.005


def joint_inertia(rig: Rig, pose: Array) -> Array:
    """The mass matrix (J, J) of the rig's joints' coordinates, geared or not, while a floating root gives way."""
    body = rig.uncoupled
    joints = [body.coordinate_index[joint.coordinate.name] for joint in rig.joints]
    others = [index for name in body.free_coordinates if (index := body.coordinate_index[name]) not in joints]
    mass = mass_matrix(body, with_couplings(rig.body, pose))
    cross = mass[np.ix_(joints, others)]
    return mass[np.ix_(joints, joints)] - cross @ np.linalg.pinv(mass[np.ix_(others, others)]) @ cross.T


def gear_ratios(rig: Rig) -> tuple[list[str], Array]:
    """The rig's F degrees of freedom, and how far each joint's coordinate moves with each, (J, F)."""
    free = [joint.coordinate.name for joint in rig.joints if not joint.gear]
    ratios = np.zeros((len(rig.joints), len(free)))
    for row, joint in zip(ratios, rig.joints, strict=True):
        gear = joint.gear or Gear(joint.coordinate.name)
        row[free.index(gear.driver)] = gear.ratio
    return free, ratios


def chained_gears(rig: Rig) -> dict[str, Gear]:
    """The rig's gears, each against whichever joint of its group is best, in the joints' own units.

    PhysX solves gears one at a time, which barely restrains a heavy motion that several gears share with light
    ones. So each group is tied by the tree that takes the heaviest pairs first (Prim's algorithm).
    """
    if not any(joint.gear for joint in rig.joints):
        return {}
    mobility = np.linalg.inv(joint_inertia(rig, rig.body.default_pose) + _USUAL_ARMATURE * np.eye(len(rig.joints)))
    offsets = [joint.pin.scale * joint.gear.offset if joint.gear else 0.0 for joint in rig.joints]
    gears = {}
    for ratios in gear_ratios(rig)[1].T:
        group = np.flatnonzero(ratios)
        each = mobility[np.ix_(group, group)] / np.outer(ratios[group], ratios[group])
        give = each.diagonal()[:, None] + each.diagonal() - 2 * each
        tied = np.array([rig.joints[index].gear is None for index in group])
        while not tied.all():
            new, old = divmod(int(np.where(np.outer(~tied, tied), give, np.inf).argmin()), len(group))
            follower, leader = rig.joints[group[new]], rig.joints[group[old]]
            ratio = ratios[group[new]] * follower.pin.scale / (ratios[group[old]] * leader.pin.scale)
            offset = offsets[group[new]] - ratio * offsets[group[old]]
            gears[follower.coordinate.name], tied[new] = Gear(leader.coordinate.name, float(ratio), float(offset)), True
    return gears
