"""Meshes with a colour at each vertex, for a front end that gives each mesh one."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sinew.graphics.scene import Shape, vertex_normals
from sinew.render.character.parts import clipped

_ALIKE, _MOST = 0.17, 6
"""Colours within this distance are one, and there are at most so many."""
_LIFT = 4e-4
"""How far a patch lies over the mesh, in metres."""


class Paint:
    """Makes shapes of a mesh with these ``faces`` (F, 3) and ``colors`` (V, 3), wherever its vertices are.

    If they must be ``plain``, the whole has its commonest colour, under a patch of each other one.
    """

    def __init__(self, faces: NDArray, colors: NDArray, plain: bool, gloss: float = 0.3) -> None:
        self._whole = Shape(np.zeros((len(colors), 3)), faces.astype(np.int32), colors.clip(0, 1), gloss=gloss)
        self._patches = []
        if not plain:
            return
        seen = colors[np.unique(faces)]
        palette = np.median(seen, axis=0, keepdims=True)
        while len(palette) < _MOST and (apart := _distances(seen, palette).min(axis=1)).max() > _ALIKE:
            palette = np.vstack([palette, seen[apart.argmax()]])
        for _ in range(3):
            nearest = _distances(seen, palette).argmin(axis=1)
            palette = np.array([seen[nearest == each].mean(axis=0) for each in np.unique(nearest)])
        self._whole, distances = replace(self._whole, colors=palette[0].clip(0, 1)), _distances(colors, palette)
        for at in range(1, len(palette)):
            inside = np.delete(distances, at, axis=1).min(axis=1) - distances[:, at]
            making, own, _ = clipped(faces, np.zeros((len(faces), 3, 2)), inside)
            used, own = np.unique(own, return_inverse=True)
            self._patches.append((making[used], own.reshape(-1, 3).astype(np.int32), palette[at].clip(0, 1)))

    def shapes(self, vertices: NDArray) -> list[Shape]:
        """The mesh through ``vertices`` (V, 3)."""
        whole, normals = self._whole, vertex_normals(vertices, self._whole.faces)
        lifted = vertices + _LIFT * normals
        patches = [
            Shape((making @ lifted).astype(np.float32), faces, color, gloss=whole.gloss)
            for making, faces, color in self._patches
        ]
        return [replace(whole, vertices=vertices.astype(np.float32), normals=normals), *patches]


def _distances(colors: NDArray, palette: NDArray) -> NDArray:
    return np.linalg.norm(colors[:, None] - palette, axis=2)
