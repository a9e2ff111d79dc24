"""A recorded motion as a reference that a body can follow, and the rule by which following it is judged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_frames, transform, with_couplings
from sinew.anatomy.rig.articulation import build_rig
from sinew.errors import SinewError
from sinew.motion.axes import anatomical_axes
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.landmarks import ROLES, body_landmarks, joint_center
from sinew.motion.retargeting.adjustment import RATE, Figure, Goals, adjust, figure_of, inner_ranges
from sinew.motion.retargeting.balance import centers_of_mass
from sinew.motion.retargeting.footing import belt_velocity, find_contacts, floor_heights
from sinew.motion.signals import resample, smooth
from sinew.motion.trial import Trial

MAX_JOINT_ERROR, MAX_PELVIS_ERROR = 0.3, 0.5
"""In metres. A clip has failed once the mean error of the joints relative to the pelvis passes the first, or the
pelvis strays by the second. The rule is MuscleMimic's."""
SHORTEST = 0.2
"""The seconds that a motion must last."""


@dataclass(frozen=True, eq=False)
class Reference:
    """T frames for a body to follow. Places are in metres and its ground's axes, with the floor at height 0.

    Args:
        times: Seconds, evenly spaced from 0, (T,).
        poses: Radians and metres, smooth and unwrapped, (T, C).
        contacts: Whether the left and right foot have their heel and their forefoot on the floor, (T, 2, 2).
        landmarks: The names of L joints, which start with ``hip_l`` and ``hip_r``.
        targets: Where those are in the recording, scaled to the body but not adjusted, (T, L, 3).
        pelvis: The middle of its hips, (T, 3).
        notes: What was assumed or changed, as sentences for the user.
    """

    times: Array
    poses: Array
    contacts: NDArray[np.bool_]
    landmarks: tuple[str, ...]
    targets: Array
    pelvis: Array
    notes: tuple[str, ...] = ()


def landmark_places(body: Body, landmarks: Sequence[str], poses: Array) -> Array:
    """Where joints such as ``knee_l`` are at ``poses`` (..., C), in the body's ground axes, (..., L, 3)."""
    bones = [body_landmarks(body)[name] for name in landmarks] if landmarks else []
    frames = bone_frames(body, poses)[..., [body.bone_index[bone] for bone in bones], :, :]
    return transform(frames, [joint_center(body, bone) for bone in bones])


def tracking_errors(places: Array, targets: Array) -> tuple[Array, Array]:
    """The mean error of the joints relative to the pelvis, and the pelvis's own, in metres, each (...).

    Args:
        places: A reference's landmarks, (..., L, 3), and their ``targets``.
    """
    misses = places - targets
    strayed = misses[..., :2, :].mean(axis=-2, keepdims=True)
    return np.linalg.norm(misses - strayed, axis=-1).mean(axis=-1), np.linalg.norm(strayed[..., 0, :], axis=-1)


