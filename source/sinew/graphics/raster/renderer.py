"""A rasteriser in Warp, which needs no display and no graphics driver."""

from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np
import warp as wp
from numpy.typing import ArrayLike, NDArray

from sinew.compute import pick_device
from sinew.errors import SinewError
from sinew.graphics.raster import kernels, shading
from sinew.graphics.raster.shadows import cast_shadows
from sinew.graphics.scene import GROUND_REACH, Camera, Look, Shape, unit

MAX_SIDE = 4096
MAX_TRIANGLES = 200_000_000


class Renderer:
    """Draws pictures of one size. Keep it for as many as you need: it holds their buffers.

    Args:
        width: In pixels.
        height: In pixels.
        device: ``cpu`` or ``cuda:N``; None is the first GPU, else the CPU.
        samples: 4 a pixel for smooth edges, or 1 for speed.
    """

    def __init__(self, width: int, height: int, device: str | None = "cpu", samples: int = 4) -> None:
        if not (0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE):
            raise SinewError(f"Cannot draw {width}x{height} pixels: each side must be from 1 to {MAX_SIDE}.")
        if samples not in (1, 4):
            raise SinewError(f"Cannot draw with {samples} samples a pixel. Use 1 or 4.")
        self.width, self.height, self.device = width, height, pick_device(device)
        canvas: Any = kernels.Canvas()
        canvas.width, canvas.height, canvas.samples = width, height, samples
        canvas.keys = wp.zeros(width * height * samples, dtype=wp.int64, device=self.device)
        canvas.touched = wp.zeros(width * height, dtype=int, device=self.device)
        canvas.pixels = wp.zeros(width * height, dtype=int, device=self.device)
        canvas.sums = wp.zeros(width * height, dtype=wp.vec4, device=self.device)
        canvas.count = wp.zeros(1, dtype=int, device=self.device)
        self._canvas, self._spans = canvas, -(-width // shading.SPAN)
        self._picture = wp.zeros((height, self._spans * shading.SPAN), dtype=int, device=self.device)

    def render(self, shapes: Iterable[Shape], camera: Camera, look: Look | None = None) -> NDArray[np.uint8]:
        """The picture, (height, width, 3) in sRGB."""
        look, canvas = look or Look(), self._canvas
        view, lighting = self._view(camera), _studio(look, camera)
        self._launch(kernels.wipe, int(canvas.count.numpy()[0]), canvas)
        canvas.count.zero_()

        surfaces, casters, first = [], [], 1
        for shape in shapes:
            instances = 1 if shape.placements is None else np.shape(shape.placements)[0]
            triangles = instances * np.shape(shape.faces)[0]
            if first + triangles > MAX_TRIANGLES:
                raise SinewError(f"Cannot draw more than {MAX_TRIANGLES:,} triangles in one picture.")
            if triangles:
                surfaces.append(self._rasterise(shape, view, first))
                if shape.casts_shadow:
                    casters.append((surfaces[-1].faces, surfaces[-1].points, shape.two_sided))
                first += triangles

        shadow = cast_shadows(casters, camera, look, self.height, self.device)
        touched = int(canvas.count.numpy()[0])
        for surface in surfaces:
            if surface.fine:
                self._launch(shading.light_vertices, surface.points.shape, view, lighting, shadow, surface)
            self._launch(shading.shade_surface, touched, view, canvas, lighting, shadow, surface)
        self._launch(shading.paint_backdrop, (self.height, self._spans), view, lighting, shadow, self._picture)
        self._launch(shading.lay_over, touched, canvas, self._picture)
        packed = self._picture.numpy().view(np.uint8).reshape(self.height, -1, 4)[:, : self.width]
        return np.asarray(cv2.cvtColor(packed, cv2.COLOR_RGBA2RGB), dtype=np.uint8)

    def _rasterise(self, shape: Shape, view: Any, first: int) -> Any:
        """Put a shape on the device and its triangles on the canvas; returns its ``Surface``."""
        surface: Any = shading.Surface()
        vertices = self._upload(shape.vertices, wp.vec3)
        placements = np.eye(4)[None, None] if shape.placements is None else shape.placements
        grid = np.shape(placements)[:2]
        surface.first, surface.gloss, surface.is_ground = first, shape.gloss, shape.is_ground
        surface.fine = shape.fine
        surface.faces = self._upload(shape.faces, wp.vec3i, np.int32)
        colors = self._upload(np.reshape(shape.colors, (-1, 3)), wp.vec3)
        parts = self._upload(np.zeros(len(vertices)) if shape.parts is None else shape.parts, int, np.int32)
        tints = self._upload(np.ones((*grid, 3)) if shape.tints is None else shape.tints, wp.vec3)
        if shape.texture is not None and shape.uvs is not None:
            surface.uvs = self._upload(shape.uvs, wp.vec2)
            surface.texture = self._upload(shape.texture, wp.vec3ub, np.uint8)
        normals = wp.zeros_like(vertices) if shape.normals is None else self._upload(shape.normals, wp.vec3)
        if shape.normals is None:
            self._launch(kernels.add_face_normals, len(surface.faces), vertices, surface.faces, normals)

        surface.points = points = self._empty((grid[0], len(vertices)), wp.vec3)
        surface.finishes, screen = self._empty(points.shape, kernels.Finish), wp.empty_like(points)
        inputs = view, vertices, normals, colors, parts, self._upload(placements, wp.mat44), tints
        self._launch(kernels.place_vertices, points.shape, *inputs, points, surface.finishes, screen)
        self._canvas.shape = first
        inputs = view, self._canvas, surface.faces, points, screen, shape.two_sided
        self._launch(kernels.fill_triangles, (grid[0], len(surface.faces)), *inputs)
        return surface

    def _view(self, camera: Camera) -> Any:
        view: Any = kernels.View()
        view.eye, view.axes = wp.vec3(np.asarray(camera.position, dtype=float)), wp.mat33(*camera.axes.ravel().tolist())
        view.focal, view.center = camera.focal_length(self.height), wp.vec2(self.width / 2, self.height / 2)
        view.near = 0.02 * camera.distance
        return view

    def _upload(self, values: ArrayLike, dtype: Any, scalar: type = np.float32) -> Any:
        values = np.ascontiguousarray(values, dtype=scalar)
        return wp.array(values, dtype=dtype, device=self.device, copy=self.device != "cpu")

    def _empty(self, shape: tuple[int, ...], dtype: Any) -> Any:
        return wp.empty(shape, dtype=dtype, device=self.device)

    def _launch(self, kernel: Any, threads: int | tuple[int, ...], *inputs: Any) -> None:
        wp.launch(kernel, threads, inputs, device=self.device)


def _studio(look: Look, camera: Camera) -> Any:
    lighting: Any = shading.Lighting()
    lighting.ground, lighting.key, lighting.ambient = look.ground, look.key, look.ambient
    lighting.light, lighting.up = wp.vec3(unit(look.light)), wp.vec3(unit(look.up))
    lighting.background = wp.vec3(*np.clip(look.background, 0, 1).tolist())
    lighting.floor = wp.vec3(*np.clip(look.floor, 0, 1).tolist())
    lighting.focus, lighting.reach = wp.vec3(np.asarray(camera.target, dtype=float)), GROUND_REACH * camera.distance
    return lighting
