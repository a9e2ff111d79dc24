"""Fitting the MakeHuman skin over the built-in human.

The skeleton first takes the mannequin's pose. Each limb of the mannequin is then stretched onto its bone, and
the surface is eased outwards wherever a bone still shows through.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear
from scipy.sparse import coo_array
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body, Mesh, Skin
from sinew.anatomy.builtin.makehuman import Mannequin, load_mannequin
from sinew.anatomy.kinematics import Array, bone_frames, bone_jacobians, transform

CLEARANCE = 0.006

_FINGERS = {"index": 2, "middle": 3, "ring": 4, "pinky": 5}
_TRUNK = {"pelvis": "pelvis", "spine_01": "lumbar4", "spine_02": "lumbar1", "spine_03": "torso", "neck_01": "cerv4"}
# MakeHuman places these joints for animation; the anatomical centres lie this far from them.
_JOINT_SHIFTS = {"upper-leg": (0.022, 0.0, 0.0), "shoulder": (0.012, 0.02, 0.0), "clavicle": (0.0, 0.01, 0.0)}
_POSED = ("elv_angle", "shoulder", "elbow", "pro_sup", "deviation", "flexion", "cmc", "mp", "ip", "mcp", "pm", "md")


class Limb(NamedTuple):
    """A limb of the mannequin, from its joint ``start`` to ``end``, and the bone that it lies on.

    The bone runs from its origin to that of ``towards``, or to its own far end if that is empty.
    """

    name: str
    start: str
    end: str
    bone: str
    towards: str


def _limbs(side: str) -> list[Limb]:
    rows = [
        ("thigh", "upper-leg", "knee", "femur", "tibia"),
        ("calf", "knee", "ankle", "tibia", "talus"),
        ("clavicle", "clavicle", "shoulder", "clavicle", "humerus"),
        ("upperarm", "shoulder", "elbow", "humerus", "ulna"),
        ("lowerarm", "elbow", "hand", "ulna", "lunate"),
        ("hand", "hand", "finger-3-1", "lunate", "3proxph"),
    ]
    chains = {
        name: (digit, f"{digit}proxph", f"midph{digit}", f"distph{digit}", "") for name, digit in _FINGERS.items()
    }
    for name, (digit, *bones) in (chains | {"thumb": (1, "firstmc", "proximal_thumb", "distal_thumb", "")}).items():
        rows += [
            (f"{name}_0{n}", f"finger-{digit}-{n}", f"finger-{digit}-{n + 1}", bones[n - 1], bones[n])
            for n in (1, 2, 3)
        ]
    return [
        Limb(f"{name}_{side}", f"{side}-{start}", f"{side}-{end}", f"{bone}_{side}", towards and f"{towards}_{side}")
        for name, start, end, bone, towards in rows
    ]


def _bone_points(body: Body, frames: Array, *names: str) -> Array:
    """The vertices (N, 3) of the named bones' meshes."""
    places = [body.bone_index[name] for name in names]
    return np.vstack([transform(frames[place], mesh.vertices) for place in places for mesh in body.bones[place].meshes])


def _ends(body: Body, limbs: list[Limb]) -> tuple[NDArray, Array]:
    """For both ends of each limb: a bone's number (L, 2), and the point in its frame (L, 2, 3)."""
    bones = np.array([[body.bone_index[limb.bone], body.bone_index[limb.towards or limb.bone]] for limb in limbs])
    points = np.zeros((len(limbs), 2, 3))
    for index, limb in enumerate(limbs):
        if not limb.towards:
            vertices = body.bones[bones[index, 0]].meshes[0].vertices
            reach = np.linalg.norm(vertices, axis=1)
            points[index, 1] = 1.3 * vertices[reach > 0.85 * reach.max()].mean(axis=0)
    return bones, points


