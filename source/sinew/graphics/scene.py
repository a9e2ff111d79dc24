"""What the renderer is given: shapes, a camera and a look. Lengths are in metres, and colours are sRGB from 0 to 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.anatomy.body import Vec3
from sinew.errors import SinewError

GROUND_REACH = 1.1
"""The ground is half faded this many camera distances from the target. Terrain is gone at five times that."""


def unit(vectors: ArrayLike) -> NDArray[np.floating]:
    """``vectors`` (..., 3) at length 1; a zero vector stays zero."""
    vectors = np.asarray(vectors)
    return vectors / np.maximum(np.sqrt(np.einsum("...i,...i", vectors, vectors)), 1e-20)[..., None]


def vertex_normals(vertices: ArrayLike, faces: ArrayLike) -> NDArray[np.float32]:
    """Smooth unit normals (V, 3) of a triangle mesh, weighted by area."""
    vertices, faces = np.asarray(vertices, dtype=np.float32), np.asarray(faces)
    first, second, third = (vertices[corner] for corner in faces.T)
    areas = np.cross(second - first, third - first)
    sums = [np.bincount(faces.ravel(), np.repeat(column, 3), len(vertices)) for column in areas.T]
    return unit(np.stack(sums, axis=-1)).astype(np.float32)


def ring_faces(grid: NDArray) -> NDArray:
    """Triangles (F, 3) that join each ring of vertices to the next, given their numbers (..., rings, sides)."""
    beside = np.roll(grid, -1, axis=-1)
    here, right, above_right, above = grid[..., :-1, :], beside[..., :-1, :], beside[..., 1:, :], grid[..., 1:, :]
    return np.stack([here, right, above_right, here, above_right, above], axis=-1).reshape(-1, 3)


def view_axes(forward: ArrayLike, up: ArrayLike) -> NDArray[np.floating]:
    """The rows right, down and forward, (3, 3), of a view along ``forward``."""
    x, y, z = forward = unit(np.asarray(forward, dtype=float))
    crossed_with = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    right = crossed_with @ np.asarray(up, dtype=float)
    right = unit(right if right @ right > 1e-12 else crossed_with[:, np.argmin(np.abs(forward))])
    return np.array([right, crossed_with @ right, forward])


@dataclass(frozen=True, eq=False)
class Shape:
    """A triangle mesh, drawn once or as I instances of P rigid parts.

    Args:
        vertices: (V, 3).
        faces: (F, 3), anticlockwise from outside.
        colors: (3,), or (V, 3).
        normals: (V, 3); by default smooth ones.
        uvs: (V, 2), with v upwards.
        texture: (h, w, 3) bytes, which multiply the colours.
        gloss: From 0 (matte) to 1 (wet).
        two_sided: Whether to draw the insides of faces too.
        placements: Matrices (I, P, 4, 4), which act on vertices and normals alike.
        parts: Each vertex's part, (V,); by default 0.
        tints: (I, P, 3), which multiply the colours.
        casts_shadow: Whether it shades anything. Shadows fall on it either way.
        is_ground: Whether to draw it as the floor is, ruled in metres and fading with distance. Each face is flat,
            in the colour of its first corner.
        fine: Whether its faces are so small that light need only be worked out at their corners, which is faster.
            Only their outsides are lit.
    """

    vertices: ArrayLike
    faces: ArrayLike
    colors: ArrayLike = (0.8, 0.8, 0.8)
    normals: ArrayLike | None = None
    uvs: ArrayLike | None = None
    texture: ArrayLike | None = None
    gloss: float = 0.3
    two_sided: bool = False
    placements: ArrayLike | None = None
    parts: ArrayLike | None = None
    tints: ArrayLike | None = None
    casts_shadow: bool = True
    is_ground: bool = False
    fine: bool = False

    def __post_init__(self) -> None:
        # Kernels do not check their indices, so a mismatch here would read or write stray memory.
        count = len(np.asarray(self.vertices))
        grid = (1, 1) if self.placements is None else np.shape(self.placements)[:2]
        expected = {
            "vertices": (count, 3),
            "faces": (len(np.asarray(self.faces)), 3),
            "colors": (3,) if np.ndim(self.colors) == 1 else (count, 3),
            "normals": (count, 3),
            "uvs": (count, 2),
            "texture": (*(max(side, 1) for side in np.shape(self.texture)[:2]), 3) if self.texture is not None else (),
            "placements": (*grid, 4, 4),
            "parts": (count,),
            "tints": (*grid, 3),
        }
        for name, shape in expected.items():
            value = getattr(self, name)
            if value is not None and np.shape(value) != shape:
                raise SinewError(f"Shape: {name} has the shape {np.shape(value)}, and should have {shape}.")
        for name, limit in (("faces", count), ("parts", grid[1])):
            indices = np.asarray(0 if getattr(self, name) is None else getattr(self, name))
            if indices.size and not 0 <= indices.min() <= indices.max() < limit:
                raise SinewError(f"Shape: {name} must lie from 0 to {limit - 1}.")
        if self.texture is not None and self.uvs is None:
            raise SinewError("Shape: a texture needs uvs.")


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole at ``position`` that looks at ``target``. ``fov`` is its vertical angle, in degrees."""

    position: ArrayLike
    target: ArrayLike
    up: ArrayLike = (0.0, 0.0, 1.0)
    fov: float = 30.0

    def __post_init__(self) -> None:
        if not (0 < self.distance < np.inf and 0 < self.fov < 180):
            raise SinewError("Camera: position and target must be finite and apart, and fov between 0 and 180.")

    @cached_property
    def distance(self) -> float:
        """From the pinhole to the target."""
        return float(np.linalg.norm(np.subtract(self.target, self.position)))

    @cached_property
    def axes(self) -> NDArray[np.floating]:
        """The rows right, down and forward, (3, 3)."""
        return view_axes(np.subtract(self.target, self.position), self.up)

    def focal_length(self, height: int) -> float:
        """In pixels, for a picture of that height."""
        return float(0.5 * height / np.tan(np.radians(self.fov) / 2))

    def project(self, points: ArrayLike, width: int, height: int) -> NDArray[np.floating]:
        """Where ``points`` (..., 3) fall, (..., 2), in pixels from the picture's top left corner."""
        seen = np.subtract(points, self.position) @ self.axes.T
        return self.focal_length(height) * seen[..., :2] / seen[..., 2:] + (width / 2, height / 2)


@dataclass(frozen=True)
class Look:
    """Light and backdrop.

    Args:
        ground: Whether to draw the plane z = 0, ruled in metres.
        shadows: Whether the key light casts any.
        light: The direction towards the key light.
        key: That light's strength.
        ambient: The strength of the light from all around.
        background: The colour of the distance.
        floor: The colour of the ground near the camera's target.
        up: The direction of the sky.
    """

    ground: bool = True
    shadows: bool = True
    light: Vec3 = (0.55, -0.4, 0.73)
    key: float = 0.8
    ambient: float = 0.4
    background: Vec3 = (0.075, 0.09, 0.125)
    floor: Vec3 = (0.3, 0.335, 0.4)
    up: Vec3 = (0.0, 0.0, 1.0)
