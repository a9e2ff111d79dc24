"""A BVH skeleton as a person: which way its pelvis, trunk, head and feet face.

A rig's zero pose and its joints' own axes are its author's choice, so a part's anatomical axes come from where the
joints are, and a joint's rotation only carries them from frame to frame. The pelvis's tilt and the head's turn do not
show in those places. They are estimated, and then squared with the joint's own axes if its bones lie along those.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.motion.axes import AXES, anatomical_axes, basis, nearest_axis, unit, upright_rotation
from sinew.motion.io.bvh import Bvh
from sinew.motion.landmarks import LIMBS, SIDES

_ANKLE_HEIGHT = 0.08
"""Over the leg's length (Winter 2009: 0.039 and 0.491 of stature)."""
_ALONG, _NEAR = np.cos(np.radians([10.0, 35.0]))
"""The cosines within which a bone lies along an axis, and an estimate is near one."""


class Actor:
    """The skeleton in the body's ground axes. An attitude is forwards, left and up as columns, (T, 3, 3).

    Args:
        joints: The joint for each landmark.
        up: The file's up axis, or "" for the one along which the skeleton stands.
    """

    def __init__(self, body: Body, bvh: Bvh, joints: dict[str, int], up: str) -> None:
        self.bvh, axes = bvh, anatomical_axes(body)
        self.up, self.joints = axes[:, 2], joints | {"pelvis": _fork(bvh, joints["hip_l"], joints["hip_r"])}
        motions = {role: bvh.motion(joint) for role, joint in self.joints.items()}
        points, armed = {role: motion[0] for role, motion in motions.items()}, {"shoulder_l", "shoulder_r"} <= {*joints}
        lengths = [np.linalg.norm(points[f"{a}_l"] - points[f"{b}_l"], axis=1) for a, b in pairwise(LIMBS[0])]
        self.leg = float(np.median(sum(lengths)))
        if self.leg < 1e-9 or np.median(np.linalg.norm(_across(points, "hip"), axis=1)) < 1e-3 * self.leg:
            raise SinewError(f"{bvh.source}: the OFFSETs give the skeleton no legs, or no width between its hips.")

        top = _middle(points, "shoulder") if armed else 2 * _middle(points, "hip") - _middle(points, "knee")
        up = up or _standing_axis(unit(top - _middle(points, "ankle")))
        if not up:
            raise SinewError(f"{bvh.source}: the skeleton does not stand along an axis. Pass --up y or --up z.")
        rotation = upright_rotation(body, up)
        lefts = unit(_across(points, "hip")) @ rotation.T
        left = lefts.mean(axis=0) if np.linalg.norm(lefts.mean(axis=0)) > 0.8 else lefts[0]
        if np.linalg.det(heading := basis(left, self.up)) > 0.5:
            rotation = axes @ heading.T @ rotation
        self.points = {role: point @ rotation.T for role, point in points.items()}
        self.turns = {role: rotation @ motion[1] for role, motion in motions.items()}
        self.trunk = basis(_across(self.points, "shoulder"), self._spine()) if armed else None
        self.pelvis = self._pelvis()

    def _spine(self) -> Array:
        """Towards the shoulders, (T, 3): a trunk of one piece should lean as the whole spine does, not as its top."""
        hips, root = _middle(self.points, "hip"), self.points["pelvis"]
        # The hips lie in front of the spine, so its root is the better start, unless that is on the floor or the like.
        near = np.linalg.norm(root - hips, axis=1).mean() < 0.25 * self.leg
        return _middle(self.points, "shoulder") - (root if near else hips)

    def _pelvis(self) -> Array:
        """The pelvis's attitude. While the hips are straightest, it leans half as far as the trunk."""
        thighs = sum(unit(self.points[f"hip_{side}"] - self.points[f"knee_{side}"]) for side in SIDES) / 2
        spine = thighs if self.trunk is None else self.trunk[..., 2]
        vertical = np.where(spine @ self.up[:, None] > 0.5, self.up, spine)
        upwards = unit(vertical if self.trunk is None else vertical + spine)
        turns, left = self.turns["pelvis"], unit(_across(self.points, "hip"))
        up = _usual(turns, upwards, np.exp(20 * np.vecdot(upwards, thighs)))
        if nearest_axis(_usual(turns, left), _ALONG):
            up = AXES.get(nearest_axis(up, _NEAR), up)
        return basis(left, np.cross(np.cross(left, turns @ up), left))

    def head(self) -> Array:
        """The head's attitude. Its top is its End Site, and it faces as the trunk does for most of the motion."""
        turns, trunk = self.turns["head"], self.pelvis if self.trunk is None else self.trunk
        up = _usual(turns, trunk[..., 2])
        # An exporter makes up the End Site of a bone that has none, along any axis.
        up = next((tip for name, tip in self._children("head") if not name and unit(tip) @ up > 0.5), up)
        left = _usual(turns, trunk[..., 1])
        if top := nearest_axis(unit(up), _ALONG):
            up, left = AXES[top], unit(np.cross(np.cross(AXES[top], left), AXES[top]))
            # Most rigs give the head the axes of the pelvis, which tells a head that is turned far.
            hips = AXES.get(nearest_axis(_usual(self.turns["pelvis"], self.pelvis[..., 1]), _ALONG), 0 * left)
            left = hips if hips @ left > 0.35 else AXES.get(nearest_axis(left, 0.7), left)
        return turns @ basis(left, up)

    def foot(self, side: str) -> Array:
        """A foot's attitude. Rigs point the toes anyhow, so it is taken to be flat while the ankle is lowest."""
        turns, toes = self.turns[f"ankle_{side}"], self._toes(side)
        sole, other = self._sole(side), SIDES[side == "l"]
        up = _usual(turns, self._shank(side)) if sole is None else sole
        lefts = [left for toe in toes if np.linalg.norm(left := np.cross(up, toe)) > 0.05 * self.leg]
        own = basis(np.mean(lefts, axis=0) if lefts else _usual(turns, self.pelvis[..., 1]), up)
        if sole is None and lefts and (flat := self._sole(other)) is not None and self._toes(other):
            # A foot that never lands has the shape of the one that does.
            ours, theirs = unit(np.sum(toes, axis=0)), unit(np.sum(self._toes(other), axis=0))
            pitch = np.subtract(*np.arcsin(np.clip([ours @ up, theirs @ flat], -1, 1)))
            own = basis(own[:, 1], own @ [-np.sin(pitch), 0.0, np.cos(pitch)])
        return turns @ own

    def _children(self, role: str) -> list[tuple[str, Array]]:
        """The name of each joint that hangs from a landmark, and its place (3,) in that one's axes."""
        below = [(at, joint) for at, joint in enumerate(self.bvh.joints) if joint.parent == self.joints[role]]
        return [(joint.name, self.bvh.offsets(at).mean(axis=0)) for at, joint in below]

    def _toes(self, side: str) -> list[Array]:
        return [place for _, place in self._children(f"ankle_{side}") if place.any()]

    def _shank(self, side: str) -> Array:
        return unit(self.points[f"knee_{side}"] - self.points[f"ankle_{side}"])

    def _sole(self, side: str) -> Array | None:
        """Up from a foot's sole, in its ankle's axes (3,); None if it never stands on the floor."""
        height = self.points[f"ankle_{side}"] @ self.up
        planted = height <= np.quantile(height, 0.2) + 1e-4 * self.leg
        if (
            height[planted].mean() > self._floor() + 0.1 * self.leg
            or (self._shank(side) @ self.up)[planted].mean() < 0.5
        ):
            return None
        return _usual(self.turns[f"ankle_{side}"][planted], self.up)

    def _floor(self) -> float:
        """The height of an ankle whose foot is on the floor."""
        return float(np.quantile(np.minimum(*(self.points[f"ankle_{side}"] @ self.up for side in SIDES)), 0.1))

    def path(self) -> Array:
        """The point between the hips, in leg lengths from where it starts over the floor, (T, 3)."""
        hips, up = _middle(self.points, "hip"), self.up
        return (hips - hips[0] + (hips[0] @ up - self._floor()) * up) / self.leg + _ANKLE_HEIGHT * up


