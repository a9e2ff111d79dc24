"""Carrying a BVH animation over to a body of other proportions, by the directions of its limbs."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.kinematics import Array, bone_frames, frame, transform
from sinew.errors import SinewError
from sinew.motion.axes import AXES, anatomical_axes, basis, nearest_axis, unit, upright_rotation
from sinew.motion.inverse_kinematics import Targets, inverse_kinematics, leap_notes
from sinew.motion.io.bvh import Bvh
from sinew.motion.landmarks import LIMBS, SIDES, body_landmarks, bvh_landmarks
from sinew.motion.trial import Trial

_ANKLE_HEIGHT = 0.08
"""Over the leg's length (Winter 2009: 0.039 and 0.491 of stature)."""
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
    joints, notes = bvh_landmarks(bvh, renames or {}), []
    bvh = _without_calibration_pose(bvh, joints, notes)
    actor, figure = _Actor(body, bvh, joints, up), _StandingBody(body, bones)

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
        figure.aim(bones["head"], actor.turns["head"] @ actor.rest_axes, 0.3)

    leg = sum(float(np.linalg.norm(figure.center(f"{a}_l") - figure.center(f"{b}_l"))) for a, b in pairwise(LIMBS[0]))
    middle = (figure.center("hip_l") + figure.center("hip_r")) / 2
    figure.add(pelvis, [*middle, 1.0], actor.path() * leg, 1.0)
    fit = inverse_kinematics(body, bvh.times, figure.targets(), facing=actor.pelvis[..., 0])
    return Trial(bvh.times, fit.poses, notes=(*notes, *leap_notes(body, bvh.times, fit.poses)))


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


class _Actor:
    """The BVH skeleton in the body's ground axes. An attitude is forwards, left and up as columns, (T, 3, 3)."""

    def __init__(self, body: Body, bvh: Bvh, joints: dict[str, int], up: str) -> None:
        self.bvh, self.axes = bvh, anatomical_axes(body)
        self.joints = joints = joints | {"pelvis": self._fork(joints["hip_l"], joints["hip_r"])}
        if {"shoulder_l", "shoulder_r"} <= joints.keys():
            joints["chest"] = self._fork(joints["shoulder_l"], joints["shoulder_r"])
        motions = {role: bvh.motion(joint) for role, joint in joints.items()}
        points = {role: motion[0] for role, motion in motions.items()}
        rest = {role: bvh.rest(joint) for role, joint in joints.items()}
        lengths = [np.linalg.norm(points[f"{a}_l"] - points[f"{b}_l"], axis=1) for a, b in pairwise(LIMBS[0])]
        self.leg = float(np.median(sum(lengths)))
        self.rest_axes = basis(rest["hip_l"] - rest["hip_r"], AXES[nearest_axis(unit(_upwards(rest)), least=-1.0)])
        if self.leg < 1e-9 or np.linalg.det(self.rest_axes) < 0.5:
            raise SinewError(f"{bvh.source}: the OFFSETs give the skeleton no legs, or no width between its hips.")

        standing = unit(_upwards(points) + _middle(points, "hip") - _middle(points, "ankle"))
        up = up or nearest_axis(standing.mean(axis=0), least=0.7)
        if not up:
            raise SinewError(f"{bvh.source}: the skeleton does not stand along an axis. Pass --up y or --up z.")
        rotation = upright_rotation(body, up)
        lefts = rotation @ motions["pelvis"][1] @ self.rest_axes[:, 1]
        left = lefts.mean(axis=0) if np.linalg.norm(lefts.mean(axis=0)) > 0.8 else lefts[0]
        if np.linalg.det(heading := basis(left, self.axes[:, 2])) > 0.5:
            rotation = self.axes @ heading.T @ rotation
        self.points = {role: motion[0] @ rotation.T for role, motion in motions.items()}
        self.turns = {role: rotation @ motion[1] for role, motion in motions.items()}
        self.pelvis = self.turns["pelvis"] @ self.rest_axes
        self.trunk = None
        if "chest" in joints:
            # A trunk of one piece should lean as the whole spine does, not as its top does.
            lean = basis(self.turns["chest"] @ self.rest_axes[:, 1], _upwards(self.points))
            self.trunk = lean @ basis(self.rest_axes[:, 1], _upwards(rest)).T @ self.rest_axes

    def _fork(self, one: int, other: int) -> int:
        shared = [joint for joint in self.bvh.ancestry(one) if joint in self.bvh.ancestry(other)]
        if not shared:
            raise SinewError(f"{self.bvh.source}: the left and right limbs hang from different ROOTs.")
        return shared[0]

    def foot(self, side: str) -> Array:
        """A foot's attitude. Rest poses point the toes anyhow, so it is taken to be flat while the ankle is lowest."""
        turns, ankle, up = self.turns[f"ankle_{side}"], self.joints[f"ankle_{side}"], self.axes[:, 2]
        height = self.points[f"ankle_{side}"] @ up
        planted = height <= np.quantile(height, 0.2)
        sole = np.median(up @ turns[planted], axis=0)
        if height[planted].mean() > self._floor() + 0.1 * self.leg:
            sole = self.rest_axes[:, 2]
        toes = [self.bvh.rest(at) - self.bvh.rest(ankle) for at, j in enumerate(self.bvh.joints) if j.parent == ankle]
        lefts = [left for toe in toes if np.linalg.norm(left := np.cross(unit(sole), toe)) > 0.05 * self.leg]
        return turns @ basis(np.mean(lefts, axis=0) if lefts else self.rest_axes[:, 1], sole)

    def _floor(self) -> float:
        """The height of an ankle whose foot is on the floor."""
        heights = np.minimum(*(self.points[f"ankle_{side}"] @ self.axes[:, 2] for side in SIDES))
        return float(np.quantile(heights, 0.1))

    def path(self) -> Array:
        """The point between the hips, in leg lengths from where it starts over the floor, (T, 3)."""
        hips, up = _middle(self.points, "hip"), self.axes[:, 2]
        return (hips - hips[0] + (hips[0] @ up - self._floor()) * up) / self.leg + _ANKLE_HEIGHT * up


