"""A body's character, and a recording as its animation."""

from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import NO_ROTATION, ORIGIN, Body
from sinew.anatomy.builtin.makehuman import load_mannequin
from sinew.anatomy.kinematics import Array, frame, transform, world_frames
from sinew.anatomy.meshes import concatenate
from sinew.anatomy.rig.articulation import build_rig, rig_frames
from sinew.anatomy.skinning import Skinning
from sinew.errors import SinewError
from sinew.face.appearance.complexion import bearing, skin_colors, tinted
from sinew.face.appearance.hairs import Hairs
from sinew.face.appearance.portrait import rigid_parts
from sinew.face.meshes import triangulate
from sinew.face.model import FaceModel, Skin
from sinew.graphics.bones import BONE_COLOR, bone_meshes
from sinew.motion.recording import Recording
from sinew.motion.scene.props import SKULL
from sinew.render.character import clothes
from sinew.render.character.blend_shapes import fit_shapes, moving_points
from sinew.render.character.parts import Part, make_part
from sinew.render.character.skeleton import Skeleton, build_skeleton, eye_frames, with_eyes
from sinew.render.collar import Collar
from sinew.render.heads import Heads, cut_head, head_mount, head_of
from sinew.render.playhead import eye_rotations, has_heads, sample, spread_out

MOST_CHARACTERS = 64
FASTEST = 60.0
"""The most frames a second that an animation keeps."""
_BONE_TRIANGLES = 60_000


@dataclass(frozen=True, eq=False)
class Animation:
    """T frames of N instances of a character with J joints, and K blend shapes.

    Args:
        rest: The joints' frames in the world at rest, (J, 4, 4).
        times: Seconds from 0, (T,).
        frames: The joints' frames in the world, (T, N, J, 4, 4).
        weights: Of the ``shapes``, (T, N, K).
    """

    name: str
    joints: list[str]
    parents: NDArray[np.intp]
    rest: Array
    parts: list[Part]
    shapes: list[str]
    times: Array
    frames: Array
    weights: Array


def is_faced(body: Body) -> bool:
    """Whether its character has the simulated head."""
    return bool(body.skins) and SKULL in body.skins[0].bones


@lru_cache(maxsize=4)
def figure_of(body: Body, head: FaceModel) -> tuple[Skeleton, list[Part]]:
    """A body's skeleton, and all of its parts but the simulated ``head``. With no skin, they are its bones."""
    skeleton = build_skeleton(body)
    one_hot = np.eye(len(skeleton.names))[skeleton.carriers]
    meshes = bone_meshes(body, _BONE_TRIANGLES)
    solid = [at for at, bone in enumerate(body.bones) if bone.name in body.worn or not body.skins]
    vertices, faces = concatenate((transform(skeleton.rest[at], meshes[at].vertices), meshes[at].faces) for at in solid)
    shares = one_hot[solid].repeat([len(meshes[at].vertices) for at in solid], axis=0)
    parts = [make_part("Bones", vertices, faces, shares, color=BONE_COLOR)] if len(faces) else []
    return skeleton, [*_skin_parts(body, skeleton, one_hot, head.skin), *parts] if body.skins else parts


def _skin_parts(body: Body, skeleton: Skeleton, one_hot: Array, head: Skin) -> list[Part]:
    skin, skinning = body.skins[0], Skinning(body, body.skins[0])
    vertices, faces = skinning.vertices(skeleton.rest), skinning.faces
    joints = one_hot[[body.bone_index[bone] for bone in skin.bones]][np.reshape(skin.influences, (-1, 4))]
    shares, model = np.einsum("vk,vkj->vj", np.reshape(skin.weights, (-1, 4)), joints), load_mannequin()
    uvs = model.uvs if np.array_equal(faces, model.faces) else None
    if is_faced(body):
        collar = Collar(body, skinning, head)
        collar.fit(cast(NDArray[np.float32], vertices[None]), skeleton.rest[None])
        shares += collar.shares[:, None] * (one_hot[body.bone_index[SKULL]] - shares)
        shown = ~collar.buried[faces].all(axis=1)
        faces, uvs = faces[shown], None if uvs is None else uvs[shown]
    places = dict(zip(skeleton.names, skeleton.frames(skeleton.rest)[:, :3, 3], strict=True))
    tone = tinted(clothes.SKIN, head)
    if uvs is not None and set(clothes.NEEDED) <= set(places):
        return clothes.dressed(vertices, faces, uvs, shares, places, tone)
    return [make_part("Skin", vertices, faces, shares, uvs, color=tone)]


