"""Carrying a BVH animation over to a body of other proportions, by the directions of its limbs."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.errors import SinewError
from sinew.motion.actor import Actor
from sinew.motion.axes import anatomical_axes, unit
from sinew.motion.inverse_kinematics import Targets, inverse_kinematics, leap_notes
from sinew.motion.io.bvh import Bvh
from sinew.motion.landmarks import LIMBS, ROLES, SIDES, body_landmarks, bvh_landmarks, joint_center
from sinew.motion.trial import Animation, Trial, listing

_STIFFNESS = 2e-5


def retarget(body: Body, bvh: Bvh, up: str = "", renames: Mapping[str, str] | None = None) -> Trial:
    """The poses in which the body's pelvis, trunk, head, limbs and feet point as the BVH skeleton's do.

    The path is scaled by the ratio of the legs' lengths, put on the floor, and starts at the origin facing forwards.

    Args:
        up: The file's up axis; by default the one along which the skeleton stands.
        renames: The BVH joint for a landmark such as ``ankle_l``, where its name does not tell.
    """
    bones = body_landmarks(body)
    if not {"hip_l", "hip_r"} <= bones.keys():
        raise SinewError(f"{bvh.source}: BVH needs a body with two legs (femur, tibia, calcn); {body.name} is not one.")
    joints, notes = bvh_landmarks(bvh, renames or {}), list(bvh.notes)
    if len(roots := [joint.name for joint in bvh.joints if joint.parent < 0]) > 1:
        taken = bvh.joints[bvh.ancestry(joints["hip_l"])[-1]].name
        notes.append(f"Of the skeletons {listing(roots)}, took {taken}. For another, pass --map ankle_l=ITS_JOINT.")
    bvh = _without_calibration_pose(bvh, joints, notes)
    actor, figure = Actor(body, bvh, joints, up), _StandingBody(body, bones)

    pelvis = figure.fork("hip")
    figure.aim(pelvis, actor.pelvis, 1.0)
    for limb in LIMBS:
        for roles in ([f"{role}_{side}" for role in limb] for side in SIDES):
            if all(role in bones and role in joints for role in roles):
                for near, far in pairwise(roles):
                    own = unit(figure.center(far) - figure.center(near))
                    figure.add(bones[near], [*own, 0.0], unit(actor.points[far] - actor.points[near]), 3.0)
    for side in SIDES:
        figure.aim(bones[f"foot_{side}"], actor.foot(side), 0.3)
    trunk = figure.fork("shoulder") if {"shoulder_l", "shoulder_r"} <= bones.keys() else figure.trunk(pelvis)
    if trunk and actor.trunk is not None:
        figure.aim(trunk, actor.trunk, 1.0)
    if "head" in bones and "head" in joints and figure.moves_against(bones["head"], trunk or pelvis):
        figure.aim(bones["head"], actor.head(), 0.3)

    leg = sum(float(np.linalg.norm(figure.center(f"{a}_l") - figure.center(f"{b}_l"))) for a, b in pairwise(LIMBS[0]))
    middle = (figure.center("hip_l") + figure.center("hip_r")) / 2
    figure.add(pelvis, [*middle, 1.0], actor.path() * leg, 1.0)
    fit = inverse_kinematics(body, bvh.times, figure.targets(), facing=actor.pelvis[..., 0])
    animation = Animation(_scaled_joints(actor, figure, actor.path() * leg), figure.attitudes)
    return Trial(bvh.times, fit.poses, notes=(*notes, *leap_notes(body, bvh.times, fit.poses)), animation=animation)


def _scaled_joints(actor: Actor, figure: "_StandingBody", pelvis: Array) -> dict[str, Array]:
    """The landmarks (T, 3) that both have, with the actor's directions and the body's lengths, from ``pelvis``."""
    theirs = {role: actor.points[role] for role in ROLES if role in actor.points and role in figure.bones}
    ours, segments = {role: figure.center(role) for role in theirs}, []
    for limb in LIMBS:
        if all(f"{role}_{side}" in theirs for role in limb for side in SIDES):
            for places in (ours, theirs):
                places[limb[0]] = (places[f"{limb[0]}_l"] + places[f"{limb[0]}_r"]) / 2
            segments += [("hip", "shoulder")] * (limb[0] == "shoulder")
            segments += [pair for side in SIDES for pair in pairwise([limb[0], *(f"{role}_{side}" for role in limb)])]
    segments += [("shoulder" if "shoulder" in ours else "hip", "head")] * ("head" in ours)
    scaled = {"hip": pelvis}
    for near, far in segments:
        scaled[far] = scaled[near] + np.linalg.norm(ours[far] - ours[near]) * unit(theirs[far] - theirs[near])
    return {role: scaled[role] for role in ROLES if role in scaled}


def _without_calibration_pose(bvh: Bvh, joints: dict[str, int], notes: list[str]) -> Bvh:
    """Many files start with a frame or two of a T-pose, and leap from it into the motion."""
    start = replace(bvh, times=bvh.times[:10], values=bvh.values[:10])
    turns = np.stack([start.motion(joint)[1] for joint in joints.values()], axis=1)
    changes = np.linalg.norm(np.diff(turns, axis=0), axis=(2, 3)).max(axis=1)
    leaps = np.flatnonzero(changes[:3] > max(0.5, 5 * np.median(changes[3:]))) if len(changes) > 3 else []
    if not len(leaps):
        return bvh
    first = leaps[-1] + 1
    notes.append(f"Left out a calibration pose before frame {first + 1}.")
    return replace(bvh, times=bvh.times[first:], values=bvh.values[first:])


class _StandingBody:
    """The body standing with every angle at zero, and the targets gathered for it."""

    def __init__(self, body: Body, bones: dict[str, str]) -> None:
        self.body, self.bones, self.joints = body, bones, {joint.child: joint for joint in body.joints}
        pose = [0.0 if each.angular and not each.locked else each.default for each in body.coordinates]
        self.frames = dict(zip(body.bone_index, bone_frames(body, pose), strict=True))
        self.rows: list[tuple[int, Array, Array, float]] = []
        self.attitudes: dict[str, Array] = {}

    def center(self, role: str) -> Array:
        """A landmark's joint centre, (3,)."""
        return transform(self.frames[self.bones[role]], joint_center(self.body, self.bones[role]))

    def _ancestry(self, bone: str) -> list[str]:
        return [] if bone == GROUND else [bone, *self._ancestry(self.joints[bone].parent)]

    def fork(self, role: str) -> str:
        """The bone from which a pair of limbs hangs."""
        left, right = (self._ancestry(self.bones[f"{role}_{side}"]) for side in SIDES)
        return next((bone for bone in left if bone in right), left[-1])

    def trunk(self, pelvis: str) -> str:
        """The heaviest bone that hangs from the pelvis and is in neither leg; "" if there is none."""
        legs = {self.bones[f"hip_{side}"] for side in SIDES}
        above = [bone for bone in self.body.bones if self.moves_against(bone.name, pelvis)]
        above = [bone for bone in above if not legs & set(self._ancestry(bone.name))]
        return max(above, key=lambda bone: bone.mass).name if above else ""

    def moves_against(self, bone: str, other: str) -> bool:
        """Whether a joint that is no weld lies between two bones."""
        return any(self.joints[each].axes for each in set(self._ancestry(bone)) ^ set(self._ancestry(other)))

    def add(self, bone: str, standing: list[float], goal: Array, weight: float) -> None:
        """Ask that a point (x, y, z, 1) or direction (x, y, z, 0) of the standing body follow ``goal`` (T, 3)."""
        self.rows.append((self.body.bone_index[bone], np.linalg.solve(self.frames[bone], standing), goal, weight))

    def aim(self, bone: str, attitude: Array, weight: float) -> None:
        """Ask that a bone take an attitude (T, 3, 3)."""
        self.attitudes[bone] = attitude @ anatomical_axes(self.body).T @ self.frames[bone][:3, :3]
        for column, axis in enumerate(anatomical_axes(self.body).T):
            self.add(bone, [*axis, 0.0], attitude[..., column], weight)

    def targets(self) -> Targets:
        bones, local, goals, weights = zip(*self.rows, strict=True)
        return Targets(np.array(bones), np.array(local), np.stack(goals, 1), np.array(weights), stiffness=_STIFFNESS)
