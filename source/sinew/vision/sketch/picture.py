"""A picture made ready for the board: dark lines on white, centred on a square."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from sinew.errors import SinewError
from sinew.formats.image import read_image
from sinew.vision.sketch.canvas import draw
from sinew.vision.sketch.lines import disc, find_lines, resized
from sinew.vision.sketch.strokes import Stroke
from sinew.vision.sketch.thinning import thin

SIDE = 512
MIN_LINE_WIDTH = 5
"""Pixels of the board. A finer line would fall between the photoreceptors outside the fovea."""
_SEARCH_SIDE = 1024
"""Lines are looked for in a copy whose longer side has at most this many pixels."""


@dataclass(frozen=True)
class Picture:
    """What there is to draw. The longer side of the source spans the canvas."""

    ink: np.ndarray
    """(512, 512) booleans: the lines, to judge a sketch by."""
    size: tuple[int, int] = (SIDE, SIDE)
    """The source's upright width and height, in pixels."""
    photograph: bool = False
    """Whether the lines are only the main edges of a shaded picture."""

    @property
    def notes(self) -> list[str]:
        """What to tell the user."""
        return ["the picture is a photograph or is shaded, so only its main edges are drawn."] * self.photograph

    def board_image(self) -> np.ndarray:
        """(512, 512) brightness from 0 to 1, to show on the board."""
        middles, inset = np.zeros(self.ink.shape, np.uint8), MIN_LINE_WIDTH // 2 + 1  # A line on the rim needs room.
        middles[*np.clip(np.nonzero(thin(self.ink)), inset, SIDE - 1 - inset)] = 1
        bold = np.maximum(cv2.dilate(middles, disc(MIN_LINE_WIDTH)), self.ink)
        return (1 - bold).astype(np.float32)

    def points(self) -> np.ndarray:
        """(P, 2) the centres of the inked pixels, in canvas widths."""
        return (np.argwhere(self.ink)[:, ::-1] + 0.5) / SIDE


def _on_paper(image: Image.Image) -> np.ndarray:
    """(H, W, 3) colours from 0 to 1: the shrunk picture over white, or over black if all that it holds is white."""
    scale = min(_SEARCH_SIDE / max(image.size), 1.0)
    small = image.resize([max(round(side * scale), 1) for side in image.size], Image.Resampling.BOX)
    pixels = np.asarray(small.convert("RGBA"), np.float32) / 255
    color, alpha = pixels[..., :3], pixels[..., 3:]
    shows_on_white = ((1 - color) * alpha).max() > 0.25 * alpha.max()
    return color * alpha + (1 - alpha) * np.float32(shows_on_white)


def read_picture(path: str | Path) -> Picture:
    """Read a line drawing or a photograph. A blank, damaged or oversized one is a :class:`SinewError`."""
    image, size = read_image(path, 2 * _SEARCH_SIDE)
    lines, photograph = find_lines(_on_paper(image))
    fitted = resized(lines.astype(np.float32), SIDE) > 0.2
    if not fitted.any():
        raise SinewError(f"{path}: the picture is blank: it has no lines or edges. Give one with more contrast.")
    spare = [(SIDE - side) for side in fitted.shape]
    return Picture(np.pad(fitted, [(gap // 2, gap - gap // 2) for gap in spare]), size, photograph)


def picture_of(strokes: Sequence[Stroke]) -> Picture:
    """A square picture of strokes, such as a built-in drawing or one from Quick, Draw!."""
    return Picture(draw(strokes) < 128)
