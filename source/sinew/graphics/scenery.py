"""Terrain and goal flags as meshes to draw."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.anatomy.meshes import concatenate
from sinew.graphics.scene import GROUND_REACH, Camera, Look, Shape, ring_faces
from sinew.motion.scene.terrain import Mesh, Terrain

FLAG_COLOR = (0.25, 0.85, 0.45)


def ground_heights(terrain: Terrain, points: ArrayLike) -> NDArray[np.float64]:
    """The ground's z (...) under ``points`` (..., 2 or 3)."""
    import torch

    return terrain.height(torch.tensor(np.asarray(points, dtype=float)[..., :2])).numpy()


def tread_stripes(terrain: Terrain, points: NDArray) -> NDArray[np.floating]:
    """1 and -1 on alternate treads, and 0 on other ground, at ``points`` (K, 3). Risers that face away are unseen."""
    # A point on the border belongs to the lane of greater y, whose triangles start from it.
    lanes = ((points[:, 1] + 1e-3 - terrain.center(-0.5)) // terrain.width).astype(int)
    risers = np.take([lane.size * (lane.kind == "steps") for lane in terrain.lanes], lanes, mode="clip")
    return np.where(risers > 0, 1 - 2 * (np.round(points[:, 2] / np.maximum(risers, 1e-9)) % 2), 0.0)


def flag_mesh(markers: ArrayLike) -> Mesh:
    """A flag, 1 m high on a round foot, at each of ``markers`` (N, 3)."""
    sides = 16
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    outline = ((0.13, -0.1), (0.13, 0.015), (0.13, 0.015), (0.012, 0.04), (0.012, 0.04), (0.012, 1.0), (0.0, 1.02))
    rings = [np.column_stack([r * np.cos(angles), r * np.sin(angles), np.full(sides, z)]) for r, z in outline]
    pole = ring_faces(np.arange(len(rings) * sides).reshape(-1, sides))
    pennant = np.array([(0.0, 0.0, 0.76), (0.26, 0.2, 0.88), (0.0, 0.0, 1.0)])
    both_sides = np.vstack([pennant, pennant[::-1]]), np.arange(6).reshape(2, 3)
    vertices, faces = concatenate([(np.vstack(rings), pole), both_sides])
    places = np.reshape(markers, (-1, 1, 3))
    every = faces + len(vertices) * np.arange(len(places))[:, None, None]
    return (places + vertices).reshape(-1, 3).astype(np.float32), every.reshape(-1, 3).astype(np.int32)


def flag_shape(markers: ArrayLike) -> Shape:
    """The flags at ``markers`` (N, 3). A far flag's shadow would coarsen the bodies', so they cast none."""
    return Shape(*flag_mesh(markers), FLAG_COLOR, casts_shadow=False)


def terrain_shape(terrain: Terrain, camera: Camera, look: Look) -> Shape:
    """As much of the terrain as shows before it fades into the background."""
    middle, reach = np.asarray(camera.target)[:2], 5 * GROUND_REACH * camera.distance
    vertices, faces = terrain.mesh(middle - reach, middle + reach)
    colors = np.outer(1 + 0.12 * tread_stripes(terrain, vertices), look.floor)
    return Shape(vertices, faces, colors, casts_shadow=False, is_ground=True)
