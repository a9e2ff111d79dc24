"""The pieces of props as triangles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from sinew.anatomy.meshes import concatenate
from sinew.graphics.scene import ring_faces, unit, vertex_normals
from sinew.motion.scene.props import Piece, Prop

_SIDES = 48
_MOST_SWELL = 1e-3
_SWELL_STEP = 2e-4
_SMOOTH = 0.85
"""The least cosine between a face's normal and its corners' at which it is shaded smoothly."""


class PropMesh(NamedTuple):
    """A mesh: ``vertices`` (V, 3) in metres, ``faces`` (F, 3) and unit ``normals`` (V, 3)."""

    vertices: NDArray
    faces: NDArray
    normals: NDArray


def prop_solids(props: Sequence[Prop]) -> list[list[PropMesh]]:
    """Each piece of each prop, in the prop's frame.

    Boxes and cylinders are thickened by up to 1 mm, the smaller the more. So one that lies flush with the ground
    or with a larger one, as a hole does in a green, shows cleanly on top.
    """
    areas = sorted({_face_area(piece) for prop in props for piece in prop.pieces} - {0.0}, reverse=True)
    step = min(_SWELL_STEP, _MOST_SWELL / max(len(areas), 1))
    swells = {area: step * rank for rank, area in enumerate(areas, 1)}
    return [[_solid(piece, swells.get(_face_area(piece), 0.0)) for piece in prop.pieces] for prop in props]


def is_flat(piece: Piece) -> bool:
    """Whether it is a plate or a disc, or a mesh that may be one."""
    return (
        piece.mesh is not None
        or _face_area(piece) > (10 * (min(piece.size) if piece.shape == "box" else piece.size[1])) ** 2
    )


def merged(solids: Sequence[PropMesh]) -> PropMesh:
    """The solids as one."""
    vertices, faces = concatenate((solid.vertices, solid.faces) for solid in solids)
    return PropMesh(vertices, faces, np.concatenate([solid.normals for solid in solids]))


def capsule(radius: float, half_length: float, sides: int = _SIDES) -> PropMesh:
    """A capsule along z. The first half of its vertices are the lower cap."""
    slopes = np.linspace(0, np.pi / 2, sides // 4 + 1)
    slopes = np.concatenate([-slopes[::-1], slopes])
    normals = np.column_stack([np.cos(slopes), np.sin(slopes)])
    outline = radius * normals
    outline[:, 1] += np.repeat([-half_length, half_length], len(slopes) // 2)
    return _turned(outline, normals, sides)


def _face_area(piece: Piece) -> float:
    """Of its largest flat face, in square metres."""
    if piece.shape == "box":
        return float(4 * np.prod(sorted(piece.size)[1:]))
    return float(np.pi * piece.size[0] ** 2) if piece.shape == "cylinder" else 0.0


def _solid(piece: Piece, swell: float) -> PropMesh:
    if piece.mesh:
        solid = _creased(piece.mesh.vertices * piece.size, piece.mesh.faces)
    elif piece.shape == "box":
        solid = _box(piece.size + swell * np.eye(3)[np.argmin(piece.size)])
    elif piece.shape == "cylinder":
        outline = np.array([(0, -1), (1, -1), (1, -1), (1, 1), (1, 1), (0, 1)]) * (piece.size[0], piece.size[1] + swell)
        solid = _turned(outline, np.repeat([(0, -1), (1, 0), (0, 1)], 2, axis=0), _SIDES)
    else:
        solid = capsule(piece.size[0], piece.size[1] if piece.shape == "capsule" else 0.0)
    turn = Rotation.from_quat(piece.rotation).as_matrix().T
    return PropMesh(solid.vertices @ turn + piece.position, solid.faces, solid.normals @ turn)


def _creased(vertices: NDArray, faces: NDArray) -> PropMesh:
    """Smooth, but for its sharp edges."""
    corners, smooth = vertices[faces], vertex_normals(vertices, faces)[faces]
    flat = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))[:, None]
    normals = np.where((smooth * flat).sum(axis=2).min(axis=1)[:, None, None] > _SMOOTH, smooth, flat)
    normals[~normals.any(axis=2)] = 0.0, 0.0, 1.0
    kept, numbers = np.unique(
        np.concatenate([corners, normals.round(4)], axis=2).reshape(-1, 6), axis=0, return_inverse=True
    )
    return PropMesh(kept[:, :3], numbers.reshape(-1, 3), unit(kept[:, 3:]))


def _box(half_extents: NDArray) -> PropMesh:
    top = np.array([(-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)], dtype=float)
    sides = np.array([np.roll(face, turn, axis=1) for face in (top, -top[::-1]) for turn in range(3)])
    faces = (4 * np.arange(6)[:, None] + [0, 1, 2, 0, 2, 3]).reshape(-1, 3)
    return PropMesh(sides.reshape(-1, 3) * half_extents, faces, np.repeat(sides.mean(axis=1), 4, axis=0))


def _turned(outline: NDArray, normals: NDArray, sides: int) -> PropMesh:
    """An ``outline`` (K, 2) of radii and rising heights, with its ``normals`` (K, 2), turned about z."""
    angles = 2 * np.pi * np.arange(sides) / sides
    around = np.column_stack([np.cos(angles), np.sin(angles), np.ones(sides)])
    vertices, normals = ((each[:, None, [0, 0, 1]] * around).reshape(-1, 3) for each in (outline, normals))
    faces = ring_faces(np.arange(len(vertices)).reshape(-1, sides)).reshape(len(outline) - 1, -1)
    return PropMesh(vertices, faces[np.diff(outline, axis=0).any(axis=1)].reshape(-1, 3), normals)
