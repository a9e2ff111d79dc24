"""The canvas as a touchscreen: it is inked where a fingertip is at its surface. It knows nothing of any plan."""

import numpy as np
import torch

from sinew.vision.sketch.memory import Board
from sinew.vision.sketch.strokes import Stroke

TOUCH = 0.003
"""A fingertip inks the canvas within this of its surface, on either side, in metres."""


class Touchscreen:
    """N canvases at ``board``, which is unturned, that each remember ``steps`` steps.

    Attributes:
        touching: Whether each was inked in the last step, (N,).
        deepest: The farthest that a fingertip has been through each, in metres, (N,).
    """

    def __init__(self, board: Board, count: int, steps: int, device: str) -> None:
        self._centre, self._width = torch.tensor(board.position, device=device), board.width
        self._marks = torch.full((count, steps, 2), torch.nan, device=device)
        self._rows, self._next = torch.arange(count, device=device), torch.zeros(count, dtype=torch.long, device=device)
        self.touching, self.deepest = self._next.bool(), self._next.float()

    def wipe(self, instances: torch.Tensor) -> None:
        """Clear K canvases."""
        self._marks[instances], self._next[instances] = torch.nan, 0
        self.touching[instances], self.deepest[instances] = False, 0.0

    def feel(self, tips: torch.Tensor) -> None:
        """Take note of a step's fingertips (N, 3), in metres in the board's scene."""
        offset = tips - self._centre
        depth, points = offset[:, 0], 0.5 - offset[:, 1:] / self._width
        over = ((points - 0.5).abs() <= 0.5).all(dim=1)
        self.touching = over & (depth.abs() <= TOUCH)
        self.deepest = self.deepest.fmax(depth * over)
        self._marks[self._rows, self._next] = points.where(self.touching[:, None], torch.nan)
        self._next = (self._next + 1).clamp(max=self._marks.shape[1] - 1)

    def strokes(self, instance: int) -> list[Stroke]:
        """One canvas's ink: a stroke for each touch."""
        marks = self._marks[instance].cpu().numpy().astype(float)
        ends = np.flatnonzero(np.diff(np.isfinite(marks[:, 0]), prepend=False, append=False))
        return [marks[start:end] for start, end in ends.reshape(-1, 2)]
