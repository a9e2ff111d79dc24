"""The meshes of a character."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sinew.anatomy.body import Vec3
from sinew.anatomy.kinematics import Array
from sinew.graphics.scene import unit, vertex_normals


@dataclass(frozen=True, eq=False)
class Part:
    """One mesh of V vertices at rest, in metres, with one material.

    Args:
        uvs: (V, 2), with v upwards.
        joints: The four that move each vertex, (V, 4), and their ``weights``.
        color: sRGB. ``colors`` (V, 3), if there are any, are in its place.
        shapes: Each blend shape's offsets, (K, V, 3).
    """

    name: str
    vertices: Array
    faces: NDArray[np.integer]
    normals: NDArray[np.floating]
    uvs: Array
    joints: NDArray[np.integer]
    weights: Array
    color: Vec3 = (1.0, 1.0, 1.0)
    roughness: float = 0.6
    colors: Array | None = None
    shapes: Array = field(default_factory=lambda: np.zeros((0, 0, 3)))

    def posed(self, moves: Array) -> tuple[Array, NDArray]:
        """Its vertices and normals, when each joint has moved from rest by one of ``moves`` (J, 4, 4)."""
        blend = np.einsum("vk,vkij->vij", self.weights, moves[self.joints, :3])
        vertices, normals = (np.einsum("vij,vj->vi", blend[..., :3], each) for each in (self.vertices, self.normals))
        return vertices + blend[..., 3], unit(normals)


def make_part(
    name: str, vertices: Array, faces: NDArray, shares: Array, uvs: Array | None = None, **more: object
) -> Part:
    """A smooth part, whose vertices follow J joints by ``shares`` (V, J).

    ``uvs`` (F, 3, 2) are those of the faces' corners, and by default each face is projected along its nearest axis.
    Vertices are doubled along the seams, and those that no face uses are left out.
    """
    normals = vertex_normals(vertices, faces)
    if uvs is None:
        corners = vertices[faces] - vertices.min(axis=0)
        axes = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).argmax(axis=1)
        uvs = np.take_along_axis(corners, (axes[:, None, None] + (1, 2)) % 3, axis=2) / max(corners.max(), 1e-9)
    keys = np.column_stack([faces.ravel(), uvs.reshape(-1, 2).round(5)])
    keys, numbers = np.unique(keys, axis=0, return_inverse=True)
    kept, shares = keys[:, 0].astype(int), np.pad(shares, ((0, 0), (0, max(4 - shares.shape[1], 0))))
    joints = np.argsort(-shares[kept], axis=1)[:, :4]
    weights = np.take_along_axis(shares[kept], joints, axis=1).clip(min=0.0)
    weights *= weights > 1e-4
    mesh = (
        vertices[kept],
        numbers.reshape(-1, 3),
        np.where(normals[kept].any(axis=1)[:, None], normals[kept], (0, 0, 1)),
    )
    part = Part(name, *mesh, keys[:, 1:], joints * (weights > 0), weights / weights.sum(axis=1, keepdims=True), **more)  # pyright: ignore[reportArgumentType]
    colors = None if part.colors is None else part.colors[kept]
    return replace(part, colors=colors, shapes=part.shapes[:, kept] if len(part.shapes) else part.shapes)


def clipped(faces: NDArray, uvs: Array, inside: Array) -> tuple[sparse.csr_array, NDArray, Array]:
    """The part of a mesh where ``inside`` (V,) is over 0, cut cleanly through its faces.

    Returns the matrix that makes its vertices from the old ones, its faces, and their corners' uvs.
    """
    kept, count = (inside[faces] > 0).sum(axis=1), len(inside)
    cuts: dict[tuple[int, int], int] = {}
    new_faces, new_uvs = [faces[kept == 3]], [uvs[kept == 3]]
    for face, corners in zip(faces[kept % 3 > 0].tolist(), uvs[kept % 3 > 0], strict=True):
        numbers, places = [], []
        for at in range(3):
            one, other = face[at], face[(at + 1) % 3]
            if inside[one] > 0:
                numbers, places = [*numbers, one], [*places, corners[at]]
            if (inside[one] > 0) != (inside[other] > 0):
                numbers.append(cuts.setdefault((min(one, other), max(one, other)), count + len(cuts)))
                places.append(
                    corners[at] + inside[one] / (inside[one] - inside[other]) * (corners[(at + 1) % 3] - corners[at])
                )
        fan = np.array([(0, 1, 2), (0, 2, 3)][: len(numbers) - 2])
        new_faces, new_uvs = [*new_faces, np.array(numbers)[fan]], [*new_uvs, np.array(places)[fan]]
    ends = np.array(list(cuts), dtype=int).reshape(-1, 2)
    shares = inside[ends[:, ::-1]] / np.diff(inside[ends]) * (1, -1)
    between = sparse.csr_array((shares.ravel(), (np.arange(ends.size) // 2, ends.ravel())), shape=(len(ends), count))
    return sparse.csr_array(sparse.vstack([sparse.eye_array(count), between])), np.vstack(new_faces), np.vstack(new_uvs)
