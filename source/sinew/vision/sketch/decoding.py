"""Reading a picture file, as people save them, into upright colours."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from sinew.errors import SinewError
from sinew.files import check_input

MAX_BYTES = 2**29
MAX_PIXELS = 120 * 10**6
MAX_SIDE = 65_535
SIDE = 1024
"""A larger picture is shrunk until its longer side has this many pixels."""

_SIDEWAYS = (5, 6, 7, 8)
_ORIENTATION = 0x0112


def _formats() -> list[str]:
    # Pillow reads EPS by running it as a program.
    Image.init()
    return [name for name in Image.ID if name != "EPS"]


def _to_bytes(image: Image.Image) -> Image.Image:
    """The picture with 8 bits a channel, in a mode that can be averaged."""
    if image.mode.startswith(("I", "F")):
        levels = np.nan_to_num(np.array(image, np.float32), copy=False, posinf=0.0, neginf=0.0)
        clear = levels == image.info["transparency"] if "transparency" in image.info else None
        levels -= min(levels.min(), 0.0)
        levels *= 255 / max(float(levels.max()), 1e-30)
        grey = Image.fromarray(levels.round(out=levels).astype(np.uint8))
        return grey if clear is None else Image.merge("LA", [grey, Image.fromarray(~clear).convert("L")])
    mode = "RGBA" if image.has_transparency_data else "L" if image.mode in ("1", "L") else "RGB"
    return image if image.mode == mode else image.convert(mode)


def _on_paper(image: Image.Image) -> np.ndarray:
    """(H, W, 3) the picture over white, or over black if all that it holds is white."""
    pixels = np.asarray(image.convert("RGBA"), np.float32) / 255
    color, alpha = pixels[..., :3], pixels[..., 3:]
    shows_on_white = ((1 - color) * alpha).max() > 0.25 * alpha.max()
    return color * alpha + (1 - alpha) * np.float32(shows_on_white)


def decode(path: str | Path) -> tuple[np.ndarray, tuple[int, int]]:
    """The first frame as (H, W, 3) colours from 0 to 1, and its upright width and height before any shrinking."""
    path = check_input(path, MAX_BYTES)
    try:
        with (
            path.open("rb") as stream,
            warnings.catch_warnings(action="ignore"),
            Image.open(stream, formats=_formats()) as file,
        ):
            size = file.size
            if size[0] * size[1] > MAX_PIXELS or max(size) > MAX_SIDE:
                raise Image.DecompressionBombError
            drafted = file.draft(None, (2 * SIDE, 2 * SIDE))
            if drafted and file.getexif().get(_ORIENTATION) in _SIDEWAYS:
                size = size[1], size[0]
            ImageOps.exif_transpose(file, in_place=True)
            image = _to_bytes(file)
            scale = min(SIDE / max(image.size), 1.0)
            small = image.resize([max(round(side * scale), 1) for side in image.size], Image.Resampling.BOX)
            return _on_paper(small), size if drafted else image.size
    except Image.DecompressionBombError:
        raise SinewError(
            f"{path}: the picture is over the limit of {MAX_PIXELS // 10**6} megapixels or {MAX_SIDE} pixels a side. "
            "Save a smaller copy."
        ) from None
    except PermissionError:
        raise
    except Exception:  # A damaged file can make a decoder raise nearly anything.
        raise SinewError(
            f"{path}: cannot read the picture. It is damaged, cut off or of another kind. Save it as PNG or JPEG."
        ) from None
