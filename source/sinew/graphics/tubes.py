"""Spindles as a shape for the renderer: each ring of each tube is a rigid part, so one mesh serves every pose."""

import functools

import numpy as np
from numpy.typing import NDArray

from sinew.graphics.scene import Shape, ring_faces, unit
from sinew.muscle.strands import TENDON_COLOR, Spindles


@functools.lru_cache(maxsize=16)
def _tube_mesh(strands: int, rings: int, sides: int) -> tuple[NDArray, NDArray, NDArray, NDArray, NDArray]:
    """Vertices, faces, colours, normals and parts of tubes whose rings are all the unit circle."""
    angles = np.tile(2 * np.pi * np.arange(sides) / sides, strands * rings)
    vertices = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1).astype(np.float32)
    grid = np.arange(len(vertices), dtype=np.int32).reshape(strands, rings, sides)
    grain = 1.0 - 0.12 * np.random.default_rng(0).random((strands, 1, sides, 1), dtype=np.float32) * (sides > 8)
    colors = np.broadcast_to(grain, (strands, rings, sides, 3)).reshape(-1, 3)
    return vertices, ring_faces(grid), colors, vertices + np.array([0, 0, 1], np.float32), grid.ravel() // sides


def tube_shape(spindles: Spindles, colors: NDArray[np.float32], across: NDArray[np.floating], sides: int) -> Shape:
    """Tubes of ``sides`` sides, whose bellies have ``colors`` (N, S, 3).

    ``across`` (N, S, 3) is a direction roughly square to each strand's start, which keeps its grain from spinning.
    """
    centers, radii = spindles.centers, spindles.radii[..., None]
    count, strands, rings = spindles.radii.shape
    steps = np.gradient(centers, axis=2)
    tangents = unit(steps)
    first = np.empty_like(centers)
    for ring in range(rings):
        tangent = tangents[:, :, ring]
        first[:, :, ring] = across = unit(across - tangent * np.einsum("...i,...i", across, tangent)[..., None])
    taper = np.gradient(radii, axis=2) / np.maximum(np.einsum("...i,...i", steps, tangents), 1e-6)[..., None]

    placements = np.zeros((count, strands, rings, 4, 4), np.float32)
    placements[..., :3, 0], placements[..., :3, 1] = radii * first, radii * np.cross(tangents, first)
    # A ring is flat, so its z axis moves no vertex, and is free to tilt the normals by the taper.
    placements[..., :3, 2] = -radii * taper * tangents
    placements[..., :3, 3], placements[..., 3, 3] = centers, 1.0
    tendon = np.array(TENDON_COLOR, np.float32)
    flesh = spindles.flesh[..., None] if rings > 6 else np.ones((rings, 1), np.float32)
    tints = tendon + (colors[:, :, None] - tendon) * flesh
    vertices, faces, grain, normals, parts = _tube_mesh(strands, rings, sides)
    placements, tints = placements.reshape(count, -1, 4, 4), tints.reshape(count, -1, 3)
    return Shape(vertices, faces, grain, normals, gloss=0.6, placements=placements, parts=parts, tints=tints)
