"""The instances of one body as models: bones, muscles, skin and face."""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import NO_ROTATION, ORIGIN
from sinew.anatomy.kinematics import transform
from sinew.face.appearance.portrait import globe_turns
from sinew.face.asset import load_face
from sinew.face.model import FaceModel
from sinew.graphics.bones import BONE_COLOR
from sinew.graphics.figure import DETAILS, Detail, Figure, Placed
from sinew.graphics.scene import Shape, vertex_normals
from sinew.motion.recording import Recording
from sinew.motion.scene.props import SKULL
from sinew.muscle.strands import TENDON_COLOR, level_colors
from sinew.render.character.build import figure_of, is_faced
from sinew.render.character.parts import Part
from sinew.render.heads import Heads, eye_turns, head_mount
from sinew.render.playhead import MOST_HEADS, eye_rotations, has_heads, sample, spread_out
from sinew_tasks.studio.drawing import Model, Tubes, Viewing
from sinew_tasks.studio.plans import Look
from sinew_tasks.studio.services.heads import HeadModels, Worn, poses_of

MOST_DRESSED = MOST_HEADS
"""More have the body's plain skin, with its still head."""
CHOSEN_COLOR = (0.3, 1.0, 0.35)
IN_PLACE = np.array([[[*ORIGIN, *NO_ROTATION]]], np.float32)


def in_place(shapes: list[Shape]) -> Model:
    """Shapes whose vertices are in the world."""
    return Model(tuple(shapes), IN_PLACE.repeat(len(shapes), 1))


