"""The pen agent as a stroke planner: it doodles in its mind, and its pen's path becomes the strokes."""

import numpy as np
import torch

from sinew.vision.sketch.doodle.network import PenNetwork
from sinew.vision.sketch.doodle.paper import SIDE, Paper, reference_of_lines
from sinew.vision.sketch.strokes import Stroke
from sinew.vision.sketch.thinning import pen_lines
from sinew.vision.sketch.tracing import simplified

MAX_STEPS = 600
PATIENCE = 40
"""The pen stops after this many steps that improve nothing."""

_USEFUL_GAIN = 0.05
_BRIDGE_STEPS = 2


def _strokes(path: np.ndarray, down: np.ndarray, useful: np.ndarray) -> list[Stroke]:
    """The strokes of a pen that passed (T + 1, 2) points. The reward lets it retrace lines, which an arm need not."""
    runs: list[list[int]] = []
    for step in np.flatnonzero(useful).tolist():
        if runs and step - runs[-1][1] <= _BRIDGE_STEPS and down[runs[-1][1] : step].all():
            runs[-1][1] = step + 1
        else:
            runs.append([step, step + 1])
    return [simplified(path[first : last + 1]) for first, last in runs]


def doodle(network: PenNetwork, remembered: np.ndarray) -> list[Stroke]:
    """The strokes with which the agent copies an (H, H) image of brightness, starting from its centre."""
    reference = reference_of_lines(pen_lines(remembered)[0])
    paper = Paper(reference[None], np.full((1, 2), SIDE // 2), network.device)
    generator, path, down, useful = torch.Generator().manual_seed(0), paper.pen.tolist(), [], []
    while len(down) < MAX_STEPS and (len(down) < PATIENCE or any(useful[-PATIENCE:])):
        paper.step(network.act(paper.observe(), paper.stuck, generator))
        path += paper.pen.tolist()
        down.append(bool(paper.down))
        useful.append(float(paper.gain) > _USEFUL_GAIN)
    return _strokes((np.array(path) + 0.5) / SIDE, np.array(down), np.array(useful))