def _mannequin_pose(body: Body, limbs: list[Limb], spans: Array) -> Array:
    """The pose in which the bones point most nearly along the mannequin's limbs, ``spans`` (L, 3)."""
    bones, points = _ends(body, limbs)
    free = [body.coordinate_index[name] for name in body.free_coordinates if name.startswith(_POSED)]
    low, high = np.array([body.coordinates[index].range for index in free]).T
    pose, wanted = body.default_pose, spans / np.linalg.norm(spans, axis=1, keepdims=True)
    pose[free] = np.clip(0.0, low + 0.1, high - 0.1)
    for _ in range(8):
        frames, motions = bone_jacobians(body, pose)
        ends, moves = transform(frames[bones], points), motions[bones][:, :, free]
        speeds = moves[..., 3:] + np.cross(moves[..., :3], ends[:, :, None])
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1, keepdims=True)
        miss = (wanted - (ends[:, 1] - ends[:, 0]) / lengths).ravel()
        slope = ((speeds[:, 1] - speeds[:, 0]) / lengths[:, None]).swapaxes(1, 2).reshape(len(miss), -1)
        system, target = np.vstack([slope, 0.2 * np.eye(len(free))]), np.concatenate([miss, np.zeros(len(free))])
        pose[free] += lsq_linear(system, target, bounds=(low - pose[free], high - pose[free]), method="bvls").x
    return pose


def _stretched(vertices: Array, old: Array, new: Array) -> Array:
    """``vertices`` moved as the segment ``old`` (2, 3) is turned and stretched onto ``new``."""
    before, after = old[1] - old[0], new[1] - new[0]
    along = (vertices - old[0]) @ before / (before @ before)
    gain = np.linalg.norm(after) / np.linalg.norm(before) - 1
    turn = Rotation.align_vectors(after, before)[0]
    return turn.apply(vertices - old[0] + gain * np.clip(along, 0, 1)[:, None] * before) + new[0]


def _boxed(vertices: Array, own: Array, bones: Array, margins: list[list[float]]) -> Array:
    """``vertices`` scaled and moved so that the box around ``own`` lies ``margins`` (2, 3) beyond that of ``bones``."""
    low, high = bones.min(axis=0) - margins[0], bones.max(axis=0) + margins[1]
    return low + (vertices - own.min(axis=0)) * (high - low) / np.ptp(own, axis=0)


def _draped(body: Body, frames: Array, model: Mannequin, limbs: list[Limb]) -> Array:
    """The mannequin's vertices, with every limb on its bone."""
    bones, points = _ends(body, limbs)
    joints = {name: point + _JOINT_SHIFTS.get(name[2:], 0.0) for name, point in model.joints.items()}
    moved = {
        limb.name: _stretched(model.vertices, np.array([joints[limb.start], joints[limb.end]]), ends)
        for limb, ends in zip(limbs, transform(frames[bones], points), strict=True)
    }
    old = [(joints[f"r-{name}"] + joints[f"l-{name}"]) / 2 for name in ("upper-leg", "shoulder")]
    new = [frames[[body.bone_index[f"{name}_{side}"] for side in "rl"], :3, 3].mean(0) for name in ("femur", "humerus")]
    moved |= dict.fromkeys(_TRUNK, _stretched(model.vertices, np.array(old), np.array(new)))

    head = model.vertices[model.weights["head"] > 0.9]
    skull = _bone_points(body, frames, "skull", "jaw")
    moved["head"] = _boxed(model.vertices, head, skull, [[0.008, 0.008, 0.02], [0.022, 0.01, 0.02]])
    moved["neck_01"] = (moved["head"] + moved["spine_03"]) / 2
    for side in "rl":
        moved[f"clavicle_{side}"] = (moved[f"clavicle_{side}"] + moved["spine_03"]) / 2
        foot = model.vertices[model.weights[f"foot_{side}"] + model.weights[f"ball_{side}"] > 0.5]
        inside = _bone_points(body, frames, f"talus_{side}", f"calcn_{side}", f"toes_{side}")
        shod = _boxed(model.vertices, foot, inside, [[0.01, 0.01, 0.008], [0.008, 0.015, 0.008]])
        moved |= dict.fromkeys([f"foot_{side}", f"ball_{side}"], shod)
    return np.sum([shares[:, None] * moved[name] for name, shares in model.weights.items()], axis=0)


