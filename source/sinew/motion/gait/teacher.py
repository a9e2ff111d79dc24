"""Turning a recorded walk into a symmetric cycle of angles and muscle excitations for a body."""

from collections.abc import Sequence

import numpy as np

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array, bone_frames, bone_jacobians, transform, world_frames
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.sides import feet, mirror_signs, opposites
from sinew.errors import SinewError
from sinew.motion.axes import anatomical_axes
from sinew.motion.gait.cycles import cycles, heel_strikes
from sinew.motion.gait.excitation import cycle_excitations
from sinew.motion.gait.footing import sole_bone
from sinew.motion.gait.recorded import Gait
from sinew.motion.inverse_dynamics import inverse_dynamics
from sinew.motion.io.loads import Load, load_wrenches
from sinew.motion.signals import harmonics, smooth

SAMPLES = 100


def _symmetric(cycle: Array, names: Sequence[str], signs: Sequence[float] | float = 1.0) -> Array:
    """The mean of a cycle (S, K) and its mirror image half a cycle on."""
    return (cycle + np.roll(cycle[:, opposites(names)] * signs, len(cycle) // 2, axis=0)) / 2


def foot_loads(body: Body, wrenches: Array, frames: Array) -> Array:
    """The vertical force on the right and left side in body weights (T, 2), from each bone's wrench (T, B, 6)."""
    ground = anatomical_axes(body).T
    upward = wrenches[..., 3:] @ ground[2] / (body.mass * GRAVITY)
    leftward = (frames[..., :3, 3] @ ground[1]).mean(axis=0)
    left = leftward > leftward[0]
    return np.stack([upward[:, ~left].sum(axis=1), upward[:, left].sum(axis=1)], axis=1)


def _speed(body: Body, poses: Array, right_load: Array, period: float) -> float:
    """The speed at which the right foot moves back under the body while it bears most of the weight."""
    bone = sole_bone(body, feet(build_rig(body))[0])
    center = np.mean([each.position for each in body.bones[bone].contacts], axis=0)
    place = transform(world_frames(body, poses)[:, bone], center)
    return float(-np.gradient(place[:, 0], period / SAMPLES)[right_load > 0.7].mean())


def _trunk_lean(body: Body, pose: Array, trunk: Sequence[str], thighs: Sequence[str]) -> float:
    """The angle by which the trunk's centre of mass is ahead of the hips, at one pose (C,)."""
    frames, bones = world_frames(body, pose), [index for name, index in body.bone_index.items() if name in trunk]
    centers = [transform(frames[index], body.bones[index].center_of_mass) for index in bones]
    center = np.average(centers, axis=0, weights=[body.bones[index].mass for index in bones])
    hips = np.mean([frames[body.bone_index[name], :3, 3] for name in thighs], axis=0)
    ahead, _, above = center - hips
    return float(np.arctan2(ahead, above))


def _balance_trunk(body: Body, poses: Array, subject: Body, subject_pose: Array) -> None:
    """Tilt the pelvis in ``poses`` (S, C), over unmoved legs, until the trunk leans as the subject's does.

    A body with a stiffer back than the subject's would otherwise topple under the subject's hip moments.
    """
    rig = build_rig(body)
    trunk, thighs = list(rig.links[0].bones), [each.child for each in body.joints if each.name.startswith("hip")]
    if rig.floating is None or not thighs or not set(thighs) <= set(subject.bone_index):
        return
    tilt = _trunk_lean(subject, subject_pose, trunk, thighs) - _trunk_lean(body, poses.mean(axis=0), trunk, thighs)
    leftward = anatomical_axes(body)[:, 1]
    pitch = bone_jacobians(body, body.default_pose)[1][..., :3] @ leftward
    pelvis = pitch[body.bone_index[rig.floating.child]]
    free = np.isin(list(body.coordinate_index), body.free_coordinates)
    poses += tilt * free * (pelvis - sum(pitch[body.bone_index[name]] - pelvis for name in thighs))


def _square_pelvis(body: Body, poses: Array) -> None:
    """Keep the pelvis in ``poses`` (S, C) from turning, if no joint could twist the legs back over their feet."""
    rig = build_rig(body)
    upward = anatomical_axes(body)[:, 2]
    twist = np.abs(bone_jacobians(body, body.default_pose)[1][..., :3] @ upward).max(axis=0) > 0.9
    if not any(twist[body.coordinate_index[joint.coordinate.name]] for joint in rig.joints):
        poses[:, twist] = body.default_pose[twist]


def teach(body: Body, subject: Body, times: Array, poses: Array, loads: Sequence[Load], credits: str) -> Gait:
    """The gait for ``body`` that follows a subject's ``poses`` (T, C) at ``times`` (T,) and ground ``loads``.

    Joint moments come from inverse dynamics on the subject's own model, scaled by mass. The two models must give
    the joints the same names and signs.
    """
    rig = build_rig(body)
    joints = [joint.coordinate.name for joint in rig.joints]
    names = [name for name in body.free_coordinates if body.coordinates[body.coordinate_index[name]].angular]
    for name in set(names) - set(subject.coordinate_index):
        raise SinewError(f"{subject.name}: the subject's model has no coordinate {name}.")
    poses, speeds, accelerations = smooth(times, poses, cutoff=6.0)
    wrenches = load_wrenches(subject, loads, times, poses)
    moments = inverse_dynamics(subject, poses, speeds, accelerations, wrenches) * body.mass / subject.mass
    weight = foot_loads(subject, wrenches, bone_frames(subject, poses))
    strikes = heel_strikes(times, weight[:, 0])
    if len(strikes) < 2:
        raise SinewError("the recording needs two right heel strikes with ground forces.")
    period = float(np.diff(strikes).mean())

    def mean_cycle(values: Array, columns: list[str]) -> Array:
        cycle = cycles(times, values[:, [subject.coordinate_index[name] for name in columns]], strikes).mean(axis=0)
        return harmonics(_symmetric(cycle, columns, mirror_signs(body, columns)), 10)

    own, angular = np.tile(body.default_pose, (SAMPLES, 1)), [body.coordinate_index[name] for name in names]
    own[:, angular] = mean_cycle(poses, names)
    _balance_trunk(body, own, subject, poses.mean(axis=0))
    _square_pelvis(body, own)
    weight = _symmetric(cycles(times, weight, strikes).mean(axis=0), ["right", "left"])
    columns = [body.coordinate_index[name] for name in joints]
    excitations = cycle_excitations(body, own, columns, mean_cycle(moments, joints), period)
    excitations = _symmetric(excitations, body.muscle_names)

    def by_name(keys: Sequence[str], values: Array) -> dict[str, list[float]]:
        return dict(zip(keys, values.T.round(4).tolist(), strict=True))

    speed = round(_speed(body, own, weight[:, 0], period), 3)
    angles, by_foot = by_name(names, own[:, angular]), by_name(["right", "left"], weight)
    return Gait(credits, round(period, 3), speed, angles, by_name(body.muscle_names, excitations), by_foot)
