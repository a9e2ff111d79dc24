"""The pen agent's world: sheets of 84 by 84 pixels, its 242 actions, what it sees, and its reward."""

import copy
from collections.abc import Sequence

import cv2
import numpy as np
import torch

from sinew.vision.sketch.strokes import Stroke

SIDE = 84
REACH = 5
"""The pen's longest move along each axis, in pixels."""
GRID = 2 * REACH + 1
MOVES = GRID * GRID
ACTIONS = 2 * MOVES
"""An action is ``down * MOVES + (dy + REACH) * GRID + dx + REACH``."""
REST = MOVES // 2
STEP_PENALTY = 0.02
"""In units of the reward for tracing ``REACH`` pixels of a line."""

_BLEED = 2
_BORDER = REACH + _BLEED
_FULL_STEP = REACH * np.sqrt(np.pi)
_CELL_EDGES = np.array([1.5, 4.5, 7.5, 11.5, 17.5, 26.5, 39.5, 57.5, SIDE])
_CYCLE = 8

LOCAL_INPUTS = 2 * MOVES
GLOBAL_INPUTS = (2 * len(_CELL_EDGES) - 1) ** 2 + 3


def _ink(distance: np.ndarray) -> np.ndarray:
    """How dark the pen makes the paper at ``distance`` pixels from its path."""
    return np.exp(-0.5 * np.minimum(distance, 6.0) ** 2).astype(np.float32) * (distance < _BLEED + 1)


def reference_of_lines(lines: np.ndarray) -> np.ndarray:
    """(84, 84) ink from 0 to 1, as this pen would leave it along ``lines``: (H, H) booleans, one pixel wide."""
    distance = cv2.distanceTransform((~lines).astype(np.uint8), cv2.DIST_L2, 5)
    return _ink(cv2.resize(distance, (SIDE, SIDE)) * (SIDE / len(lines)))


def reference_of_strokes(strokes: Sequence[Stroke]) -> np.ndarray:
    """(84, 84) ink from 0 to 1, as this pen would leave it along the strokes."""
    lines = np.zeros((3 * SIDE, 3 * SIDE), np.uint8)
    paths = [(np.vstack([stroke[:1], stroke]) * 3 * SIDE).astype(np.int32) for stroke in strokes]
    cv2.polylines(lines, paths, False, 1)
    return reference_of_lines(lines > 0)


def action_of(dx: int, dy: int, down: bool) -> int:
    """The action that moves the pen so many pixels."""
    return down * MOVES + (dy + REACH) * GRID + dx + REACH


def _square(radius: int) -> np.ndarray:
    """((2 radius + 1)^2, 2) x and y of the pixels about the origin, row by row."""
    return np.indices((2 * radius + 1,) * 2)[::-1].reshape(2, -1).T - radius


def _stamps() -> np.ndarray:
    """(242, 225) the ink that each action leaves about the place where it starts."""
    moves, pixels = _square(REACH)[:, None], _square(_BORDER)
    along = ((pixels * moves).sum(-1) / np.maximum((moves**2).sum(-1), 1)).clip(0, 1)
    down = _ink(np.linalg.norm(pixels - along[..., None] * moves, axis=-1))
    return np.concatenate([np.zeros_like(down), down])


def _cells() -> np.ndarray:
    """(84, 17, 98) for each place of the pen along an axis, the pixels of a bordered sheet that each cell sums."""
    edges = np.concatenate([-_CELL_EDGES[::-1], _CELL_EDGES])[:, None]
    offsets = np.arange(-_BORDER, SIDE + _BORDER) - np.arange(SIDE)[:, None, None]
    return ((offsets > edges[:-1]) & (offsets < edges[1:])).astype(np.float32)


