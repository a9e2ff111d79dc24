"""What a trial asks of a body: where its joints should be, when its feet stand, and how closely to keep to each."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from sinew.anatomy.kinematics import Array
from sinew.motion.axes import anatomical_axes
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.landmarks import ROLES, SIDES, body_landmarks, joint_center, landmark_places
from sinew.motion.retargeting.balance import centers_of_mass, needed_wrenches
from sinew.motion.retargeting.footing import find_footing
from sinew.motion.retargeting.skeleton import Indices, Placed, Skeleton
from sinew.motion.retargeting.soles import TOE, Flags, Soles
from sinew.motion.signals import resample, smooth
from sinew.motion.trial import Trial

RATE = 60.0
"""Frames a second."""
_JOINT, _ATTITUDE, _UNMEASURED = 0.02, 0.2, 0.4
"""The misses that cost 1: of a joint's place in metres, and in radians of a bone's attitude and of an angle."""
_SWING = 0.02
"""What is kept under a foot in mid-swing, in metres."""
_SETTLING, _FIRMEST = np.array([2.0, 3.0]), np.array([1.0, 6.0])
"""The frames over which a foot that lands or lifts is pinned, to the floor's height and to its place; and how much
firmer that gets. Slips add up, so they must be smaller."""


class Trust(NamedTuple):
    """How closely to keep to a kind of recording.

    Args:
        angle: The change of a measured angle that costs 1, in radians.
        force: The same of the ground's force, in body weights, once the recording's is filtered at ``cutoff`` Hz.
        roll: The same for the higher edge of a sole, in metres.
        margin: How far inside its stops a joint stays, in radians.
    """

    angle: float
    force: float
    cutoff: float
    roll: float
    margin: float


MEASURED, ANIMATED = Trust(0.012, 0.03, 8.0, 0.05, 0.01), Trust(_UNMEASURED, 0.06, 5.0, 0.005, 0.035)


class Frames(NamedTuple):
    """What T frames should stay near, in the world.

    Args:
        places: The goals' directions, and their points less the middle of the hips, (T, K, 3).
        pelvis: The middle of the hips, (T, 3).
        values: Of the skeleton's coordinates, (T, D).
        wrenches: The ground's, in body weights and metres, (T, 6).
        contacts: (T, 2, 2).
        pins: How firmly each heel and ball is held to the floor's height and to its place, (T, 2, 2, 2).
        clearances: Under each sphere of the soles, in metres, (T, S).
        held: The frames in which something other than the feet bears the body, (T,).
    """

    places: Array
    pelvis: Array
    values: Array
    wrenches: Array
    contacts: Flags
    pins: Array
    clearances: Array
    held: Flags

    def cut(self, frames: slice) -> "Frames":
        """Some of them."""
        return Frames._make(each[frames] for each in self)


@dataclass(frozen=True, eq=False)
class Goals:
    """A trial at ``RATE``, on a level floor that is at rest.

    Args:
        poses: The trial's, (T, C).
        targets: Where the recording has its ``landmarks``, in the body's ground axes, (T, L, 3).
        nodes: Of K points and directions, the first two of which are the hips, (K,); ``local`` (K, 4) is in those.
        tolerances: The miss of each that costs 1, (K,), and the same ``leeway`` for each coordinate, (D,).
    """

    poses: Array
    landmarks: tuple[str, ...]
    targets: Array
    nodes: Indices
    local: Array
    tolerances: Array
    leeway: Array
    trust: Trust
    frames: Frames
    notes: list[str]


def goals_of(skeleton: Skeleton, soles: Soles, trial: Trial) -> Goals:
    """The goals for a trial of the skeleton's body."""
    body, animation = skeleton.body, trial.animation
    axes, bones, trust = anatomical_axes(body), body_landmarks(body), ANIMATED if animation else MEASURED
    times = trial.times[0] + np.arange(int(np.ptp(trial.times) * RATE + 0.1) + 1) / RATE

    def sampled(values: Array) -> Array:
        return resample(trial.times, smooth(trial.times, values, RATE / 4)[0], times)

    angular = np.array([each.angular for each in body.coordinates])
    poses = sampled(np.where(angular, np.unwrap(trial.poses, axis=0), trial.poses))
    names = tuple(animation.joints if animation else (role for role in ROLES if role in bones))
    if animation:
        targets = resample(trial.times, np.stack([*animation.joints.values()], axis=1), times)
    else:
        targets = landmark_places(body, names, poses)
    points = targets @ axes
    attitudes = {bone: axes.T @ sampled(each) for bone, each in animation.attitudes.items()} if animation else {}
    placed = skeleton.at(poses[:, skeleton.columns])
    centers = centers_of_mass(placed)
    feet = _with_recorded_feet(placed, dict(zip(names, points.swapaxes(0, 1), strict=True)), attitudes)
    shifts, contacts, held, notes = find_footing(times, soles, feet, centers)

    nodes = [skeleton.bone(bones[name])[0] for name in names]
    local = [skeleton.bone(bones[name])[1] @ [*joint_center(body, bones[name]), 1.0] for name in names]
    pelvis = points[:, :2].mean(axis=1)
    for node, place in map(skeleton.bone, attitudes):
        nodes, local = [*nodes, node, node, node], [*local, *place.T[:3]]
    wanted = np.concatenate([points - pelvis[:, None], *(each.mT for each in attitudes.values())], axis=1)

    roots, values = root_coordinates(body), placed.values.copy()
    slides = np.array([each.name in roots and not each.angular for each in skeleton.coordinates])
    values[:, slides] += np.linalg.solve(placed.twists(np.array(nodes[:1]))[:, 0, 3:][..., slides], shifts[..., None])[
        ..., 0
    ]
    toes = skeleton.linkage.gather[soles.nodes[soles.part == TOE]].any(axis=0) & (np.ptp(values, axis=0) < 1e-6)
    leeway = np.where(slides, np.inf, np.where(toes, _UNMEASURED, trust.angle))

    standing = contacts.any(axis=2)
    wrenches = needed_wrenches(skeleton.at(smooth(times, values, trust.cutoff)[0]), 1 / RATE)[0]
    wrenches = smooth(times, np.pad(wrenches, ((1, 1), (0, 0)), mode="edge"), 1.5 * trust.cutoff)[0]
    wrenches *= (held | standing.any(axis=1))[:, None]
    pins = np.minimum((frames_inside(contacts)[:, None] / _SETTLING[:, None, None]) ** 2, _FIRMEST[:, None, None])
    clearances = _SWING * ((frames_inside(~standing)[:, soles.side] / RATE - 0.02) / 0.1).clip(0, 1)
    frames = Frames(wanted, pelvis + shifts, values, wrenches, contacts, pins, clearances, held)
    rows = np.array(nodes), np.array(local), np.where(np.array(local)[:, 3], _JOINT, _ATTITUDE)
    return Goals(poses, names, targets + (shifts @ axes.T)[:, None], *rows, leeway, trust, frames, notes)


