"""What a retina can see: posed shapes over a ground, under a sky, for each of N instances."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
import warp as wp

from sinew.anatomy.body import Vec3
from sinew.compute import start_warp
from sinew.errors import SinewError, closest

KINDS = ("sphere", "box", "cylinder", "capsule", "board", "mesh")


@dataclass
class Shape:
    """A thing to see. Make one with :func:`sphere`, :func:`box` and their like."""

    kind: str
    size: Vec3
    """Half extents along the shape's axes, m. A capsule's leave out its caps; a mesh's scale its vertices."""
    color: Vec3 = (0.6, 0.6, 0.6)
    position: Vec3 = (0.0, 0.0, 0.0)
    rotation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)
    """A quaternion, x y z w."""
    picture: Any = None
    vertices: Any = None
    faces: Any = None


def sphere(radius: float, **rest: Any) -> Shape:
    """A sphere of ``radius`` m. ``rest`` may give ``color``, ``position`` and ``rotation``, as for every shape."""
    return Shape("sphere", (radius, radius, radius), **rest)


def box(size: Vec3, **rest: Any) -> Shape:
    """A box with edges of ``size`` m."""
    return Shape("box", (size[0] / 2, size[1] / 2, size[2] / 2), **rest)


def cylinder(radius: float, height: float, **rest: Any) -> Shape:
    """A cylinder along z, in metres."""
    return Shape("cylinder", (radius, radius, height / 2), **rest)


def capsule(radius: float, height: float, **rest: Any) -> Shape:
    """A capsule along z, with ``height`` m between the centres of its caps."""
    return Shape("capsule", (radius, radius, height / 2), **rest)


def board(width: float, height: float, picture: Any, **rest: Any) -> Shape:
    """A sheet in its own yz plane. An eye that looks along its +x, with z up, sees the picture upright.

    Args:
        width: Along y, m. The picture's first column is at +y.
        height: Along z, m. The picture's first row is at +z.
        picture: (H, W) or (H, W, 3); floats from 0 to 1, or bytes. It glows as a screen does, whatever the light.
        rest: ``color`` is that of the back.
    """
    return Shape("board", (0.0, width / 2, height / 2), picture=picture, **rest)


def mesh(vertices: Any, faces: Any, **rest: Any) -> Shape:
    """Triangles: ``vertices`` (V, 3) in metres, and ``faces`` (F, 3)."""
    return Shape("mesh", (1.0, 1.0, 1.0), vertices=vertices, faces=faces, **rest)


def _texels(picture: Any) -> torch.Tensor:
    """(H, W, 3) floats."""
    texels = picture if isinstance(picture, torch.Tensor) else torch.from_numpy(np.array(picture))
    texels = texels / 255.0 if texels.dtype == torch.uint8 else texels.float()
    if texels.ndim == 2:
        texels = texels[..., None].expand(-1, -1, 3)
    if texels.ndim != 3 or texels.shape[2] != 3 or not texels.numel():
        raise SinewError(f"a board's picture has the shape {tuple(texels.shape)}. Give (H, W) or (H, W, 3).")
    return texels


@wp.struct
class SceneArrays:
    """A :class:`Scene`, as kernels read it."""

    kinds: wp.array[int]
    meshes: wp.array[wp.uint64]
    mesh_radii: wp.array[float]
    frames: wp.array[wp.vec3i]
    texels: wp.array2d[wp.vec3]
    poses: wp.array2d[wp.transform]
    sizes: wp.array2d[wp.vec3]
    colors: wp.array2d[wp.vec3]
    visible: wp.array2d[wp.bool]
    ground_height: wp.array[float]
    ground_colors: wp.array2d[wp.vec3]
    sky: wp.array[wp.vec3]
    light: wp.array[wp.vec3]
    ambient: wp.array[float]