class Paper:
    """N sheets, each with a reference to copy and a pen.

    Attributes:
        pen: (N, 2) x and y, in pixels.
        down: (N,) whether the last action drew.
        gain: (N,) the last action's pixel reward.
        stuck: (N,) whether the pen is back where it lately was, with nothing drawn since.
    """

    def __init__(self, references: np.ndarray, pens: np.ndarray, device: str | torch.device = "cpu") -> None:
        """``references`` is (N, 84, 84) ink, and ``pens`` (N, 2) the pixels where the lifted pens start."""
        count, self._stride = len(references), SIDE + 2 * _BORDER
        bordered = np.pad(references, ((0, 0), (_BORDER, _BORDER), (_BORDER, _BORDER)))
        self._reference = torch.as_tensor(bordered, device=device).flatten(1)
        self._canvas, self._lacking = torch.zeros_like(self._reference), self._reference.square()
        self._moves = torch.as_tensor(_square(REACH), device=device)
        self._stamps, self._cells = torch.as_tensor(_stamps(), device=device), torch.as_tensor(_cells(), device=device)
        self._patch = torch.as_tensor(_square(REACH) @ (1, self._stride), device=device)
        self._reached = torch.as_tensor(_square(_BORDER) @ (1, self._stride), device=device)
        self.pen = torch.as_tensor(pens, dtype=torch.long, device=device)
        self.down = torch.zeros(count, dtype=torch.bool, device=device)
        self.stuck, self.gain = self.down.clone(), torch.zeros(count, device=device)
        self._trail = self._place().repeat(1, _CYCLE)

    def _place(self) -> torch.Tensor:
        return (self.pen[:, 1:] + _BORDER) * self._stride + self.pen[:, :1] + _BORDER

    def error(self) -> torch.Tensor:
        """(N,) the squared difference of canvas and reference (equation D.2), in units of reward."""
        return (self._reference - self._canvas).square().sum(1) / _FULL_STEP

    def observe(self) -> torch.Tensor:
        """(N, LOCAL_INPUTS + GLOBAL_INPUTS): the local stream's inputs, then the global stream's.

        The local stream has the reference within the pen's reach, and what the canvas lacks of it. The global stream
        has what the whole canvas lacks, in cells that are centred on the pen and widen away from it, and the pen's
        place and state. Centring does the job of the appendix's distance map with a far smaller network.
        """
        patch = self._place() + self._patch
        reference = self._reference.gather(1, patch)
        lacking = (reference - self._canvas.gather(1, patch)).relu()
        rows, columns = self._cells[self.pen[:, 1]], self._cells[self.pen[:, 0]]
        cells = rows @ self._lacking.view(-1, self._stride, self._stride) @ columns.mT
        pen = [2 * self.pen / (SIDE - 1) - 1, self.down[:, None]]
        return torch.cat([reference, lacking, (cells.flatten(1) / _FULL_STEP).clamp(max=1.0), *pen], dim=1)

    def step(self, actions: torch.Tensor) -> torch.Tensor:
        """Take (N,) actions, stopping at the sheet's edge. Returns (N,) rewards (equations D.3 and D.4)."""
        self.down = actions >= MOVES
        move = (self.pen + self._moves[actions % MOVES]).clamp(0, SIDE - 1) - self.pen
        stamp = self._stamps[self.down * MOVES + (move[:, 1] + REACH) * GRID + move[:, 0] + REACH]
        reached = self._place() + self._reached
        reference, before = self._reference.gather(1, reached), self._canvas.gather(1, reached)
        after = torch.maximum(before, stamp)
        self._canvas.scatter_(1, reached, after)
        self._lacking.scatter_(1, reached, (reference - after).relu().square())
        self.gain = ((reference - before).square() - (reference - after).square()).sum(1) / _FULL_STEP
        self.pen = self.pen + move

        place = self._place()
        trail = torch.where(self.gain[:, None] > 0.01, -1, self._trail)
        self.stuck = (trail == place).any(1)
        self._trail = torch.cat([trail[:, 1:], place], dim=1)

        stride = move.abs().amax(1)
        return self.gain - STEP_PENALTY * torch.where(self.down, stride < REACH, stride > 0)

    def imagine(self, actions: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The rewards and the next observations that (N,) actions would bring. The sheets stay as they are."""
        reached, trial = self._place() + self._reached, copy.copy(self)
        canvas, lacking = self._canvas.gather(1, reached), self._lacking.gather(1, reached)
        outcome = trial.step(actions), trial.observe()
        self._canvas.scatter_(1, reached, canvas)
        self._lacking.scatter_(1, reached, lacking)
        return outcome
