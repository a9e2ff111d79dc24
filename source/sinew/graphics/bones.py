"""The triangles that stand for each bone."""

import fast_simplification
import numpy as np

from sinew.anatomy.body import Body, Bone, Mesh
from sinew.anatomy.meshes import concatenate
from sinew.graphics.scene import ring_faces, view_axes

BONE_COLOR = (0.93, 0.89, 0.79)


def bone_meshes(body: Body, max_triangles: int | None = None) -> list[Mesh]:
    """One mesh for each bone, in its frame, simplified to about ``max_triangles`` in all.

    In a body with no meshes at all, rods run from each bone's joint to its children's and its centre of mass.
    """
    bare = not any(bone.meshes for bone in body.bones)
    meshes = [join(bone.name, _rods(body, bone) if bare else list(bone.meshes)) for bone in body.bones]
    counts = np.array([len(mesh.faces) for mesh in meshes])
    if max_triangles is None or counts.sum() <= max_triangles:
        return meshes
    # Shares go by area, with a bias to the small, so that a small bone keeps its outline.
    weights = np.array([_area(mesh) for mesh in meshes]) ** 0.75
    shares = np.maximum(max_triangles * weights / max(weights.sum(), 1e-12), 12).astype(int)
    return [simplified(mesh, share) for mesh, share in zip(meshes, shares, strict=True)]


def join(name: str, meshes: list[Mesh]) -> Mesh:
    """The meshes as one."""
    vertices, faces = concatenate((mesh.vertices, mesh.faces) for mesh in meshes)
    return Mesh(name, vertices.astype(np.float32), faces.astype(np.int32))


def _area(mesh: Mesh) -> float:
    a, b, c = (mesh.vertices[corner] for corner in mesh.faces.T)
    return float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2)


def simplified(mesh: Mesh, triangles: int) -> Mesh:
    """``mesh`` with about that many triangles at most."""
    if len(mesh.faces) <= triangles:
        return mesh
    points, welded = np.unique(mesh.vertices, axis=0, return_inverse=True)
    # In centimetres, the scale that the library's error thresholds suit.
    points, faces = 100 * points.astype(np.float64), welded[mesh.faces].astype(np.int32)
    vertices, faces = fast_simplification.simplify(points, faces, target_count=triangles)[:2]
    return Mesh(mesh.name, (vertices / 100).astype(np.float32), faces.astype(np.int32))


def _rods(body: Body, bone: Bone) -> list[Mesh]:
    start = next((joint.child_position for joint in body.joints if joint.child == bone.name), (0.0, 0.0, 0.0))
    ends = [joint.parent_position for joint in body.joints if joint.parent == bone.name]
    ends += [contact.position for contact in bone.contacts]
    ends = ends or [tuple(2 * np.array(bone.center_of_mass) - start)]
    return [_rod(np.array(start), np.array(end)) for end in ends]


def _rod(start: np.ndarray, end: np.ndarray, sides: int = 12) -> Mesh:
    """A capsule, thicker the longer it is."""
    length = float(np.linalg.norm(end - start))
    radius = np.clip(0.04 * length, 0.008, 0.02)
    axes = view_axes(end - start if length > 1e-6 else (0, 0, 1), (0, 0, 1))
    slopes, angles = np.radians([-90, -45, 0, 0, 45, 90])[:, None], 2 * np.pi * np.arange(sides) / sides
    along = np.broadcast_to(radius * np.sin(slopes) + length * (np.arange(6) > 2)[:, None], (6, sides))
    local = np.stack([radius * np.cos(slopes) * np.cos(angles), radius * np.cos(slopes) * np.sin(angles), along], -1)
    faces = ring_faces(np.arange(6 * sides).reshape(6, sides))
    return Mesh("rod", (start + local.reshape(-1, 3) @ axes).astype(np.float32), faces.astype(np.int32))