class Scene:
    """S shapes in each of N instances. Change its tensors in place; the next look sees the change.

    Attributes:
        poses: (N, S, 7) positions in metres, and quaternions x y z w.
        sizes: (N, S, 3), as :attr:`Shape.size`.
        colors: (N, S, 3) from 0 to 1.
        visible: (N, S) booleans.
        pictures: For the index of each board, its (N, H, W, 3) picture.
        ground_height: (N,) m; minus infinity for no ground.
        ground_colors: (N, 2, 3), of the ground's 1 m chequers.
        sky: (N, 3).
        light: (N, 3) unit vectors towards the sun.
        ambient: (N,) the brightness of a face turned from the sun, from 0 to 1.
    """

    def __init__(
        self, shapes: Sequence[Shape], num_envs: int = 1, device: str = "cpu", ground: float | None = 0.0
    ) -> None:
        """``ground`` is the ground's height in metres, or None for none."""
        start_warp()
        for shape in shapes:
            if shape.kind not in KINDS:
                raise SinewError(f"{shape.kind}: no such shape.{closest(shape.kind, KINDS)}")
            if min(shape.size) < 0 or not np.isfinite(shape.size).all():
                raise SinewError(f"a {shape.kind} has the size {shape.size}. Sizes must be finite and not negative.")
        self.shapes, self.num_envs, self.device = tuple(shapes), num_envs, device

        def each(values: Any, *dims: int) -> torch.Tensor:
            one = torch.tensor(values, dtype=torch.float32, device=device).reshape(dims)
            return one.expand(num_envs, *dims).clone(memory_format=torch.contiguous_format)

        count = len(shapes)
        self.poses = each([(*shape.position, *shape.rotation) for shape in shapes], count, 7)
        self.sizes = each([shape.size for shape in shapes], count, 3)
        self.colors = each([shape.color for shape in shapes], count, 3)
        self.visible = torch.ones(num_envs, count, dtype=torch.bool, device=device)
        self.ground_height = each(-np.inf if ground is None else ground)
        self.ground_colors = each([(0.30, 0.42, 0.28), (0.36, 0.48, 0.33)], 2, 3)
        self.sky = each((0.62, 0.74, 0.90), 3)
        self.light = each((-0.48, 0.36, 0.8), 3)
        self.ambient = each(0.45)
        self.pictures: dict[int, torch.Tensor] = {}
        self.arrays: Any = SceneArrays()
        self.arrays.kinds = wp.array([KINDS.index(shape.kind) for shape in shapes], dtype=int, device=device)
        self._hang_pictures()
        self._build_meshes()
        fields = SceneArrays.vars
        shared = "poses", "sizes", "colors", "visible", "ground_height", "ground_colors", "sky", "light", "ambient"
        for name in shared:
            setattr(self.arrays, name, wp.from_torch(getattr(self, name), dtype=fields[name].type.dtype))

    def _hang_pictures(self) -> None:
        boards = {index: _texels(shape.picture) for index, shape in enumerate(self.shapes) if shape.kind == "board"}
        total = sum(picture.shape[0] * picture.shape[1] for picture in boards.values())
        self._texels = torch.zeros(self.num_envs, max(total, 1), 3, device=self.device)
        frames, start = np.zeros((len(self.shapes), 3), np.int32), 0
        for index, picture in boards.items():
            rows, columns = picture.shape[:2]
            frames[index] = start, rows, columns
            self.pictures[index] = self._texels[:, start : start + rows * columns].unflatten(1, (rows, columns))
            self.pictures[index][:] = picture.to(self.device)
            start += rows * columns
        self.arrays.frames = wp.array(frames, dtype=wp.vec3i, device=self.device)
        self.arrays.texels = wp.from_torch(self._texels, dtype=wp.vec3)

    def _build_meshes(self) -> None:
        self._meshes, handles, radii = [], np.zeros(len(self.shapes), np.uint64), np.zeros(len(self.shapes))
        for index, shape in enumerate(self.shapes):
            if shape.kind == "mesh":
                vertices, faces = np.asarray(shape.vertices, np.float32), np.asarray(shape.faces, np.int32).ravel()
                if not faces.size or faces.size % 3 or faces.min() < 0 or faces.max() >= len(vertices):
                    raise SinewError("a mesh's faces must be triples of indices of its vertices.")
                points = wp.array(vertices, dtype=wp.vec3, device=self.device)
                self._meshes.append(wp.Mesh(points, wp.array(faces, dtype=int, device=self.device)))
                handles[index], radii[index] = self._meshes[-1].id, np.linalg.norm(vertices, axis=1).max()
        self.arrays.meshes = wp.array(handles, dtype=wp.uint64, device=self.device)
        self.arrays.mesh_radii = wp.array(radii, dtype=float, device=self.device)