def _standing_axis(uprights: Array) -> str:
    """The axis along which a skeleton (T, 3) mostly stands or, if it tumbles, both starts and ends; or ""."""
    first, last = nearest_axis(uprights[0]), nearest_axis(uprights[-1])
    return nearest_axis(uprights.mean(axis=0), least=0.7) or first * (first == last)


def _fork(bvh: Bvh, one: int, other: int) -> int:
    """The joint from which two others hang."""
    # Each joint comes after its parent.
    if not (shared := {*bvh.ancestry(one)} & {*bvh.ancestry(other)}):
        raise SinewError(f"{bvh.source}: the left and right limbs hang from different ROOTs.")
    return max(shared)


def _middle(points: Mapping[str, Array], role: str) -> Array:
    return (points[f"{role}_l"] + points[f"{role}_r"]) / 2


def _across(points: Mapping[str, Array], role: str) -> Array:
    return points[f"{role}_l"] - points[f"{role}_r"]


def _usual(turns: Array, directions: Array, weights: Array | float = 1.0) -> Array:
    """Where ``directions`` (T, 3) mostly point in a joint's axes ``turns`` (T, 3, 3), as a unit vector (3,).

    This is the geometric median (Weiszfeld 1937), since a median of each component would depend on the axes.
    """
    local, distances = np.vecmat(directions, turns), np.ones(len(turns))
    for _ in range(20):
        distances = np.linalg.norm(local - unit((weights / distances) @ local), axis=1) + 1e-3
    return unit((weights / distances) @ local)
