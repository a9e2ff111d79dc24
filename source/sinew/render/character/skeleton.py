"""An animator's skeleton over a body's bones. Its joints have Mixamo's names where it has one for them."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import NO_ROTATION, ORIGIN, Body
from sinew.anatomy.kinematics import Array, frame, transform, world_frames
from sinew.anatomy.prim_names import prim_names
from sinew.motion.landmarks import body_landmarks

TO_REST = frame(ORIGIN, (0.0, 0.0, -(0.5**0.5), 0.5**0.5))
"""A character at rest faces -y, which is the front in Blender, and +z once y is up."""
Y_UP = frame(ORIGIN, (-(0.5**0.5), 0.0, 0.0, 0.5**0.5))
"""From the z-up world to the axes of glTF and BVH."""

_LIMBS = {"hip": "UpLeg", "knee": "Leg", "foot": "Foot", "shoulder": "Arm", "elbow": "ForeArm", "wrist": "Hand"}
_OTHERS = {"toes": "ToeBase", "clavicle": "Shoulder", "radius": "ForeArmRoll"}
_OTHERS |= {bone: f"HandThumb{at}" for at, bone in enumerate(("firstmc", "proximal_thumb", "distal_thumb"), 1)}
_OTHERS |= {
    bone: f"Hand{finger}{at}"
    for digit, finger in enumerate(("Index", "Middle", "Ring", "Pinky"), 2)
    for at, bone in enumerate((f"{digit}proxph", f"midph{digit}", f"distph{digit}"), 1)
}
_CHAINS = {"Spine": "lumbar|torso|thora", "Neck": "cerv|neck"}


@dataclass(frozen=True, eq=False)
class Skeleton:
    """J joints, each after its parent. At rest each has the world's axes.

    Args:
        parents: Places among the joints, or -1 for a root, (J,).
        bones: The bone that each turns with, and the one at whose origin it lies, ``pivots``, (J,).
        rest: Each of the body's B bones' frames at rest, (B, 4, 4).
        carriers: The joint that moves each bone, (B,).
    """

    names: list[str]
    parents: NDArray[np.intp]
    bones: NDArray[np.intp]
    pivots: NDArray[np.intp]
    rest: Array
    carriers: NDArray[np.intp]

    def frames(self, bones: Array) -> Array:
        """The joints' frames in the world (..., J, 4, 4), given the bones' (..., B, 4, 4)."""
        frames = bones[..., self.bones, :, :].copy()
        frames[..., :3, :3] = frames[..., :3, :3] @ self.rest[self.bones, :3, :3].swapaxes(-1, -2)
        frames[..., :3, 3] = bones[..., :3, 3][..., self.pivots, :]
        return frames


def in_parents(frames: Array, parents: NDArray[np.intp]) -> Array:
    """Joints' ``frames`` (..., J, 4, 4) in the world, as those in their parents'."""
    outer = np.where((parents < 0)[:, None, None], np.eye(4), frames[..., parents, :, :])
    return np.linalg.inv(outer) @ frames


def _rest_frames(body: Body) -> Array:
    """The pose that the skin was made in. A bone that moves no skin goes with the nearest that does."""
    default = world_frames(body, body.default_pose)
    binds = {
        bone: frame(ORIGIN, body.ground_rotation) @ np.linalg.inv(np.vstack([bind, np.eye(4)[3]]))
        for skin in body.skins[:1]
        for bone, bind in zip(skin.bones, np.reshape(skin.binds, (-1, 3, 4)), strict=True)
    }
    rest = default.copy()
    for joint in body.joints_from_ground:
        child, parent = body.bone_index[joint.child], body.bone_index.get(joint.parent)
        carried = default[child] if parent is None else rest[parent] @ np.linalg.inv(default[parent]) @ default[child]
        rest[child] = binds.get(joint.child, carried)
    return TO_REST @ rest


def build_skeleton(body: Body) -> Skeleton:
    """A joint for each bone that moves the skin; or, with no skin, for each bone."""
    marks, sides = body_landmarks(body), {"l": "Left", "r": "Right"}
    known = {f"{bone}_{side}": word + name for bone, name in _OTHERS.items() for side, word in sides.items()}
    known |= {bone: sides[role[-1]] + _LIMBS[role[:-2]] for role, bone in marks.items() if role[:-2] in _LIMBS}
    known |= {marks["head"]: "Head"} if "head" in marks else {}
    ankles = {marks[f"foot_{side}"]: marks[f"ankle_{side}"] for side in sides if f"foot_{side}" in marks}
    wanted = set(body.skins[0].bones) if body.skins else set(body.bone_index) - (set(ankles.values()) - set(ankles))
    names, parents, bones, carriers = [], [], [], {}
    for joint in body.joints_from_ground:
        bone, above = joint.child, carriers.get(joint.parent, -1)
        if bone in wanted or above < 0:
            chain = next((name for name, words in _CHAINS.items() if re.match(words, bone)), "")
            count = sum(bool(re.fullmatch(rf"{chain}\d*", name)) for name in names)
            own = "Hips" if ankles and not names else known.get(bone) or (chain and f"{chain}{count or ''}") or bone
            # A forearm's roll moves only skin, so that an arm is the three joints that retargeting looks for.
            parents.append(parents[above] if above >= 0 and names[above].endswith("Roll") else above)
            names.append(own)
            bones.append(bone)
        carriers[bone] = len(names) - 1 if bones[-1] == bone else above
    carriers |= {ankle: carriers[foot] for foot, ankle in ankles.items()}
    turning, pivots = np.array([(body.bone_index[name], body.bone_index[ankles.get(name) or name]) for name in bones]).T
    moved = np.array([carriers.get(bone.name, 0) for bone in body.bones])
    return Skeleton(prim_names(names), np.array(parents), turning, pivots, _rest_frames(body), moved)


def with_eyes(skeleton: Skeleton) -> tuple[list[str], NDArray[np.intp]]:
    """The names and parents of a skeleton's joints, and after them of the left and the right eye."""
    return [*skeleton.names, "LeftEye", "RightEye"], np.append(skeleton.parents, [skeleton.names.index("Head")] * 2)


def eye_frames(head: Array, rest: Array, centers: Array, turns: NDArray | None = None) -> Array:
    """The eyes' frames (..., 2, 4, 4) in a ``head`` (..., 4, 4), given its frame at ``rest`` and their ``centers``.

    ``turns`` (..., 2, 4) are in the skull's axes: x forwards and z up.
    """
    own = TO_REST @ frame(ORIGIN, np.tile(NO_ROTATION, (2, 1)) if turns is None else turns) @ TO_REST.T
    own[..., :3, 3] = transform(np.linalg.inv(rest), centers)
    return head[..., None, :, :] @ own
