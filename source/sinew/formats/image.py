"""Reading a picture file as it is shown, however a camera, phone or scanner saved it."""

import contextlib
import struct
import warnings
from pathlib import Path

import numpy as np
import pi_heif
from PIL import ExifTags, Image, ImageOps

from sinew.errors import SinewError
from sinew.files import check_input

MAX_BYTES, MAX_PIXELS, MAX_SIDE = 2**29, 120 * 10**6, 65_535

_SIDEWAYS = (5, 6, 7, 8)


def _formats() -> list[str]:
    Image.init()
    pi_heif.register_heif_opener()
    # Pillow reads EPS by running it as a program. HEIF goes last, as it also claims some AVIF that it cannot decode.
    return [*(name for name in Image.ID if name not in ("EPS", "HEIF")), "HEIF"]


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


def read_image(path: str | Path, side: int) -> tuple[Image.Image, tuple[int, int]]:
    """A file's main picture, upright and in mode L, LA, RGB or RGBA, and its upright width and height in the file.

    A large JPEG comes shrunk, which is quicker, but to no fewer than ``side`` pixels each way.
    """
    path = check_input(path, MAX_BYTES)
    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            file = Image.open(stream, formats=_formats())
            size = file.size
            if size[0] * size[1] > MAX_PIXELS or max(size) > MAX_SIDE:
                raise Image.DecompressionBombError
            drafted = file.draft(None, (side, side))
            file.load()
            # Cameras write tags that Pillow cannot parse, or cannot write back once it has turned the picture.
            with contextlib.suppress(SyntaxError, TypeError, ValueError, AttributeError, struct.error):
                size = (size[1], size[0]) if file.getexif().get(ExifTags.Base.Orientation) in _SIDEWAYS else size
                ImageOps.exif_transpose(file, in_place=True)
            return _to_bytes(file), size if drafted else file.size
        except Image.DecompressionBombError:
            limit = f"{MAX_PIXELS // 10**6} megapixels or {MAX_SIDE} pixels a side"
            raise SinewError(f"{path}: the picture is over the limit of {limit}. Save a smaller copy.") from None
        except Exception:  # A damaged file can make a decoder raise nearly anything.
            raise SinewError(
                f"{path}: cannot read the picture. It is damaged, cut off or of another kind. Save it as PNG or JPEG."
            ) from None
