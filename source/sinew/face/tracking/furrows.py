"""What the picture shows between the landmarks: how deep the skin's furrows are, and where the brows' hair lies.

Each is read from a band of skin that the landmarks carry, in the logarithm of brightness, so that neither the skin's
colour nor the strength of the light matters.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

# A band on the face's right: two landmarks across one end of its furrows, and two across the other; the stretch that
# it covers across, where 0 is the first of each two and 1 the second; and how deep calm faces read there on average.
_FURROWS = {
    "fringe": ((10, 109, 151, 108), (-0.35, 1.1), 0.1),
    "glabella": ((151, 108, 9, 107), (-0.35, 0.85), 0.07),
    "forehead": ((10, 151, 109, 108), (0.1, 1.4), 0.12),
    "temple": ((67, 69, 103, 104), (0, 1.25), 0.12),
    "nose_root": ((8, 197, 193, 196), (0, 1), 0.2),
    "nose_side": ((6, 195, 114, 217), (-0.15, 1.15), 0.12),
    "crows_feet": ((113, 117, 156, 116), (0.1, 1), 0.4),
    "under_eye": ((231, 100, 228, 118), (-0.3, 0.9), 0.35),
    "upper_fold": ((129, 101, 165, 205), (0.05, 1.1), 0.35),
    "lower_fold": ((92, 205, 57, 192), (-0.15, 1), 0.35),
    "dimple": ((186, 207, 43, 214), (-0.15, 1.1), 0.45),
    "marionette": ((43, 214, 204, 135), (-0.4, 0.7), 0.35),
    "chin": ((18, 175, 83, 171), (0.12, 0.9), 0.3),
}
_BROWS = {"inner_brow_hair": ((108, 221, 69, 222), (0, 1)), "outer_brow_hair": ((69, 223, 104, 224), (-0.1, 1.05))}
RESTING = {f"{name}_{side}": depth for name, (*_, depth) in _FURROWS.items() for side in "lr"}
"""The furrows, with the depth that age and shading give them on an average calm face."""
NAMES = (*RESTING, *(f"{name}_{side}" for name in _BROWS for side in "lr"))
"""A furrow is log(1 + 10 c) for a contrast c, and a brow is in centimetres above the root of the nose."""

_ACROSS, _ALONG = 24, 12
_FACE_PIXELS = 220
_DARKEST = 12.0
_NOSE_ROOT = 6


class Furrows:
    """Measures ``NAMES``. ``mirror`` (L,) gives each landmark's twin on the other side of the face."""

    def __init__(self, mirror: NDArray) -> None:
        right, stretches = (np.array([band[at] for band in (_FURROWS | _BROWS).values()]) for at in (0, 1))
        self._corners = np.stack([mirror[right], right], axis=1).reshape(-1, 4)
        across = np.linspace(stretches[:, 0], stretches[:, 1], _ACROSS, axis=1).repeat(2, axis=0)[:, None]
        along = np.linspace(0, 1, _ALONG)[:, None]
        mix = [(1 - along) * (1 - across), (1 - along) * across, along * (1 - across), along * across]
        self._mix = np.stack(mix, axis=-1).reshape(len(across), -1, 4)

    def __call__(self, image: NDArray[np.uint8], points: NDArray, frontal: NDArray) -> NDArray:
        """For landmarks at ``points`` (L, 3) in an RGB picture, and at ``frontal`` (L, 3) in the head's centimetres."""
        bands, count = self._bands(image, points[:, :2]), 2 * len(_FURROWS)
        # Thirds of a band's length are averaged, which keeps furrows and loses pores, stubble and noise.
        lines = bands[:count].reshape(count * 3, -1, _ACROSS).mean(axis=1)
        lines = cv2.GaussianBlur(lines, (3, 1), 0)
        # Closing fills a dark line and leaves an edge, such as a shadow's, as it is.
        valleys = cv2.morphologyEx(lines, cv2.MORPH_BLACKHAT, np.ones((1, 9), np.uint8))[:, 2:-2]
        depths = 10 * valleys.max(axis=1).reshape(count, 3).mean(axis=1)
        # Hair that hangs between the brows crosses the forehead too, which a frown's furrows do not.
        depths[2:4] = np.maximum(depths[2:4] - depths[:2].mean(), 0)

        profiles = bands[count:].mean(axis=1)
        hair = cv2.morphologyEx(profiles, cv2.MORPH_BLACKHAT, np.ones((1, 15), np.uint8)) ** 2 + 1e-4
        heights = (self._mix[count:] @ frontal[self._corners[count:], 1:2]).reshape(-1, _ALONG, _ACROSS).mean(axis=1)
        return np.concatenate([np.log1p(depths), np.average(heights, 1, hair) - frontal[_NOSE_ROOT, 1]])

    def _bands(self, image: NDArray[np.uint8], points: NDArray) -> NDArray:
        """The logarithm of brightness, (bands, along, across)."""
        places = self._mix @ points[self._corners]
        limit = np.array(image.shape[1::-1])
        low = np.clip(points.min(axis=0) - 2, 0, limit - 1).astype(int)
        high = np.clip(points.max(axis=0) + 3, low + 1, limit).astype(int)
        green = np.ascontiguousarray(image[low[1] : high[1], low[0] : high[0], 1])
        size = np.maximum((high - low) * min(_FACE_PIXELS / np.ptp(points, axis=0).max(), 1), 1).astype(int)
        green = cv2.resize(green, size.tolist(), interpolation=cv2.INTER_AREA).astype(np.float32)
        x, y = np.moveaxis(((places - low) * size / (high - low) - 0.5).astype(np.float32), -1, 0)
        bands = cv2.remap(green, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return np.log(bands + _DARKEST).reshape(-1, _ALONG, _ACROSS)
