"""A recording's characters as shapes for the renderer."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sinew.graphics.scene import Shape
from sinew.motion.recording import Recording
from sinew.render.character.build import figure_of, is_faced
from sinew.render.heads import Heads, HeadShapes, head_of, still_face
from sinew.render.playhead import has_heads


class CharacterShapes:
    """Those of some ``instances``. A crowd, or a recording with no face, shares one head at rest."""

    def __init__(self, recording: Recording, instances: NDArray | slice, device: str | None) -> None:
        (self._skeleton, self._parts), self._heads = figure_of(recording.body, head_of(recording)), None
        self._from_rest = np.linalg.inv(self._skeleton.frames(self._skeleton.rest))
        self._shared = not has_heads(recording)
        if is_faced(recording.body):
            if self._shared:
                still = still_face(1, 1, recording.face.head if recording.face else None)
                recording, instances = replace(recording, times=recording.times[:1], face=still), slice(None)
            self._heads = HeadShapes(Heads(recording, instances, device))

    def shapes(self, time: float, frames: NDArray) -> list[Shape]:
        """At ``time``, with their bones at ``frames`` (n, B, 4, 4) in the world."""
        shapes = []
        for own in frames:
            moves = self._skeleton.frames(own.astype(float)) @ self._from_rest
            for part in self._parts:
                vertices, normals = part.posed(moves)
                shapes.append(
                    Shape(vertices, part.faces, part.color, normals, gloss=0.3 * (1 - part.roughness), two_sided=True)
                )
            shapes += self._heads.shapes(0.0, own[None]) if self._heads and self._shared else []
        return shapes + (self._heads.shapes(time, frames) if self._heads and not self._shared else [])
