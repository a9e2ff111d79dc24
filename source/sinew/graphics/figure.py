"""A body as shapes for the renderer."""

import functools
from collections.abc import Collection
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from sinew.anatomy.body import ORIGIN, Body, Mesh
from sinew.anatomy.kinematics import Array, bone_frames, frame, transform
from sinew.anatomy.skinning import Skinning
from sinew.graphics.bones import BONE_COLOR, bone_meshes, join, simplified
from sinew.graphics.cameras import FOV, aim, fitting_distance, lit_from_beside
from sinew.graphics.raster.renderer import Renderer
from sinew.graphics.scene import Camera, Look, Shape, vertex_normals
from sinew.graphics.tubes import tube_shape
from sinew.motion.scene.props import SKULL
from sinew.muscle.strands import Strands, level_colors

LAYERS = ("bones", "muscles", "skin")
DEFAULT_LAYERS = ("bones", "muscles")
SKIN_COLOR = (0.76, 0.73, 0.7)

_BUST_SHARE = 0.4


class Detail(NamedTuple):
    """How finely to draw a body that is at least ``pixels`` across in the picture."""

    pixels: float
    bone_triangles: int
    rings: int
    sides: int


DETAILS = (Detail(280, 60_000, 24, 12), Detail(110, 7000, 10, 6), Detail(45, 1800, 5, 4), Detail(0, 600, 4, 3))


@dataclass(frozen=True, eq=False)
class Placed:
    """N instances in the world: bone ``frames`` (N, B, 4, 4), strand ``lines`` (N, S, K, 3), ``bounds`` (N, 2, 3)."""

    frames: NDArray
    lines: NDArray
    bounds: NDArray

    def __getitem__(self, instances: Any) -> "Placed":
        return Placed(self.frames[instances], self.lines[instances], self.bounds[instances])


