"""Meshes with a colour at each vertex, for a front end that gives each mesh one."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sinew.graphics.scene import Shape, vertex_normals
from sinew.render.character.parts import clipped

_ALIKE, _MOST, _COVERED = 0.07, 5, 0.5
"""Colours within this distance are one; the most tints; and the share of one from which its patch begins."""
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
        base, tints = np.median(seen, axis=0), np.zeros((1, 3))
        # A colour on the way from the base to a tint is a blend of the two, and no third one.
        while len(tints) <= _MOST and (apart := _blends(seen - base, tints)[1].min(axis=1)).max() > _ALIKE:
            tints = np.vstack([tints, seen[apart.argmax()] - base])
        self._whole, (shares, apart) = replace(self._whole, colors=base.clip(0, 1)), _blends(colors - base, tints)
        for at in range(1, len(tints)):
            inside = (apart.argmin(axis=1) == at) * shares[:, at] - _COVERED
            making, own, _ = clipped(faces, np.zeros((len(faces), 3, 2)), inside)
            used, own = np.unique(own, return_inverse=True)
            color = np.median(colors[inside > 0], axis=0) if (inside > 0).any() else base
            self._patches += [(making[used], own.reshape(-1, 3).astype(np.int32), color.clip(0, 1))] * bool(len(used))

    def shapes(self, vertices: NDArray) -> list[Shape]:
        """The mesh through ``vertices`` (V, 3)."""
        whole, normals = self._whole, vertex_normals(vertices, self._whole.faces)
        lifted = vertices + _LIFT * normals
        patches = [
            Shape((making @ lifted).astype(np.float32), faces, color, gloss=whole.gloss)
            for making, faces, color in self._patches
        ]
        return [replace(whole, vertices=vertices.astype(np.float32), normals=normals), *patches]


def _blends(offsets: NDArray, tints: NDArray) -> tuple[NDArray, NDArray]:
    """How much of each of K ``tints`` is in each of V colours' ``offsets`` from the base, and what is left, (V, K)."""
    shares = (offsets @ tints.T / np.maximum((tints**2).sum(axis=1), 1e-9)).clip(0, 1)
    return shares, np.linalg.norm(offsets[:, None] - shares[..., None] * tints, axis=2)