def _with_recorded_feet(placed: Placed, joints: dict[str, Array], attitudes: dict[str, Array]) -> Placed:
    """With the feet where an animation has them, which the body's ranges may not allow."""
    skeleton, frames = placed.skeleton, placed.frames.copy()
    bones, rest = (
        body_landmarks(skeleton.body),
        skeleton.at(skeleton.body.default_pose[None, skeleton.columns]).frames[0],
    )
    for side in SIDES:
        if (foot := bones[f"foot_{side}"]) in attitudes:
            (node, place), (above, talus) = skeleton.bone(foot), skeleton.bone(bones[f"ankle_{side}"])
            ankle = rest[above] @ talus @ [*joint_center(skeleton.body, bones[f"ankle_{side}"]), 1.0]
            frames[:, node, :3, :3] = turns = attitudes[foot] @ place[:3, :3].T
            frames[:, node, :3, 3] = joints[f"ankle_{side}"] - turns @ np.linalg.solve(rest[node], ankle)[:3]
    return replace(placed, frames=frames)


def frames_inside(flags: Flags) -> Array:
    """How many frames lie between each of ``flags`` (T, ...) and the nearest that is false, if under a second."""
    inside = np.zeros(flags.shape)
    for _ in range(round(RATE)):
        inside += flags
        flags = scipy.ndimage.minimum_filter1d(flags, 3, axis=0, mode="nearest")
    return inside
