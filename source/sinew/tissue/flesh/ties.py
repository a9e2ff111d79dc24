"""Where flesh is tied to bone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sinew.anatomy.body import Body, Bone
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.errors import SinewError
from sinew.tissue.flesh.lattice import Embedding, Lattice

_FREE_LENGTH = 0.03
"""How much flesh is left untied between two bones, in metres for each radian that one can turn on the other."""
_MOST_TURN = 2.2
_GRIPPING_END = 0.15
"""The share of a long bone, at each end, over which flesh stops sliding along it."""


@dataclass(frozen=True, eq=False)
class Ties:
    """T points of flesh, each held at a point ``local`` (T, 3) of a bone ``bones`` (T,) over ``areas`` (T,) in m^2.

    ``axes`` (T, 3) is, in the bone's frame, the direction of a long bone. It fades to zero at the ends, and is
    zero for other bones.
    """

    embedding: Embedding
    bones: NDArray
    local: NDArray
    areas: NDArray
    axes: NDArray

    def anchors(self, frames: Array) -> Array:
        """Where bones at ``frames`` (B, 4, 4) hold them, (T, 3)."""
        return transform(frames[self.bones], self.local)

    def shafts(self, frames: Array) -> Array:
        """``axes`` with the bones at ``frames`` (B, 4, 4), (T, 3)."""
        return np.einsum("tij,tj->ti", frames[self.bones, :3, :3], self.axes)


def surface_patches(bone: Bone, size: float) -> tuple[Array, Array]:
    """A bone's surface in patches about ``size`` metres wide: their centres (P, 3) in its frame, and areas (P,)."""
    corners = np.vstack([np.zeros((0, 3, 3)), *(mesh.vertices[mesh.faces] for mesh in bone.meshes)])
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    corners, areas = corners[areas > 0], areas[areas > 0]
    counts = np.clip(np.ceil(8 * areas / size**2), 1, 4096).astype(int)
    face = np.repeat(np.arange(len(areas)), counts)
    points = np.einsum("pc,pci->pi", np.random.default_rng(0).dirichlet([1, 1, 1], len(face)), corners[face])
    patch = np.unique(np.floor(points / size) @ [2.0**32, 2.0**16, 1], return_inverse=True)[1]
    shares = (areas / counts)[face]
    totals = np.bincount(patch, shares)
    return np.column_stack([np.bincount(patch, shares * along) for along in points.T]) / totals[:, None], totals


def _shaft(points: Array, areas: Array) -> Array:
    """``Ties.axes`` for the patches of one bone, at ``points`` (P, 3)."""
    offsets = points - np.average(points, axis=0, weights=areas)
    squares, directions = np.linalg.eigh((offsets.T * areas) @ offsets / areas.sum())
    if squares[2] < max(16 * squares[1], 0.04**2):
        return np.zeros_like(points)
    along = offsets @ directions[:, 2]
    from_end = np.minimum(along - along.min(), along.max() - along) / np.ptp(along)
    return np.outer(np.clip(from_end / _GRIPPING_END, 0, 1) ** 2, directions[:, 2])


def _turns(body: Body, frames: Array) -> Array:
    """How far each bone can turn on each other one from ``frames`` (B, 4, 4), in radians, (B, B)."""
    low, high = np.array([each.range for each in body.coordinates]).reshape(-1, 2).clip(-np.pi, np.pi).T
    poses = np.where(np.random.default_rng(0).random((24, len(low))) < 0.5, low, high)
    poses = np.where([each.locked for each in body.coordinates], body.default_pose, poses)
    moved = bone_frames(body, poses)[..., :3, :3] @ frames[:, :3, :3].swapaxes(1, 2)
    cosines = (np.einsum("paij,pbij->pab", moved, moved).min(axis=0) - 1) / 2
    return np.minimum(np.arccos(cosines.clip(-1, 1)), _MOST_TURN)


def tie_to_bones(body: Body, frames: Array, lattice: Lattice, bones: NDArray[np.bool_]) -> Ties:
    """Ties over the chosen ``bones`` (B,), which lie at ``frames`` (B, 4, 4) in the lattice at rest.

    They fade out near bones nearer the root, so that a joint has a length of flesh over which to bend.
    """
    turns, free = _turns(body, frames), max(_FREE_LENGTH, 1.25 * lattice.spacing)
    rows, held = [], {}
    for bone in (body.bone_index[joint.child] for joint in body.joints_from_ground):
        if not bones[bone] or not body.bones[bone].meshes:
            continue
        local, areas = surface_patches(body.bones[bone], 0.6 * lattice.spacing)
        points = transform(frames[bone], local)
        outside, cells = lattice.locate(points)
        grip = (outside < 0.006).astype(float)
        for other, tree in held.items():
            if (gap := free * turns[bone, other]) > 0.002:
                grip *= np.clip(2 * tree.query(points, distance_upper_bound=gap)[0] / gap - 1, 0, 1) ** 2
        if (kept := grip > 0.02).any():
            held[bone], local, areas = KDTree(points[kept]), local[kept], (areas * grip)[kept]
            rows.append((np.full(kept.sum(), bone), local, areas, _shaft(local, areas), cells[kept]))
    if not rows:
        raise SinewError(f"{body.name}: no bone's mesh lies under its skin, so flesh has nothing to hold to.")
    owners, local, areas, axes, cells = map(np.concatenate, zip(*rows, strict=True))
    return Ties(lattice.embed(transform(frames[owners], local), cells), owners, local, areas, axes)
