"""What a click's ray meets. A ray is its origin and its unit direction, (2, 3)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sinew_tasks.studio.services.actors import Actor

_NEAR_MISS = 0.008
"""A muscle that the ray misses by no more than so many radians counts, if it meets none."""


def pick_muscle(actors: Sequence[tuple[int, Actor]], ray: NDArray) -> tuple[int, int, str] | None:
    """The actor's number, the instance and the muscle that the ray meets first, or else passes closest."""
    found = []
    for number, actor in actors:
        if (tubes := actor.tubes) is None:
            continue
        starts, steps = tubes.centers[:, :-1] - ray[0], np.diff(tubes.centers, axis=1)
        aside, across = (each - (each @ ray[1])[..., None] * ray[1] for each in (starts, steps))
        share = (-(aside * across).sum(axis=2) / np.maximum((across**2).sum(axis=2), 1e-12)).clip(0, 1)
        depth, radius = (starts + share[..., None] * steps) @ ray[1], tubes.radii[:, :-1] + share * np.diff(tubes.radii)
        apart = np.linalg.norm(aside + share[..., None] * across, axis=2)
        miss = np.where(depth > 0, (apart - radius).clip(min=0) / np.maximum(depth, 1e-6), np.inf).ravel()
        depth = (depth - np.sqrt((radius**2 - apart**2).clip(min=0))).ravel()
        best, muscles = np.lexsort((depth, miss))[0], actor.figure.strands.muscles
        instance, strand = divmod(int(best) // share.shape[1], len(muscles))
        found.append(
            (miss[best], depth[best], number, int(actor.instances[instance]), actor.body.muscle_names[muscles[strand]])
        )
    return min(found)[2:] if found and min(found)[0] < _NEAR_MISS else None


def ray_depth(triangles: NDArray, ray: NDArray) -> float:
    """How far along the ray the first of ``triangles`` (F, 3, 3) is met; infinity if none is (Moller and Trumbore)."""
    (first, second), offset = (triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1), ray[0] - triangles[:, 0]
    normal, swept = np.cross(ray[1], second), np.cross(offset, first)
    size = (first * normal).sum(axis=1)
    size = np.where(np.abs(size) > 1e-12, size, np.nan)
    u, v, depth = (offset * normal).sum(axis=1) / size, swept @ ray[1] / size, (second * swept).sum(axis=1) / size
    return float(depth[(u >= 0) & (v >= 0) & (u + v <= 1) & (depth > 0)].min(initial=np.inf))
