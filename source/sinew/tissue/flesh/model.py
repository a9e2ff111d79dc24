"""Fitting flesh to a body."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from sinew.anatomy.body import GROUND, Body, Skin
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.anatomy.skinning import Skinning
from sinew.tissue.flesh.bellies import fill_bellies
from sinew.tissue.flesh.envelope import envelope
from sinew.tissue.flesh.lattice import Lattice, fit_lattice
from sinew.tissue.flesh.rest_pose import bind_pose, eased
from sinew.tissue.flesh.settings import check_body
from sinew.tissue.flesh.solver import Bellies
from sinew.tissue.flesh.surface import Surface, parted, vertex_areas
from sinew.tissue.flesh.ties import Ties, tie_to_bones
from sinew.tissue.flesh.voxels import voxelise

_VOXEL = 0.005
"""In metres: about how finely the inside of the skin is sampled."""
_DIGIT_SHARE = 0.004
"""A bone that moves less of the skin than this, as do all those beyond it, is a finger's."""


@dataclass(frozen=True, eq=False)
class FleshModel:
    """A body's flesh at rest, in the source model's ground axes.

    Args:
        pose: In which it was fitted, (C,).
        skinning: The skin as the bones alone would move it.
        skinned: The share of each skin vertex's motion that is left to ``skinning``, (V,): 1 on fingers.
        followed: How much each node tends to follow each bone, (N, B). It gives the solver its first guess.
    """

    body: Body
    pose: Array
    lattice: Lattice
    surface: Surface
    ties: Ties
    bellies: Bellies
    skinning: Skinning
    skinned: Array
    followed: sparse.csr_array


def _skin_weights(body: Body, skin: Skin) -> sparse.csr_array:
    """(V, B)."""
    bones = np.array([body.bone_index[name] for name in skin.bones])[list(skin.influences)]
    shape = (len(bones) // 4, len(body.bones))
    return sparse.csr_array((skin.weights, (np.arange(len(bones)) // 4, bones)), shape=shape)


def _digits(body: Body, areas: Array) -> NDArray[np.bool_]:
    """Which bones (B,) are too slender for a lattice, given the area of skin (B,) that each moves."""
    largest = areas / areas.sum()
    for joint in reversed(body.joints_from_ground):
        if joint.parent != GROUND:
            parent = body.bone_index[joint.parent]
            largest[parent] = max(largest[parent], largest[body.bone_index[joint.child]])
    return (areas > 0) & (largest < _DIGIT_SHARE)


def _followed(lattice: Lattice, surface: Surface, weights: sparse.csr_array) -> sparse.csr_array:
    """The skin's ``weights`` (V, B), spread inwards through the lattice and smoothed, (N, B)."""
    count, cells = len(lattice.places), lattice.cells
    corners = sparse.csr_array((np.full(cells.size, 1 / 8), (np.arange(cells.size) // 8, cells.ravel())))
    around = sparse.diags_array(1 / corners.sum(axis=0)) @ corners.T
    able = np.flatnonzero(surface.collide)
    spread = around @ weights[able[KDTree(surface.vertices[able]).query(lattice.centroids)[1]]]
    for _ in range(round((0.03 / lattice.spacing) ** 2)):
        spread = around @ (corners @ spread)
        spread.data[spread.data < 1e-3] = 0
        spread.eliminate_zeros()
    return sparse.csr_array(sparse.diags_array(1 / spread.sum(axis=1), shape=(count, count)) @ spread)


def fit_flesh(body: Body, spacing: float) -> FleshModel:
    """Flesh under the body's first skin, or under an envelope if it has none, in cells ``spacing`` metres wide."""
    check_body(body)
    skin = body.skins[0] if body.skins else envelope(body)
    skinning = Skinning(body, skin)
    pose = eased(body, bind_pose(body, skin) if body.skins else body.default_pose)
    frames = bone_frames(body, pose)
    vertices, weights = parted(skinning.vertices(frames), skinning.faces), _skin_weights(body, skin)
    areas, normals = vertex_areas(vertices, skinning.faces)
    digits = _digits(body, areas @ weights)
    on_digits = weights @ digits.astype(float)

    per_side = max(round(spacing / _VOXEL), 2)
    voxels = voxelise(vertices, skinning.faces, spacing / per_side)
    places = np.argwhere(voxels.inside)
    distances = KDTree(vertices[on_digits > 0.95]).query(voxels.centers(places), distance_upper_bound=0.011)[0]
    voxels.inside[tuple(places[np.isfinite(distances)].T)] = False
    lattice = fit_lattice(voxels, per_side)

    outside, cells = lattice.locate(vertices - 0.003 * normals)
    skinned = np.clip(np.maximum(1.5 * on_digits, outside / 0.01 - 1), 0, 1)
    surface = Surface(vertices, skinning.faces, lattice.embed(vertices, cells), skinned < 0.1)
    ties = tie_to_bones(body, frames, lattice, ~digits)
    bellies, followed = fill_bellies(body, pose, lattice), _followed(lattice, surface, weights)
    return FleshModel(body, pose, lattice, surface, ties, bellies, skinning, skinned, followed)
