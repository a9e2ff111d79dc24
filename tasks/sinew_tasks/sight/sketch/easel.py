"""The easel: an upright board with the picture on the left, and the canvas before the right shoulder."""

from itertools import pairwise

import numpy as np

from sinew.motion.scene.props import Piece
from sinew.vision.scene import Shape, box
from sinew.vision.sketch.memory import Board
from sinew.vision.sketch.picture import SIDE, Picture
from sinew.vision.sketch.strokes import length
from sinew.vision.sketch.tracing import trace

FACE, HEIGHT = 0.52, 1.42
"""How far ahead of the feet the sheets are, and how high their centres, in metres."""
PICTURE, CANVAS = Board((FACE, 0.2, HEIGHT)), Board((FACE, -0.19, HEIGHT))
LINE = 0.004
"""The width of a line in recordings, in metres."""
MOST_SEGMENTS = 2000
"""Of a picture in a recording. Its shortest lines are left out."""

_PANEL, _BEHIND = (0.01, 0.41, 0.215), (FACE + 0.013, 0.005, HEIGHT)
_WOOD, _DARK_WOOD, _WHITE, _BLACK = (0.72, 0.55, 0.36), (0.5, 0.34, 0.2), (1.0, 1.0, 1.0), (0.05, 0.05, 0.05)


def easel_shapes() -> dict[str, Shape]:
    """What the retinas see of it, with both sheets blank."""
    panel = box((2 * _PANEL[0], 2 * _PANEL[1], 2 * _PANEL[2]), position=_BEHIND, color=_WOOD)
    return {"panel": panel, "picture": PICTURE.shape(np.ones((SIDE, SIDE))), "canvas": CANVAS.shape(np.ones((1, 1)))}


def easel_pieces() -> tuple[Piece, ...]:
    """The board, its legs and both blank sheets, from the instance's origin."""
    pieces = [Piece("box", _PANEL, _BEHIND, color=_WOOD)]
    for sheet, side in ((PICTURE, 0.33), (CANVAS, -0.33)):
        paper = (0.001, sheet.width / 2, sheet.width / 2), (FACE + 0.002, sheet.position[1], HEIGHT)
        leg = (0.015, 0.02, HEIGHT / 2), (FACE + 0.04, side, HEIGHT / 2)
        foot = (0.2, 0.02, 0.015), (FACE + 0.04, side, 0.015)
        pieces += [Piece("box", *paper, color=_WHITE), *(Piece("box", *each, color=_DARK_WOOD) for each in (leg, foot))]
    return tuple(pieces)


def picture_pieces(picture: Picture) -> tuple[Piece, ...]:
    """A picture's lines as thin bars on its sheet, since a prop has no texture."""
    pieces = []
    for stroke in sorted(trace(picture.board_image()), key=length, reverse=True):
        points = PICTURE.to_scene(stroke if len(stroke) > 1 else stroke[[0, 0]])
        for start, end in pairwise(points):
            _, across, up = end - start
            size, turn = (0.0005, (np.hypot(across, up) + LINE / 2) / 2, LINE / 2), np.arctan2(up, across) / 2
            pieces.append(Piece("box", size, tuple((start + end) / 2), (np.sin(turn), 0.0, 0.0, np.cos(turn)), _BLACK))
    return tuple(pieces[:MOST_SEGMENTS])