def _head_parts(model: FaceModel, mount: Array, shapes: Array, head: int, count: int) -> list[Part]:
    """Those of a head whose frame at rest is ``mount``. ``head`` is its joint, and the eyes the last of ``count``."""
    skin, solids, hairs = model.skin, rigid_parts(model), Hairs(model.skin).on(model.skin.points)
    closing, quads = cut_head(skin)
    faces = triangulate(quads[skin.eye_ring[quads].max(axis=1) > -3], skin.chart)
    around = bearing(skin.chart)[faces] / 360
    around += (np.ptp(around, axis=1, keepdims=True) > 0.5) * (around < 0)
    uvs = np.stack([0.9 * around + 0.45, np.interp(skin.chart[faces, 1], (-160, 140), (0, 1))], axis=-1)
    of_skin, of_hairs, of_teeth = np.split(
        shapes @ mount[:3, :3].T, np.cumsum([len(skin.points), len(hairs.points)]), 1
    )

    def part(name: str, points: NDArray, faces: NDArray, colors: Array, joint: int = head, **more: object) -> Part:
        shares = np.eye(count)[np.full(len(points), joint)]
        return make_part(name, transform(mount, points), faces, shares, colors=colors.clip(0.0, 1.0), **more)  # pyright: ignore[reportArgumentType]

    parts = [
        part("Face", skin.points + closing, faces, skin_colors(skin), uvs=uvs, shapes=of_skin, roughness=0.55),
        part("BrowsAndLashes", *vars(hairs).values(), shapes=of_hairs, roughness=0.9),
        part("UpperTeeth", *vars(solids["UpperTeeth"]).values(), roughness=0.3),
        part("LowerTeeth", *vars(solids["LowerTeeth"]).values(), shapes=of_teeth, roughness=0.3),
    ]
    for side, (name, eye) in enumerate((("LeftEyeball", solids["EyeL"]), ("RightEyeball", solids["EyeR"]))):
        points = eye.points * model.joints.eye_radii[side] + model.joints.eye_centers[side]
        parts.append(part(name, points, eye.triangles, eye.colors, count - 2 + side, roughness=0.15))
    return parts


def key_times(recording: Recording) -> Array:
    """Those of a recording's times that an animation keeps. They are evenly spaced."""
    rate = (len(recording.times) - 1) / max(np.ptp(recording.times), 1e-9)
    return np.asarray(recording.times[:: max(int(np.ceil(rate / FASTEST - 1e-3)), 1)], dtype=float)


def bone_frames_at(recording: Recording, times: Array) -> Array:
    """The bones' frames in the world at ``times`` (T,), (T, N, B, 4, 4).

    They are those of the simulated articulation, whose knee is a hinge. A model's own may put the ankle 1 cm away.
    """
    body, poses, origins = recording.body, sample(recording, times)[0], spread_out(recording)
    frames = world_frames(body, poses, origins)
    for bone, own in rig_frames(build_rig(body), poses).items():
        frames[..., body.bone_index[bone], :, :] = own
        frames[..., body.bone_index[bone], :3, 3] += origins
    return frames


def animate(recording: Recording, source: object) -> Animation:
    """The character of a recording's body, moving as it did. ``source`` names the output in errors."""
    body, times, count = recording.body, key_times(recording), len(recording.origins)
    if count > MOST_CHARACTERS:
        raise SinewError(f"{source}: {count} characters are over the limit of {MOST_CHARACTERS}. Keep one instance.")
    model = head_of(recording)
    (skeleton, parts), name = figure_of(body, model), recording.name or body.name
    batches = np.array_split(times, -(-len(times) * count // 512) if count < 512 else len(times))
    frames = np.concatenate([skeleton.frames(bone_frames_at(recording, each)) for each in batches if len(each)])
    rest, seconds = skeleton.frames(skeleton.rest), times - times[0]
    if not is_faced(body):
        return Animation(
            name, skeleton.names, skeleton.parents, rest, parts, [], seconds, frames, np.zeros((len(times), count, 0))
        )
    (joints, parents), head = with_eyes(skeleton), skeleton.names.index("Head")
    mount = skeleton.rest[body.bone_index[SKULL]] @ head_mount(body)
    centers = transform(mount, model.joints.eye_centers)
    turns = np.tile(NO_ROTATION, (len(times), count, 2, 1))
    if recording.face:
        turns = np.array([eye_rotations(recording.face.eyes, recording.times, time) for time in times])
    frames = np.concatenate([frames, eye_frames(frames[:, :, head], rest[head], centers, turns)], axis=2)
    rest = np.concatenate([rest, eye_frames(rest[head], rest[head], centers)])
    shapes, offsets, weights = _performance(recording, times)
    parts = [*parts, *_head_parts(model, mount, offsets, head, len(joints))]
    return Animation(name, joints, parents, rest, parts, shapes, seconds, frames, weights)


def _performance(recording: Recording, times: Array) -> tuple[list[str], Array, Array]:
    """The face's blend shapes, and their weights (T, N, K)."""
    count, model = len(recording.origins), head_of(recording)
    rest = moving_points(model, model.skin.points, np.eye(4))
    if not has_heads(recording):
        names, shapes, _ = fit_shapes(model, np.zeros((1, *rest.shape), np.float32))
        return names, shapes, np.zeros((len(times), count, len(names)))
    heads, closing = Heads(recording), cut_head(model.skin)[0]
    anywhere = np.tile(frame(ORIGIN, NO_ROTATION), (count, len(recording.body.bones), 1, 1))
    shown = (head for time in times for head in heads.at(time, anywhere))
    moved = (moving_points(model, head.skin - closing, head.motions[3]) for head in shown)
    names, shapes, weights = fit_shapes(model, np.array([(each - rest).astype(np.float32) for each in moved]))
    return names, shapes, weights.reshape(len(times), count, -1)