def followable(body: Body, trial: Trial) -> Reference:
    """The motion nearest to a trial that the body could perform on a level floor. Measured forces are not used.

    It keeps within the joints' ranges and out of itself, its feet neither slide nor sink, and the ground can give
    what its centre of mass and its angular momentum need. A treadmill's belt becomes travel over the ground.
    """
    bones, seconds = body_landmarks(body), trial.times[-1] - trial.times[0]
    if not {"hip_l", "hip_r"} <= bones.keys() or build_rig(body).floating is None:
        raise SinewError(f"{body.name} cannot follow a motion: it needs two legs, and a root that is free in space.")
    if seconds < SHORTEST:
        raise SinewError(f"The motion lasts {seconds:g} s. To be followed it must last {SHORTEST:g} s.")
    figure, axes, notes = figure_of(body), anatomical_axes(body), list(trial.notes)
    skeleton, times = figure.skeleton, np.arange(int(seconds * RATE + 1e-3) + 1) / RATE

    def sampled(values: Array) -> Array:
        return resample(trial.times, smooth(trial.times, values, RATE / 4)[0], trial.times[0] + times)

    turning = np.array([each.angular for each in body.coordinates])
    poses = sampled(np.where(turning, np.unwrap(trial.poses, axis=0), trial.poses))
    names = tuple(trial.animation.joints if trial.animation else (role for role in ROLES if role in bones))
    places = targets = landmark_places(body, names, poses)
    if trial.animation:
        targets = resample(trial.times, np.stack([*trial.animation.joints.values()], axis=1), trial.times[0] + times)

    placed = skeleton.at(poses[:, skeleton.columns])
    shifts, contacts = _onto_floor(figure, times, poses[:, skeleton.columns], notes)
    roots = root_coordinates(body)
    slides = [at for at, each in enumerate(skeleton.coordinates) if each.name in roots and not each.angular]
    start = placed.values.copy()
    start[:, slides] += np.linalg.solve(
        placed.twists(np.array([skeleton.bone(bones["hip_l"])[0]]))[:, 0, 3:][..., slides], shifts[..., None]
    )[..., 0]

    rows = [skeleton.bone(bones[name]) for name in names]
    nodes = [node for node, _ in rows]
    local = [place @ [*joint_center(body, bones[name]), 1.0] for name, (_, place) in zip(names, rows, strict=True)]
    # The simulation's knee is a plain hinge, which puts the ankle a little elsewhere than the body's own does.
    wanted = (targets - places) @ axes + placed.points(np.array(nodes), np.array(local))
    pelvis = wanted[:, :2].mean(axis=1)
    wanted, tolerances = [*(wanted - pelvis[:, None]).swapaxes(0, 1)], [0.02] * len(names)
    for bone, attitude in trial.animation.attitudes.items() if trial.animation else ():
        node, place = skeleton.bone(bone)
        nodes, local, tolerances = [*nodes, *[node] * 3], [*local, *place.T[:3]], [*tolerances, *[0.2] * 3]
        wanted += [*(axes.T @ sampled(attitude)).transpose(2, 0, 1)]
    measured = (np.ptp(trial.poses[:, skeleton.columns], axis=0) > 1e-6) & (not trial.animation)
    leeway = np.where(measured, 0.015, 0.4)
    leeway[slides] = 1e3
    goals = Goals(
        np.array(nodes), np.array(local), np.stack(wanted, axis=1), np.array(tolerances), pelvis + shifts, start,
        leeway, contacts, 0.005 if trial.animation else 0.05, np.ones(len(times), dtype=bool), *((5.0, 0.06) if trial.animation else (8.0, 0.03))
    )  # fmt: skip
    ranges = inner_ranges(body, 0.035 if trial.animation else 0.01)
    poses[:, skeleton.columns] = adjust(figure, goals, ranges[:, skeleton.columns], start)
    poses = with_couplings(body, poses.clip(*inner_ranges(body, 0.0)))
    targets = targets + (shifts @ axes.T)[:, None]
    return Reference(times, poses, contacts, names, targets, targets[:, :2].mean(axis=1), tuple(notes))


def _onto_floor(figure: Figure, times: Array, values: Array, notes: list[str]) -> tuple[Array, NDArray[np.bool_]]:
    """The shift (T, 3) in the world that puts a motion on a level floor at rest, and its contacts (T, 2, 2)."""
    placed, soles = figure.skeleton.at(values), figure.soles
    bottoms = soles.bottoms(placed)
    heights, slips = soles.heights(bottoms), soles.slips(placed, bottoms) * RATE
    velocities = (np.concatenate([slips[:1], slips]) + np.concatenate([slips, slips[-1:]])) / 2
    belt, shifts = belt_velocity(heights, velocities), np.zeros((len(times), 3))
    if belt.any():
        notes.append(f"The feet move as on a treadmill at {np.linalg.norm(belt):.2f} m/s, so the body travels at that.")
    shifts[:, :2] = -np.outer(times, belt)
    centers, speeds = centers_of_mass(placed) + shifts, np.linalg.norm(velocities - belt, axis=3)
    shifts[:, 2] = -floor_heights(times, heights, speeds, centers)
    return shifts, find_contacts(times, heights + shifts[:, 2, None, None], speeds, centers)
