"""The parts of a human body that scale as one, and where a marker's site is on them."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GROUND, Body, Marker
from sinew.anatomy.kinematics import Array, bone_frames, bone_jacobians, frame, transform
from sinew.motion.axes import anatomical_axes, unit
from sinew.motion.landmarks import SIDES, body_landmarks
from sinew.motion.scaling.marker_sets import Site

_STARTS = {"hip": "thigh", "knee": "shank", "ankle": "foot", "shoulder": "upper_arm", "elbow": "forearm"}
_LEG, _HIPS, _FOREFOOT, _SHOULDERS, _CROWN = 0.81, 0.16, 0.137, 0.54, 0.82
"""Of the adult whom sites describe, in metres: hip to ankle, hip to hip, ankle to toe joint, and over the hips."""


@dataclass(frozen=True, eq=False)
class Guess:
    """A marker where it is expected, and the inverse (3, 3) of that place's covariance, in its bone's frame."""

    marker: Marker
    precision: Array


def anywhere_near(marker: Marker, spread: float) -> Guess:
    """A guess that is off by ``spread`` metres along any axis."""
    return Guess(marker, np.eye(3) / spread**2)


class Segments:
    """A body's segments, found from its bones' names and from its joints at their zero.

    Attributes:
        of_bone: Each bone's segment: ``pelvis``, ``trunk``, or one such as ``thigh_r``. What is in no limb is trunk.
        carriers: The bone that carries each part's markers, as in ``carriers["toes_r"]``.
    """

    def __init__(self, body: Body) -> None:
        self.body, named = body, body_landmarks(body)
        joints = {joint.child: joint for joint in body.joints_from_ground}
        starts = {
            named[f"{joint}_{side}"]: f"{part}_{side}"
            for joint, part in _STARTS.items()
            for side in SIDES
            if f"{joint}_{side}" in named
        }
        self.carriers = {part: bone for bone, part in starts.items()}
        hips = [named[f"hip_{side}"] for side in SIDES if f"hip_{side}" in named]
        if hips and joints[hips[0]].parent != GROUND:
            self.carriers["pelvis"] = joints[hips[0]].parent
            starts |= dict.fromkeys((self.carriers["pelvis"], "sacrum"), "pelvis")
        self.of_bone: dict[str, str] = {}
        for bone, joint in joints.items():
            above = self.of_bone.get(joint.parent, "trunk")
            self.of_bone[bone] = starts.get(bone, "trunk" if above == "pelvis" else above)
        if trunk := [bone for bone in body.bones if self.of_bone[bone.name] == "trunk" and bone.mass]:
            self.carriers["trunk"] = max(trunk, key=lambda bone: bone.mass).name
            self.carriers["head"] = named.get("head", self.carriers["trunk"])
        for side in SIDES:
            if foot := named.get(f"foot_{side}"):
                toes = (bone for bone, joint in joints.items() if joint.parent == foot and "toe" in bone.lower())
                self.carriers |= {f"foot_{side}": foot, f"toes_{side}": next(toes, foot)}
            if hand := named.get(f"wrist_{side}"):
                forearm = hand if hand == named[f"elbow_{side}"] else joints[hand].parent
                self.carriers |= {f"forearm_{side}": forearm, f"hand_{side}": hand}

        neutral = [np.clip(0.0, *each.range) if each.angular else each.default for each in body.coordinates]
        self._frames = dict(zip(body.bone_index, bone_frames(body, neutral), strict=True))
        forwards, left, self.up = anatomical_axes(body).T
        self._axes = np.stack([forwards, self.up, -left], axis=1)
        self._centres = {role: self._centre(bone) for role, bone in named.items()}
        if len(hips) == 2:
            self._centres["hips"] = (self._centres["hip_l"] + self._centres["hip_r"]) / 2

    def _centre(self, bone: str) -> Array:
        """The point about which a bone turns, in the ground."""
        joint = next(joint for joint in self.body.joints if joint.child == bone)
        pivot = next((axis.pivot for axis in joint.axes if axis.kind == "rotation"), (0.0, 0.0, 0.0))
        return transform(self._frames[bone] @ frame(joint.child_position, joint.child_rotation), pivot)

    @property
    def is_rigid_above(self) -> bool:
        """Whether no free joint lies between the pelvis and the head."""
        bones = [self.body.bone_index[self.carriers[part]] for part in ("pelvis", "head") if part in self.carriers]
        free = [self.body.coordinate_index[name] for name in self.body.free_coordinates]
        motions = bone_jacobians(self.body, self.body.default_pose)[1][bones][:, free]
        return len(bones) == 2 and np.allclose(*motions)

    def upward(self, bone: str) -> Array:
        """The direction (3,) in a bone's frame that points up when the body stands."""
        return self.up @ self._frames[bone][:3, :3]

    def guess(self, name: str, site: Site, side: str) -> Guess | None:
        """A marker at a site; None if the body lacks that part."""
        bone = self.carriers.get(site.part) or self.carriers.get(f"{site.part}_{side}")
        origin = self._centres.get(site.origin if site.origin == "hips" else f"{site.origin}_{side}")
        if bone is None or origin is None:
            return None
        axes, place = self._part_axes(site.part, side), self._frames[bone]
        point = origin + axes @ site.offset * self._size(site.part, side)
        local = place[:3, :3].T @ axes
        position = tuple(transform(np.linalg.inv(place), point).tolist())
        return Guess(Marker(name, bone, position), local / np.square(site.spread) @ local.T)

    def _part_axes(self, part: str, side: str) -> Array:
        """Forwards, upwards and outwards, as columns in the ground."""
        axes = self._axes * [1, 1, -1 if side == "l" else 1]
        if part not in ("upper_arm", "forearm", "hand"):
            return axes
        along = unit(self._centres[f"shoulder_{side}"] - self._centres[f"wrist_{side}"])
        axes = Rotation.align_vectors(along, self.up)[0].as_matrix() @ axes if along.any() else axes
        # Models disagree on how the forearm is turned at zero. Where one has the wrist's bones, they tell.
        wrist = [
            place[:3, 3]
            for name in ("scaphoid", "triquetrum")
            for bone, place in self._frames.items()
            if re.match(name, bone) and self.of_bone[bone] == f"forearm_{side}"
        ]
        if part != "upper_arm" and len(wrist) == 2:
            across = unit(np.asarray(np.cross(axes[:, 1], wrist[0] - wrist[1]), dtype=float))
            axes = np.stack([across, axes[:, 1], np.cross(across, axes[:, 1])], axis=1)
        return axes

    def _size(self, part: str, side: str) -> float:
        """How large the body's part is, against that of the adult whom sites describe."""
        at, sides = self._centres, [each for each in SIDES if f"hip_{each}" in self._centres]
        if part == "pelvis" and "hips" in at:
            return float(np.linalg.norm(at["hip_r"] - at["hip_l"])) / _HIPS
        if part in ("foot", "toes") and self.carriers[f"toes_{side}"] != self.carriers[f"foot_{side}"]:
            return float(np.linalg.norm(self._centre(self.carriers[f"toes_{side}"]) - at[f"ankle_{side}"])) / _FOREFOOT
        if part in ("trunk", "head"):
            meshes = [(bone.name, mesh) for bone in self.body.bones for mesh in bone.meshes]
            tops = [(transform(self._frames[bone], mesh.vertices) @ self.up).max() for bone, mesh in meshes]
            crown, legs = (max(tops, default=0.0) - at["hips"] @ self.up) / _CROWN, self._size("thigh", side)
            # A trunk that is not drawn, or has no skull, is too short to go by.
            if crown > 0.85 * legs:
                return float(crown)
            if "shoulder_r" in at:
                return float((at["shoulder_r"] - at["hips"]) @ self.up) / _SHOULDERS
        return float(np.linalg.norm(at[f"hip_{sides[0]}"] - at[f"ankle_{sides[0]}"])) / _LEG if sides else 1.0
