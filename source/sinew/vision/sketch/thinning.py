"""Reducing ink to lines one pixel wide."""

import cv2
import numpy as np

# A bit for each neighbour, clockwise from the one above.
_BITS = np.array([(128, 1, 2), (64, 0, 4), (32, 16, 8)], np.float32)
_SOLID_RADII = (0.02, 0.06)


def _removable() -> list[np.ndarray]:
    """For each of the two passes of Guo and Hall's thinning, whether a pixel with each set of neighbours can go."""
    n, ne, e, se, s, sw, w, nw = ((np.arange(256) >> bit) & 1 for bit in range(8))
    pieces = (~n & (ne | e)) + (~e & (se | s)) + (~s & (sw | w)) + (~w & (nw | n))
    pairs = np.minimum((nw | n) + (ne | e) + (se | s) + (sw | w), (n | ne) + (e | se) + (s | sw) + (w | nw))
    simple = (pieces == 1) & (pairs >= 2) & (pairs <= 3)
    return [(simple & (kept == 0)).astype(np.uint8) for kept in ((s | sw | ~nw) & w, (n | ne | ~se) & e)]


_REMOVABLE = _removable()


def thin(ink: np.ndarray) -> np.ndarray:
    """(H, W) booleans: the middle lines of the ink, joined as it is."""
    lines, count = ink.astype(np.uint8), -1
    while count != (count := np.count_nonzero(lines)):
        for table in _REMOVABLE:
            lines[cv2.LUT(cv2.filter2D(lines, -1, _BITS, borderType=cv2.BORDER_CONSTANT), table) > 0] = 0
    return lines > 0


def depth(ink: np.ndarray) -> np.ndarray:
    """(H, W) each pixel's distance from bare paper or from the image's edge, in pixels."""
    return cv2.distanceTransform(np.pad(ink, 1).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)[1:-1, 1:-1]


def pen_lines(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where a pen should go to copy an (H, H) image of brightness: along lines, and around solid areas.

    Returns:
        (H, H) booleans, one pixel wide, and (H, H) the half width of the ink there, in pixels.
    """
    ink = image < 0.66
    lines, radius = thin(ink), depth(ink)
    if not lines.any():
        return lines, radius
    limit = min(max(2 * float(np.median(radius[lines])), _SOLID_RADII[0] * len(image)), _SOLID_RADII[1] * len(image))
    cores = radius > limit
    if not cores.any():
        return lines, radius
    ink &= cv2.distanceTransform((~cores).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE) > limit - 2.5
    return thin(ink), depth(ink)
