"""A recording's instances as analyses, so that simulated and measured motions share their tables."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch

from sinew.anatomy.body import GRAVITY, GROUND, Body
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.motion.analysis import Analysis, Effort
from sinew.motion.axes import anatomical_axes
from sinew.motion.feet import Foot, find_feet
from sinew.motion.gait.footing import RIGID, sphere_centers
from sinew.motion.gait.pressure import share_load
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.joint_loads import JointLoads
from sinew.motion.recording import Recording
from sinew.motion.trial import Trial

_RESTART_LEAP, _RESTART_SPEED = 0.2, 10.0
"""A body whose centre of mass moves farther (m) and faster (m/s) than this in one frame has been started again."""
_FARTHEST = 1e6


def analyses(recording: Recording, device: str = "cpu") -> Iterator[Analysis]:
    """Each instance in turn. Activations, tendon forces, contacts and power are the simulation's own."""
    body, times, kinetics = recording.body, np.asarray(recording.times, dtype=float), recording.kinetics
    # As in Human.joint_force, what a worn device bears across a joint counts as the joint's.
    joints, feet, axes = (
        JointLoads(replace(body, bushings=()), len(times), device),
        find_feet(body),
        anatomical_axes(body),
    )
    masses, centers = np.array([bone.mass for bone in body.bones]), [bone.center_of_mass for bone in body.bones]
    known, notes = _known_joints(recording)
    for instance in range(len(recording.origins)):
        poses, activations, forces = (
            np.asarray(each[:, instance], dtype=float)
            for each in (recording.poses, recording.activations, recording.forces)
        )
        broken = ~(np.abs(poses) < _FARTHEST).all(axis=1)
        sound = np.where(broken[:, None], body.default_pose, poses)
        frames, (lengths, moments, pulls) = bone_frames(body, sound), joints.pulls(sound, 0 * sound, forces)
        lengths[broken], moments[broken], pulls[broken] = np.nan, np.nan, np.nan
        places = transform(frames, centers)
        episodes = _episodes(times, np.vecmat(masses, places) / max(masses.sum(), 1e-9), broken)
        effort = Effort(times, moments, activations, forces, {})
        if kinetics:
            contacts = np.zeros(places.shape)
            contacts[:, [body.bone_index[name] for name in kinetics.bones]] = kinetics.contacts[:, instance] @ axes.T
            falling = np.concatenate([_accelerations(times[each], places[each]) for each in episodes])
            needed = masses[:, None] * (falling + GRAVITY * axes[:, 2]) - contacts
            loads = {name: each for name, each in joints.contact_forces(frames, needed, pulls).items() if name in known}
            effort = replace(effort, joint_forces=loads, power=kinetics.power[:, instance].astype(float))
            if feet and kinetics.bones:
                ground = [_ground(recording, instance, foot, frames, contacts) for foot in feet]
                effort = replace(effort, ground=np.stack(ground, axis=1))
        yield Analysis(body, Trial(times, poses), lengths, {}, effort, tuple(notes), episodes)


def _known_joints(recording: Recording) -> tuple[set[str], list[str]]:
    """The joints whose forces follow from what was kept, and notes on the rest."""
    body, kinetics = recording.body, recording.kinetics
    if kinetics is None:
        return set(), ["No ground forces, joint forces, power or strides: the recording does not hold its contacts."]
    if (floats := bool(root_coordinates(body))) and not kinetics.bones and any(bone.contacts for bone in body.bones):
        return set(), ["No ground forces, joint forces or strides: the scene has no contact sensor."]
    # Welded bones are sensed as one, so it is not known which side of their joint a contact is on.
    return {
        joint.name
        for joint in body.joints
        if not (floats and joint.parent == GROUND)
        and not (
            joint.parent in kinetics.bones and joint.child not in kinetics.bones and _has_shapes(body, joint.child)
        )
    }, []


def _has_shapes(body: Body, bone: str) -> bool:
    return any(shape.shape == "sphere" for shape in body.bones[body.bone_index[bone]].contacts)


def _episodes(times: Array, center: Array, broken: np.ndarray) -> tuple[slice, ...]:
    leaps = np.linalg.norm(np.diff(center, axis=0), axis=1) > np.maximum(_RESTART_LEAP, _RESTART_SPEED * np.diff(times))
    cuts = [0, *(np.flatnonzero(leaps | np.diff(broken)) + 1).tolist(), len(times)]
    return tuple(itertools.starmap(slice, itertools.pairwise(cuts)))


def _accelerations(times: Array, places: Array) -> Array:
    """Second differences of ``places`` (T, B, 3). The first and last frame take their neighbours'."""
    if len(times) < 3:
        return np.zeros(places.shape)
    velocities = np.diff(places, axis=0) / np.diff(times)[:, None, None]
    inner = 2 * np.diff(velocities, axis=0) / (times[2:] - times[:-2])[:, None, None]
    return np.pad(inner, ((1, 1), (0, 0), (0, 0)), mode="edge")


def _ground(recording: Recording, instance: int, foot: Foot, frames: Array, contacts: Array) -> Array:
    """A foot's force and centre of pressure, (T, 6). The springs of its sole share the force by their depths."""
    body, force, axes = recording.body, contacts[:, foot.bones].sum(axis=1), anatomical_axes(recording.body)
    spheres = [
        (transform(frames[:, bone], center) - min(filter(None, shape.size)) * axes[:, 2], shape.stiffness or RIGID)
        for bone in foot.bones
        for shape in body.bones[bone].contacts
        for center in sphere_centers(shape)
    ] or [(frames[:, foot.heel, :3, 3], RIGID)]
    points, stiffness = np.stack([point for point, _ in spheres], axis=1), np.array([each for _, each in spheres])
    world = torch.tensor(points @ axes + recording.origins[instance])
    heights = world[..., 2] - (recording.terrain.height(world[..., :2]) if recording.terrain else 0.0)
    shares = share_load(torch.tensor(force @ axes[:, 2]), heights, torch.tensor(stiffness)).numpy()
    surface = points + (shares / stiffness)[..., None] * axes[:, 2]
    weights = shares + 1e-9
    return np.hstack([force, np.vecmat(weights, surface) / weights.sum(axis=1, keepdims=True)])
