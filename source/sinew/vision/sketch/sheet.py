"""Pictures and their sketches, side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

_GAP = 6
_CAPTION = 18


def side_by_side(
    groups: Sequence[Mapping[str, np.ndarray]], across: int = 1, side: int = 200, footer: str = ""
) -> np.ndarray:
    """(H, W) bytes: a sheet of captioned images.

    Args:
        groups: For each picture, the images to put side by side, by caption: (H, W) bytes, or floats from 0 to 1.
        across: The groups in a row.
        side: Each image is fitted into a square of so many pixels.
        footer: A line under them all.
    """
    width, height = max(map(len, groups)) * (side + _GAP) + 2 * _GAP, side + _CAPTION + _GAP
    bottom = -(-len(groups) // across) * height + _GAP
    sheet = Image.new("L", (across * width, bottom + _CAPTION * bool(footer)), 225)
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(13)
    for index, group in enumerate(groups):
        for place, (caption, pixels) in enumerate(group.items()):
            x, y = index % across * width + _GAP + place * (side + _GAP), index // across * height + _GAP
            image = Image.fromarray(pixels if pixels.dtype == np.uint8 else (255 * pixels.clip(0, 1)).astype(np.uint8))
            square = ImageOps.pad(image, (max(image.size), max(image.size)), color=225)
            sheet.paste(square.resize((side, side), Image.Resampling.LANCZOS), (x, y + _CAPTION))
            pen.text((x, y), caption, fill=0, font=font)
    pen.text((_GAP, bottom), footer, fill=0, font=font)
    return np.array(sheet)
