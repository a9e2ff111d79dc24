"""Finding the hips, knees and other landmarks of a human skeleton by the names that people give them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, frame, transform
from sinew.anatomy.rig.articulation import build_rig, rig_frames
from sinew.errors import SinewError, closest
from sinew.motion.axes import anatomical_axes
from sinew.motion.io.bvh import Bvh

SIDES = ("l", "r")
LIMBS = (("hip", "knee", "ankle"), ("shoulder", "elbow", "wrist"))
ROLES = (*(f"{role}_{side}" for limb in LIMBS for role in limb for side in SIDES), "head")

_BVH_ENDS = {"ankle": "foot|ankle", "wrist": "hand|wrist"}
_BONES = {
    "hip": "femur|thigh",
    "knee": "tibia|shank|shin",
    "foot": "calcn|calcaneus|foot",
    "shoulder": "humerus|upper ?arm",
    "elbow": "ulna|(fore|lower) ?arm",
    "wrist": "lunate|hand",
}


def _words(name: str) -> list[str]:
    """The lower-case words of names such as ``mixamorig:LeftUpLeg``, ``lThigh``, ``LFoot`` and ``foot.L``."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name.rsplit(":", 1)[-1])]


def _is_named(name: str, pattern: str, side: str) -> bool:
    words = _words(name)
    marks = {"l": ("l", "left"), "r": ("r", "right"), "": ()}[side]
    if not side or any(word in marks for word in words):
        return re.search(rf"\b({pattern})\b", " ".join(words)) is not None
    return re.fullmatch(rf"({'|'.join(marks)})({pattern})", "".join(words)) is not None


def bvh_landmarks(bvh: Bvh, renames: Mapping[str, str]) -> dict[str, int]:
    """The joint for each of ``ROLES`` that the skeleton has.

    Skeletons disagree on what "Shoulder" and "Leg" mean, so a limb is found from its end: the two joints above a
    foot are the knee and the hip. Of several skeletons, it takes the one that ``renames`` names, or else the first.
    """
    names = [joint.name for joint in bvh.joints]
    for role, name in renames.items():
        if role not in ROLES:
            raise SinewError(f"--map: {role} is not a landmark of a BVH skeleton. Use {', '.join(ROLES)}.")
        if name and name not in names:
            raise SinewError(f"{bvh.source}: no joint {name}.{closest(name, names)}")
    bones = [at for at, name in enumerate(names) if "ik" not in _words(name)]
    ankles = [at for at in bones if _is_named(names[at], _BVH_ENDS["ankle"], "l")]
    root = bvh.ancestry([*(names.index(name) for name in renames.values() if name), *ankles, 0][0])[-1]
    own = [at for at in bones if bvh.ancestry(at)[-1] == root]

    def find(role: str, pattern: str, side: str) -> int:
        if role in renames:
            return names.index(renames[role]) if renames[role] else -1
        return next((at for at in own if _is_named(names[at], pattern, side)), -1)

    found = {"head": find("head", "head", "")}
    for limb in LIMBS:
        for side in SIDES:
            end = find(f"{limb[2]}_{side}", _BVH_ENDS[limb[2]], side)
            above = bvh.ancestry(end)[1:] if end >= 0 else []
            above = [at for at in above if not {"roll", "twist"} & set(_words(names[at]))]
            if len(above) > 2:
                found |= {f"{role}_{side}": at for role, at in zip(limb, (above[1], above[0], end), strict=True)}
    found |= {role: names.index(name) for role, name in renames.items() if name}
    for role in (f"{role}_{side}" for role in reversed(LIMBS[0]) for side in SIDES):
        if role not in found:
            raise SinewError(f"{bvh.source}: no joint is named like a {role}. Pass --map {role}=JOINT.")
    return {role: joint for role, joint in found.items() if joint >= 0}


def body_landmarks(body: Body) -> dict[str, str]:
    """The bone that hangs from each of ``ROLES`` that the body has, and each ``foot``; only whole limbs count."""
    parents = {joint.child: joint.parent for joint in body.joints}
    bones = [joint.child for joint in body.joints_from_ground]
    found = {"head": next((bone for bone in bones if _is_named(bone, "skull|head", "") and len(_words(bone)) == 1), "")}
    for side in SIDES:
        named = {role: next((b for b in bones if _is_named(b, pattern, side)), "") for role, pattern in _BONES.items()}
        ankle = named["foot"]
        while ankle and parents.get(ankle) != named["knee"]:
            ankle = parents.get(ankle, "")
        named["ankle"] = ankle
        for limb in ((*LIMBS[0], "foot"), LIMBS[1]):
            if all(named[role] for role in limb):
                found |= {f"{role}_{side}": named[role] for role in limb}
    return {role: bone for role, bone in found.items() if bone}


def joint_center(body: Body, bone: str) -> Array:
    """The centre (3,) of the joint from which a bone hangs, in that bone's frame."""
    joint = next(joint for joint in body.joints if joint.child == bone)
    pivot = next((axis.pivot for axis in joint.axes if axis.kind == "rotation"), (0.0, 0.0, 0.0))
    return transform(frame(joint.child_position, joint.child_rotation), pivot)


def landmark_places(body: Body, landmarks: Sequence[str], poses: Array) -> Array:
    """Where joints such as ``knee_l`` are at ``poses`` (..., C), in the body's ground axes, (..., L, 3).

    They are those of the simulated skeleton, whose knee is a plain hinge.
    """
    bones, frames = body_landmarks(body), rig_frames(build_rig(body), poses)
    places = [transform(frames[bones[name]], joint_center(body, bones[name])) for name in landmarks]
    return np.stack(places, axis=-2) @ anatomical_axes(body).T
