"""Which coupled coordinates become joints of the articulation, and what the others pass on to their drivers.

One that carries real weight, as in a spine or a shoulder, is a joint geared to its driver. One that carries next
to none, such as a kneecap's, stays at rest, and one that bends its own driver's joint is fitted along with it.
"""

from dataclasses import dataclass, replace

import numpy as np

from sinew.anatomy.body import GROUND, Body, Coordinate, Joint
from sinew.anatomy.kinematics import Array, follow

LEAST_CARRIED = 0.005
"""The share of the body's mass that a coupled coordinate must move to be worth a joint."""


@dataclass(frozen=True)
class Gear:
    """Holds a coordinate at ``offset`` plus ``ratio`` times the coordinate ``driver``."""

    driver: str
    ratio: float = 1.0
    offset: float = 0.0


def subtrees(body: Body) -> dict[str, list[Joint]]:
    """For each bone, its own joint and all those below it."""
    below = {joint.child: [joint] for joint in body.joints}
    for joint in reversed(body.joints_from_ground):
        if joint.parent != GROUND:
            below[joint.parent] += below[joint.child]
    return below


def _sweeps(body: Body) -> dict[Coordinate, tuple[Coordinate, Array, Array, Array]]:
    """For each coupled coordinate that moves: its free driver, values across that one's range, its own, its slopes."""
    sweeps = {}
    for coordinate in body.coordinates:
        source = follow(body, coordinate.name, body.default_pose)[2] if coordinate.driver else -1
        if source >= 0 and not (driver := body.coordinates[source]).locked:
            poses = np.tile(body.default_pose, (21, 1))
            low, high = np.clip(driver.range, -2 * np.pi, 2 * np.pi)
            poses[:, source] = np.linspace(low, high, 21)
            sweeps[coordinate] = (driver, poses[:, source], *follow(body, coordinate.name, poses)[:2])
    return sweeps


def uncouple(body: Body, floating: Joint | None) -> tuple[Body, dict[str, Gear]]:
    """The body with its geared coordinates set free, and the gear of each.

    Drivers take on the armature and damping of their other followers, by the mean square of the slope.
    """
    below, free = subtrees(body), set(body.free_coordinates)
    homes = {axis.coordinate: joint for joint in body.joints for axis in joint.axes if not axis.curve.is_constant}
    coordinates, gears = {coordinate.name: coordinate for coordinate in body.coordinates}, {}

    def matters(joint: Joint) -> bool:
        bones = [body.bones[body.bone_index[each.child]] for each in below[joint.child]]
        heavy = sum(bone.mass for bone in bones) > LEAST_CARRIED * body.mass or any(bone.contacts for bone in bones)
        return heavy or any(axis.coordinate in free for each in below[joint.child] for axis in each.axes)

    for follower, (driver, inputs, values, slopes) in _sweeps(body).items():
        home, drivers_home = homes.get(follower.name, floating), homes.get(driver.name, floating)
        offset, ratio = np.linalg.lstsq(np.vander(inputs, 2, increasing=True), values)[0].tolist()
        bends_own_joint = home is drivers_home and np.abs(offset + ratio * inputs - values).max() > 1e-4
        gearable = floating not in (home, drivers_home) and follower.angular == driver.angular and abs(ratio) > 1e-6
        if home and gearable and not bends_own_joint and matters(home):
            low, high = sorted(offset + ratio * end for end in inputs[[0, -1]].tolist())
            freed = replace(follower, driver="", locked=False, clamped=driver.clamped, range=(low, high))
            coordinates[follower.name], gears[follower.name] = freed, Gear(driver.name, ratio, offset)
        else:
            share, host = float(np.mean(slopes**2)), coordinates[driver.name]
            armature, damping = host.armature + share * follower.armature, host.damping + share * follower.damping
            coordinates[driver.name] = replace(host, armature=armature, damping=damping)
            coordinates[follower.name] = replace(follower, armature=0.0, damping=0.0)
    return replace(body, coordinates=tuple(coordinates.values())), gears