class Actor:
    """Some instances of a ``figure``'s body, wearing a ``head``, as finely as so many can be drawn live.

    Attributes:
        instances: Those that were last drawn, (K,); where they were ``placed``; and ``tubes``, any muscles shown.
    """

    def __init__(self, figure: Figure, plain: bool, head: FaceModel) -> None:
        self.head = head
        self.body, self.figure, self._plain, self.instances = figure.body, figure, plain, np.zeros(0, int)
        self._bones, self._parts, self._heads = cache(self._make_bones), cache(self._make_parts), None
        self.placed: Placed | None = None
        self.tubes: Tubes | None = None
        self._detail = DETAILS[0]

    @property
    def _count(self) -> int:
        return len(self.instances)

    def center(self, instance: int) -> NDArray:
        """The centre of mass of an instance as it was last drawn, which glides as it walks, (3,)."""
        assert self.placed is not None
        centers = transform(
            self.placed.frames[self.instances == instance][0], [bone.center_of_mass for bone in self.body.bones]
        )
        return np.average(centers, axis=0, weights=[bone.mass + 1e-9 for bone in self.body.bones])

    def draw(
        self, whole: Recording, instances: NDArray, time: float, viewing: Viewing, look: Look | None, own_face: bool
    ) -> tuple[dict[str, Model], dict[str, Tubes]]:
        """At ``time``. Its face has the ``look``, unless the recording has a track which is to be its ``own_face``."""
        (poses,), (levels,) = (each[:, instances] for each in sample(whole, [time], viewing.color))
        self.instances, self.placed = instances, (placed := self.figure.place(poses, spread_out(whole)[instances]))
        weight = max(self._count, min(len(whole.origins), MOST_DRESSED))
        self._detail = DETAILS[int(np.searchsorted([3, 24, 150], weight))]
        layers, models, body = {*viewing.layers}, {}, self.body
        if "skin" in layers and not body.skins and not layers & {"bones", "muscles"}:
            layers |= {"bones", "muscles"}
        dressed = "skin" in layers and bool(body.skins) and self._count <= MOST_DRESSED
        faced = SKULL in body.bone_index and "face" in layers and not ("skin" in layers and body.skins)
        if faced or (dressed and is_faced(body)):
            models |= self._faces(whole, time, viewing, look, own_face and has_heads(whole))
        if "bones" in layers:
            shapes, bones = self._bones(self._detail, bool(models))
            models["Bones"] = Model(shapes, poses_of(placed.frames[:, bones]))
        if dressed:
            models["Skin"] = self._character(placed)
        elif "skin" in layers and body.skins:
            skins = self.figure.shapes(placed, levels, self._detail, ("skin",))
            models["Skin"] = in_place([replace(each, vertices=np.asarray(each.vertices, np.float32)) for each in skins])
        self.tubes = self._muscles(placed, levels, viewing) if "muscles" in layers and body.muscles else None
        return models, {"Muscles": self.tubes} if self.tubes else {}

    def _make_bones(self, detail: Detail, headless: bool) -> tuple[tuple[Shape, ...], list[int]]:
        meshes = enumerate(self.figure.meshes(detail.bone_triangles))
        kept = {at: mesh for at, mesh in meshes if len(mesh.faces) and not (headless and mesh.name in (SKULL, "jaw"))}
        shapes = (Shape(each.vertices, each.faces, BONE_COLOR, gloss=0.2) for each in kept.values())
        return tuple(shapes), list(kept)

    def _muscles(self, placed: Placed, levels: NDArray, viewing: Viewing) -> Tubes:
        strands = self.figure.strands
        rings = min(self._detail.rings, 24 if len(strands.muscles) < 200 else 12)
        spindles, colors = strands.spindles(placed.lines, rings), level_colors(levels[:, strands.muscles])
        radii, flesh = np.array(spindles.radii), np.tile(spindles.flesh, (self._count, 1))
        chosen = np.take(self.body.muscle_names, strands.muscles) == viewing.muscle
        colors[np.outer(self.instances == viewing.instance, chosen)] = CHOSEN_COLOR
        return Tubes(
            spindles.centers.reshape(-1, rings, 3), radii.reshape(-1, rings), flesh, colors.reshape(-1, 3), TENDON_COLOR
        )

    def _make_parts(self, count: int) -> list[Part]:
        """Those of ``count`` characters, each without the seams of its texture, which would show as creases."""
        parts = []
        for part in figure_of(self.body, self.head)[1]:
            _, kept, numbers = np.unique(part.vertices.round(6), axis=0, return_index=True, return_inverse=True)
            own = {name: getattr(part, name)[kept] for name in ("vertices", "normals", "joints", "weights")}
            every = numbers[part.faces] + len(kept) * np.arange(count)[:, None, None]
            parts.append(replace(part, faces=every.reshape(-1, 3).astype(np.int32), **own))
        return parts

    def _character(self, placed: Placed) -> Model:
        skeleton, shapes = figure_of(self.body, self.head)[0], []
        moves = skeleton.frames(placed.frames.astype(float)) @ np.linalg.inv(skeleton.frames(skeleton.rest))
        for part in self._parts(self._count):
            vertices = np.concatenate([part.posed(own)[0] for own in moves], dtype=np.float32)
            normals = None if self._plain else vertex_normals(vertices, part.faces)
            shapes.append(Shape(vertices, part.faces, part.color, normals, gloss=1 - part.roughness, two_sided=True))
        return in_place(shapes)

    @cached_property
    def _head(self) -> tuple[HeadModels, NDArray]:
        """The heads' models, and their rigid frame in the skull."""
        mount = head_mount(self.body)
        scale = float(np.linalg.norm(mount[:3, 0]))
        return HeadModels(self.head, scale, self._plain), mount @ np.diag([1 / scale] * 3 + [1])

    def _faces(
        self, recording: Recording, time: float, viewing: Viewing, look: Look | None, own: bool
    ) -> dict[str, Model]:
        assert self.placed is not None
        (heads, mount), everyone, frames = self._head, np.arange(self._count), self.placed.frames
        eyes, rest = np.tile(np.eye(3), (self._count, 2, 1, 1)), self.head.skin.points
        wearing = (look is not None) & (viewing.everyone | (self.instances == viewing.instance))
        faces = [Worn(rest, np.eye(4), everyone[~wearing])]
        if look:
            # The live face is Sinew's own. Another head borrows its movements.
            points = look.points if self.head is load_face() else look.points - load_face().skin.points + rest
            faces.insert(0, Worn(points, look.jaw, everyone[wearing]))
            eyes[wearing] = globe_turns(look.joints)
        if recording.face:
            turns = eye_turns(eye_rotations(recording.face.eyes, recording.times, time)[self.instances].reshape(-1, 4))
            eyes = turns.reshape(-1, 2, 3, 3) @ eyes
        if recording.face and own and not wearing.all():
            self._heads = self._heads or Heads(recording)
            self._heads.follow(recording.face, recording.times)
            tracked = self._heads.at(time, frames)
            faces[-1:] = [
                Worn(tracked[at].skin - self._heads.closing, tracked[at].motions[3], everyone[[at]])
                for at in everyone[~wearing]
            ]
        return heads.models(faces, frames[:, self.body.bone_index[SKULL]] @ mount, eyes)