def _middle(points: Mapping[str, Array], role: str) -> Array:
    return (points[f"{role}_l"] + points[f"{role}_r"]) / 2


def _upwards(points: Mapping[str, Array]) -> Array:
    """From the hips to the shoulders, or with no arms from the knees to the hips."""
    top, bottom = ("shoulder", "hip") if "chest" in points else ("hip", "knee")
    return _middle(points, top) - _middle(points, bottom)


class _StandingBody:
    """The body standing with every angle at zero, and the targets gathered for it."""

    def __init__(self, body: Body, bones: dict[str, str]) -> None:
        self.body, self.bones, self.joints = body, bones, {joint.child: joint for joint in body.joints}
        pose = [0.0 if each.angular and not each.locked else each.default for each in body.coordinates]
        self.frames = dict(zip(body.bone_index, bone_frames(body, pose), strict=True))
        self.rows: list[tuple[int, Array, Array, float]] = []

    def center(self, role: str) -> Array:
        """A landmark's joint centre, (3,)."""
        joint = self.joints[self.bones[role]]
        pivot = next((axis.pivot for axis in joint.axes if axis.kind == "rotation"), (0.0, 0.0, 0.0))
        return transform(self.frames[joint.child] @ frame(joint.child_position, joint.child_rotation), pivot)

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
        for column, axis in enumerate(anatomical_axes(self.body).T):
            self.add(bone, [*axis, 0.0], attitude[..., column], weight)

    def targets(self) -> Targets:
        bones, local, goals, weights = zip(*self.rows, strict=True)
        return Targets(np.array(bones), np.array(local), np.stack(goals, 1), np.array(weights), stiffness=_STIFFNESS)
