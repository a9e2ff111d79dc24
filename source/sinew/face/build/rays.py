"""Rays cast at a mesh."""

import numpy as np
import warp as wp
from numpy.typing import NDArray

from sinew.compute import start_warp
from sinew.graphics.scene import unit, vertex_normals

wp.set_module_options({"enable_backward": False})


@wp.kernel
def _cast(mesh: wp.uint64, starts: wp.array[wp.vec3], directions: wp.array[wp.vec3], lengths: wp.array[float]) -> None:
    ray = wp.tid()
    hit = wp.mesh_query_ray(mesh, starts[ray], directions[ray], lengths[ray])
    lengths[ray] = wp.where(hit.result, hit.t, wp.inf)


def cast(points: NDArray, triangles: NDArray, starts: NDArray, directions: NDArray, reach: float) -> NDArray:
    """How far each ray, with (..., 3) starts and unit directions, goes; infinity if it meets nothing in ``reach``."""
    start_warp()
    starts, directions = np.broadcast_arrays(starts, directions)
    with wp.ScopedDevice("cpu"):
        mesh = wp.Mesh(wp.array(points, dtype=wp.vec3), wp.array(triangles.ravel(), dtype=int))
        rays = [wp.array(values.reshape(-1, 3), dtype=wp.vec3) for values in (starts, directions)]
        lengths = wp.full(len(rays[0]), float(reach))
        wp.launch(_cast, len(lengths), [mesh.id, *rays, lengths])
    return lengths.numpy().reshape(starts.shape[:-1]).copy()


def openness(points: NDArray, triangles: NDArray) -> NDArray:
    """The share of diffuse light that reaches each vertex past the mesh itself, (V,)."""
    normals = vertex_normals(points, triangles)[:, None]
    heights, turns = np.linspace(-0.98, 0.98, 64), np.arange(64) * np.pi * (3 - np.sqrt(5))
    ball = np.column_stack([np.sqrt(1 - heights**2) * np.cos(turns), heights, np.sqrt(1 - heights**2) * np.sin(turns)])
    return np.isinf(cast(points, triangles, points[:, None] + 3e-4 * normals, unit(normals + ball), 0.08)).mean(axis=1)
