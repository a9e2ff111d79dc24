"""Giving muscles, which are only paths, a volume in the lattice."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.muscle.strands import Strands
from sinew.tissue.flesh.lattice import Lattice
from sinew.tissue.flesh.material import SPECIFIC_TENSION
from sinew.tissue.flesh.solver import NO_BELLIES, Bellies

_RINGS = 32
_LEAST_SHARE = 0.02
_STARTS = np.linspace(0, 1, 9)
"""Where a belly may lie along its path: the share of the tendon that comes before it."""


def muscle_lines(body: Body, pose: Array) -> tuple[NDArray, Array]:
    """The muscles (S,) of S unbranched paths, and evenly spaced points along each (S, R, 3), at ``pose`` (C,)."""
    strands = Strands(body)
    return strands.muscles, strands.spindles(strands.trace(pose[None])[1], _RINGS).centers[0].astype(float)


def spindle_sections(body: Body, muscles: NDArray, lines: Array, room: Array) -> Array:
    """The bellies' cross-sections (S, R) along ``lines`` (S, R, 3), in square metres.

    A belly's volume is its muscle's nominal force times its fibres' length, over the specific tension. It lies
    along the stretch of its line that has the most ``room`` (S, R).
    """
    sizes = np.array([(each.sizing_force, each.optimal_fiber_length) for each in body.muscles])
    forces, fibres = sizes[muscles].T
    lengths = np.maximum(np.linalg.norm(np.diff(lines, axis=1), axis=-1).sum(axis=1), 1e-3)
    shares = np.clip(0.2 + fibres / lengths, 0.45, 0.9)
    volumes = forces / SPECIFIC_TENSION * np.minimum(fibres, shares * lengths) / np.bincount(muscles)[muscles]
    within = (np.linspace(0, 1, _RINGS) - np.outer(1 - shares, _STARTS)[..., None]) / shares[:, None, None]
    profiles = np.sin(np.pi * within.clip(0, 1)).clip(0) ** 1.5
    profiles /= profiles.sum(axis=-1, keepdims=True)
    best = np.einsum("skr,sr->sk", profiles, room).argmax(axis=1)
    return profiles[np.arange(len(best)), best] * (volumes * (_RINGS - 1) / lengths)[:, None]


def fill_bellies(body: Body, pose: Array, lattice: Lattice) -> Bellies:
    """Share the cells among the muscles at ``pose`` (C,): each seeks its own volume, near its path."""
    if not body.muscles:
        return NO_BELLIES
    (muscles, lines), tree = muscle_lines(body, pose), KDTree(lattice.centroids)
    # Tendons cross joints, and bellies lie between them, where the limb is thick.
    joints = bone_frames(body, pose)[[bool(bone.meshes) for bone in body.bones], :3, 3]
    room = tree.query_ball_point(lines, 0.05, return_length=True) * np.minimum(KDTree(joints).query(lines)[0], 0.12)
    sections = spindle_sections(body, muscles, lines, room)
    tangents = np.gradient(lines, axis=1)
    steps = np.maximum(np.linalg.norm(tangents, axis=-1), 1e-12)
    volumes, tangents, rows = (sections * steps).sum(axis=1), tangents / steps[..., None], []
    for strand, (line, areas) in enumerate(zip(lines, sections / np.pi, strict=True)):
        squares = areas + (0.5 * lattice.spacing) ** 2
        cells = np.unique(np.concatenate(list(tree.query_ball_point(line, 1.8 * np.sqrt(squares))))).astype(int)
        distances, ring = KDTree(line).query(lattice.centroids[cells])
        claim = areas[ring] / squares[ring] * np.exp(-(distances**2) / squares[ring])
        rows.append((cells, np.full(len(cells), strand), tangents[strand, ring], claim))
    cells, strands, directions, shares = map(np.concatenate, zip(*rows, strict=True))

    flesh = lattice.fill[cells] * lattice.spacing**3
    for _ in range(6):
        taken = np.maximum(np.bincount(strands, shares * flesh, len(volumes)), 1e-15)
        shares = shares * np.minimum(volumes / taken, 1.5)[strands]
        shares /= np.maximum(np.bincount(cells, shares), 1.0)[cells]
    kept = np.flatnonzero(shares > _LEAST_SHARE)
    kept = kept[np.argsort(cells[kept], kind="stable")]
    return Bellies(cells[kept], muscles[strands[kept]], directions[kept], SPECIFIC_TENSION * shares[kept])