class Figure:
    """Turns poses of one body into shapes. ``headless`` leaves out the skull and jaw, to make way for a head."""

    def __init__(self, body: Body, headless: bool = False) -> None:
        self.body, self.strands, self._hidden = body, Strands(body), (SKULL, "jaw") if headless else ()
        self.to_world = frame(ORIGIN, body.ground_rotation)
        boxes = [mesh.vertices if len(mesh.vertices) else np.zeros((1, 3)) for mesh in bone_meshes(body)]
        self._corners = np.array([list(product(*zip(box.min(0), box.max(0), strict=True))) for box in boxes])
        self._skeleton, self._skins = functools.cache(self._make_skeleton), functools.cache(self._make_skins)

        self._start_bones = np.array([body.bone_index.get(name, 0) for name in self.strands.start_bones], dtype=int)
        rest = self.place(body.default_pose[None])
        self._hangs = bool(rest.bounds[0, 0, 2] < -0.15)
        chords = (rest.lines[0, :, -1] - rest.lines[0, :, 0])[:, None]
        self._across_axes = np.abs(chords @ rest.frames[0, self._start_bones, :3, :3])[:, 0].argmin(axis=-1)

    def place(self, poses: ArrayLike, origins: ArrayLike = ORIGIN) -> Placed:
        """Instances at ``poses`` (N, C), with their ground origins at ``origins`` (N, 3) in the z-up world."""
        frames, lines = self.strands.trace(np.asarray(poses, dtype=float))
        frames, lines = self.to_world @ frames, lines @ self.to_world[:3, :3].T + np.reshape(origins, (-1, 1, 1, 3))
        frames[..., :3, 3] += np.reshape(origins, (-1, 1, 3))
        return Placed(frames.astype(np.float32), lines.astype(np.float32), self.bounds(frames).astype(np.float32))

    def place_each(self, poses: NDArray, origins: NDArray) -> list[Placed]:
        """As :meth:`place` for each of K moments, in one pass over their ``poses`` (K, N, C)."""
        moments, count = poses.shape[:2]
        placed = self.place(poses.reshape(moments * count, -1), np.tile(origins, (moments, 1)))
        return [placed[first : first + count] for first in range(0, moments * count, count)]

    def frames(self, poses: ArrayLike, origins: ArrayLike = ORIGIN) -> Array:
        """The bones' frames in the world, (..., B, 4, 4), at ``poses`` (..., C) and ``origins`` (..., 3)."""
        frames = self.to_world @ bone_frames(self.body, poses)
        frames[..., :3, 3] += np.asarray(origins)[..., None, :]
        return frames

    def bounds(self, frames: Array) -> Array:
        """The low and high corners (..., 2, 3) of the box around bones at ``frames`` (..., B, 4, 4)."""
        corners = self._corners @ frames[..., :3, :3].swapaxes(-1, -2) + frames[..., None, :3, 3]
        return np.stack([corners.min(axis=(-3, -2)), corners.max(axis=(-3, -2))], axis=-2)

    def has_floor(self, boxes: Array) -> bool:
        """Whether a body with the bounds ``boxes`` (K, 2, 3) is above z = 0. An arm or a neck may hang below it."""
        return bool(np.median(boxes[:, 0, 2]) > (-0.08 if self._hangs else -0.2))

    def subject(self, boxes: Array) -> Array:
        """What to frame of the bounds ``boxes`` (..., 2, 3): all, or a legless body's head and shoulders."""
        names = self.body.bone_index
        if not (self._hangs and "skull" in names and "pelvis" not in names):
            return boxes
        cropped = boxes.copy()
        cropped[..., 0, 2] += (1 - _BUST_SHARE) * (boxes[..., 1, 2] - boxes[..., 0, 2])
        return cropped

    def shapes(
        self, placed: Placed, levels: ArrayLike, detail: Detail = DETAILS[0], layers: Collection[str] = DEFAULT_LAYERS
    ) -> list[Shape]:
        """The shapes of instances whose muscles are coloured by ``levels`` (N, M), from 0 to 1."""
        shapes = []
        if "bones" in layers:
            vertices, faces, normals, parts = self._skeleton(detail.bone_triangles)
            shapes.append(Shape(vertices, faces, BONE_COLOR, normals, gloss=0.2, placements=placed.frames, parts=parts))
        if "muscles" in layers and len(self.strands.muscles):
            spindles = self.strands.spindles(placed.lines, detail.rings)
            colors = level_colors(np.asarray(levels)[:, self.strands.muscles])
            across = placed.frames[:, self._start_bones, :3, self._across_axes].swapaxes(0, 1)
            shapes.append(tube_shape(spindles, colors, across, detail.sides))
        if "skin" in layers:
            for skinning, kept, faces in self._skins(detail.bone_triangles):
                vertices = np.concatenate([skinning.vertices(frames)[kept] for frames in placed.frames])
                every = faces + len(kept) * np.arange(len(placed.frames), dtype=np.int32)[:, None, None]
                shapes.append(Shape(vertices, every.reshape(-1, 3), SKIN_COLOR, gloss=0.25))
        return shapes

    def shapes_in_view(
        self,
        placed: Placed,
        levels: ArrayLike,
        camera: Camera,
        size: tuple[int, int],
        layers: Collection[str] = DEFAULT_LAYERS,
    ) -> list[Shape]:
        """As :meth:`shapes`, less the instances far out of view, and each as finely as its size there deserves."""
        low, high = placed.bounds[:, 0], placed.bounds[:, 1]
        seen = np.subtract((low + high) / 2, camera.position) @ camera.axes.T
        across = np.linalg.norm(high - low, axis=-1)
        focal, reach = camera.focal_length(size[1]), 1.2 * across  # As far as a shadow falls.
        waiting = (np.abs(seen[:, :2]) < (seen[:, 2:] + reach[:, None]) * size / (2 * focal) + reach[:, None]).all(-1)
        pixels, shapes = focal * across / np.maximum(np.abs(seen[:, 2]), 1e-3), []
        for detail in DETAILS:
            chosen = waiting & (pixels >= detail.pixels)
            if chosen.any():
                shapes += self.shapes(placed[chosen], np.asarray(levels)[chosen], detail, layers)
            waiting &= ~chosen
        return shapes

    def meshes(self, triangles: int | None = None) -> list[Mesh]:
        """As :func:`bone_meshes`, with empty ones for the bones that are left out."""
        meshes = bone_meshes(self.body, triangles)
        return [join(mesh.name, []) if mesh.name in self._hidden else mesh for mesh in meshes]

    def _make_skeleton(self, triangles: int) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """The vertices, faces and normals of all bones as one mesh, and each vertex's bone."""
        meshes = self.meshes(triangles)
        whole = join(self.body.name, meshes)
        parts = np.repeat(np.arange(len(meshes), dtype=np.int32), [len(mesh.vertices) for mesh in meshes])
        return whole.vertices, whole.faces, vertex_normals(whole.vertices, whole.faces), parts

    def _make_skins(self, triangles: int) -> list[tuple[Skinning, NDArray, NDArray]]:
        """Each skin, which of its vertices a coarser mesh keeps, and that mesh's faces."""
        skins = []
        for skin in self.body.skins:
            whole = join(skin.name, list(skin.meshes))
            coarse, points = simplified(whole, triangles), whole.vertices
            kept = np.arange(len(points)) if coarse is whole else KDTree(points).query(coarse.vertices)[1]
            skins.append((Skinning(self.body, skin), kept, coarse.faces))
        return skins


def draw_body(body: Body, size: tuple[int, int] = (960, 720)) -> NDArray[np.uint8]:
    """A picture of a body from the front, the right and behind, side by side. ``size`` is its width and height."""
    figure, pose = Figure(body), body.default_pose[None]
    low, high = figure.bounds(figure.frames(pose))[0]
    views = []
    for azimuth in (0.0, np.pi / 2, np.pi):
        turn = frame(ORIGIN, (0, 0, np.sin(azimuth / 2), np.cos(azimuth / 2)))
        views.append(turn @ frame(np.append(-(low + high)[:2] / 2, -low[2]), (0, 0, 0, 1)))
    placed, spacing = figure.place(pose), 1.2 * max(*(high - low)[:2], 0.3 * (high - low)[2])
    for place, view in enumerate(views):
        view[1, 3] += (place - 1) * spacing
    matrices = np.array(views)[:, None]
    frames = matrices @ placed.frames
    row = Placed(frames, transform(matrices[:, None], placed.lines), figure.bounds(frames))

    box = np.array([row.bounds[:, 0].min(axis=0), row.bounds[:, 1].max(axis=0)])
    direction, target = aim(0.0, np.radians(7)), box.mean(axis=0)
    distance = fitting_distance(box[None], target, direction, size[0] / size[1])
    camera = Camera(target + 1.08 * distance * direction, target, fov=FOV)
    shapes = figure.shapes(row, np.full((3, len(body.muscles)), 0.25))  # The level at which muscles are red.
    return Renderer(*size).render(shapes, camera, Look(light=lit_from_beside(0.0)))