def depth_below(vertices: Array, faces: NDArray, points: Array) -> tuple[Array, NDArray, Array]:
    """How far each of ``points`` is inside a surface (N,), its nearest vertex (N,), and the normals (V, 3)."""
    corners, normals = vertices[faces], np.zeros_like(vertices)
    np.add.at(normals, faces, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    nearest = KDTree(vertices).query(points)[1]
    return np.einsum("ni,ni->n", vertices[nearest] - points, normals[nearest]), np.asarray(nearest), normals


def _eased_out(vertices: Array, faces: NDArray, points: Array, movable: Array) -> Array:
    """The surface, swollen smoothly until ``points`` lie under it. ``movable`` (V,) is 0 where it must not move."""
    links = coo_array((np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, axis=1).ravel()))).tocsr()
    average = links / links.sum(axis=1)[:, None]
    # Where the mesh is fine, as on the fingers, there is little flesh.
    clearance = np.minimum(CLEARANCE, 0.3 * np.linalg.norm(vertices[faces[:, 0]] - vertices[faces[:, 1]], axis=1))
    clearance = np.bincount(faces.ravel(), clearance.repeat(3)) / np.bincount(faces.ravel())
    for _ in range(8):
        depth, nearest, normals = depth_below(vertices, faces, points)
        need = np.zeros(len(vertices))
        np.maximum.at(need, nearest, np.minimum(clearance[nearest] - depth, 0.02))
        wanted = normals * (need * movable)[:, None]
        push = wanted
        for step in range(16):
            push = average @ (np.where((need > 0)[:, None], wanted, push) if step < 10 else push)
        vertices = vertices + push
    return vertices


def _bone_weights(model: Mannequin, limbs: list[Limb]) -> dict[str, Array]:
    hosts = _TRUNK | {"head": "skull"} | {limb.name: limb.bone for limb in limbs}
    hosts |= {"foot_r": "calcn_r", "foot_l": "calcn_l", "ball_r": "toes_r", "ball_l": "toes_l"}
    weights = {hosts[name]: shares for name, shares in model.weights.items()}
    for side in "rl":
        # The forearm's skin twists with the radius, more and more towards the wrist.
        elbow, span = model.joints[f"{side}-elbow"], model.joints[f"{side}-hand"] - model.joints[f"{side}-elbow"]
        along = np.clip((model.vertices - elbow) @ span / (span @ span), 0, 1)
        weights[f"radius_{side}"] = weights[f"ulna_{side}"] * along
        weights[f"ulna_{side}"] = weights[f"ulna_{side}"] - weights[f"radius_{side}"]
    return weights


def fit_skin(body: Body) -> Skin:
    """A skin for the built-in human, or any body with its bones."""
    model, limbs = load_mannequin(), _limbs("r") + _limbs("l")
    aimed = [limb for limb in limbs if not limb.name.startswith(("clavicle", "thigh", "calf"))]
    spans = np.array([model.joints[limb.end] - model.joints[limb.start] for limb in aimed])
    frames = bone_frames(body, _mannequin_pose(body, aimed, spans))
    covered = [bone.name for bone in body.bones if bone.meshes and bone.name not in ("skull", "jaw")]
    vertices = _draped(body, frames, model, limbs)
    # Pushing would spoil the face and fingers, whose bones fit as they are.
    fine = sum(shares for name, shares in model.weights.items() if name.startswith(("head", "thumb", *_FINGERS)))
    vertices = _eased_out(vertices, model.faces, _bone_points(body, frames, *covered)[::3], 1 - np.asarray(fine))

    weights = _bone_weights(model, limbs)
    table = np.column_stack(list(weights.values()))
    influences = np.argsort(-table, axis=1)[:, :4]
    shares = np.take_along_axis(table, influences, axis=1)
    binds = np.linalg.inv(frames[[body.bone_index[name] for name in weights]])[:, :3]
    return Skin(
        "skin",
        (Mesh("surface", vertices.astype(np.float32), model.faces),),
        tuple(weights),
        tuple(binds.ravel().tolist()),
        tuple(influences.ravel().tolist()),
        tuple((shares / shares.sum(axis=1, keepdims=True)).ravel().tolist()),
    )
