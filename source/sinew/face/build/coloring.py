"""A person's plain colours, read from the pictures that their head was fitted to."""

from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray

from sinew.face.appearance.hairs import brow_line
from sinew.face.build.unwrapping import LUMA, Match, Unwrapped, by_lightness
from sinew.face.build.views import View
from sinew.face.model import Complexion, Skin

_TEXELS = 192
_EYES = (
    (468, (33, 160, 159, 158, 133, 153, 145, 144)),
    (473, (263, 387, 386, 385, 362, 380, 374, 373)),
)
"""The landmark at each pupil, which four on the rim of the iris follow, and those round the lids."""
_LIFT = 1.08
"""Sinew's light falls off towards the edges of a face more than a photographer's does."""
_BRIGHTEST = (0.36, 0.95)
"""The range of a skin's strongest channel. Beyond it, the picture's exposure is taken to be at fault."""


def _between(colors: NDArray, start: float, end: float) -> NDArray | None:
    """The mean of those sorted ``colors`` that lie between two shares of their number, if they are enough."""
    return colors[int(start * len(colors)) : int(end * len(colors))].mean(axis=0) if len(colors) >= 20 else None


def _iris_samples(view: View) -> NDArray:
    mask = np.zeros(view.image.shape[:2], bool)
    rows, columns = np.arange(len(mask))[:, None], np.arange(mask.shape[1])
    for pupil, lids in _EYES:
        center, outline = view.landmarks[pupil, :2], view.landmarks[list(lids), :2]
        radius = np.linalg.norm(view.landmarks[pupil + 1 : pupil + 5, :2] - center, axis=1).mean()
        if np.linalg.norm(outline[2] - outline[6]) > 0.8 * radius:
            between = cv2.erode(
                cv2.fillPoly(np.zeros(mask.shape, np.uint8), [outline.round().astype(np.int32)], 1), np.ones((3, 3))
            )
            out = np.hypot(columns - center[0], rows - center[1]) / radius
            # The upper lid shades the top of the iris.
            mask |= (between > 0) & (out > 0.4) & (out < 0.8) & (rows > center[1] - 0.2 * radius)
    return view.image[mask, :3] / 255


def measure_colors(skin: Skin, matches: list[Match]) -> tuple[Complexion, list[str]]:
    """The plain colours, and notes on those that could not be read, which are then Sinew's own."""
    maps, usual = Unwrapped(skin, matches, _TEXELS), Complexion()
    middle, half = brow_line(np.abs(maps.x))
    brows = (np.abs(maps.y - middle) < half + 2) & (np.abs(np.abs(maps.x) - 28) < 16)
    found = {
        "skin": _between(maps.samples(maps.bare), 0.4, 0.85),
        "lips": _between(maps.samples((maps.mouth_ring > 3.5) & (maps.mouth_ring < 6.5)), 0.3, 0.7),
        "brows": _between(maps.samples(brows), 0.05, 0.45),
        "iris": _between(by_lightness(np.concatenate([_iris_samples(match.view) for match in matches])), 0.35, 0.8),
    }
    tone = usual.skin if found["skin"] is None else found["skin"]
    # A high forehead is skin where Sinew's own head has hair. Only a scalp that is nearly all so is bald.
    scalp = maps.samples((maps.depth > -4) & (maps.depth < 26) & (np.abs(maps.turn) < 40), 0.05)
    unlike = np.linalg.norm(np.log((scalp + 0.05) / (tone + 0.05)), axis=1) > 0.45
    found["hair"] = _between(scalp[unlike] if unlike.sum() > 0.3 * len(scalp) else scalp, 0.3, 0.8)

    is_grey = np.ptp(tone) < 0.04 * tone.max()
    if found["skin"] is not None and not is_grey:
        # Cheeks and nose are flushed, and drawing flushes them again.
        found["skin"] = tone = tone * skin.complexion.skin / np.median(maps.base[maps.bare], axis=0)
    gain = np.clip(_LIFT * tone.max(), *_BRIGHTEST) / max(tone.max(), 0.01)
    colors = {name: gain * color for name, color in found.items() if color is not None}
    notes = [f"the colour of the {name} cannot be seen, so it is Sinew's own." for name in found if name not in colors]
    if is_grey:
        notes.append("the picture is grey, so only the lightness of skin, hair and eyes is the person's.")
        colors = {name: own * getattr(usual, name) / (getattr(usual, name) @ LUMA) for name, own in colors.items()}
    # Eyes and hair are shaded as they are drawn, as they already are in the picture.
    lifts = {"iris": 1.35, "hair": 1.2}
    return replace(usual, **{name: (lifts.get(name, 1) * own).clip(0.02, 1) for name, own in colors.items()}), notes
