"""Finding the lines in a picture: a drawing's ink, or a photograph's main edges."""

import cv2
import numpy as np

from sinew.vision.sketch.thinning import thin

MIN_CONTRAST = 0.025
"""Marks that differ from the paper by less than this share of white are not seen."""
EDGE_LENGTH = 9.0
"""A photograph keeps its strongest edges, up to this many canvas widths of them."""

_INK_SIDE = 512
_EDGE_SIDE = 256


def disc(diameter: float) -> np.ndarray:
    """A round structuring element of an odd number of pixels, about ``diameter``."""
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * int(diameter / 2) + 1,) * 2)


def resized(image: np.ndarray, side: int, shrinking: int = cv2.INTER_AREA) -> np.ndarray:
    """The image with ``side`` pixels along its longer side."""
    scale = side / max(image.shape[:2])
    size = max(round(image.shape[1] * scale), 1), max(round(image.shape[0] * scale), 1)
    return cv2.resize(image, size, interpolation=shrinking if scale < 1 else cv2.INTER_LINEAR)


def _paper(colors: np.ndarray) -> np.ndarray:
    """(H, W, 3) the colour of the bare paper: a robust quadratic, which follows uneven light but not the ink."""
    small = resized(colors, 96, cv2.INTER_NEAREST_EXACT)  # Averaging would mix dense lines into the paper.
    y, x = np.indices(small.shape[:2]).reshape(2, -1) / 96
    terms, samples = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1), small.reshape(-1, 3)
    fit = np.median(samples, axis=0)
    for _ in range(6):
        error = np.abs(samples - fit).max(axis=1)
        bare = error <= 2 * np.median(error) + 1e-3
        fit = terms @ np.linalg.lstsq(terms[bare], samples[bare])[0]
    return cv2.resize(fit.reshape(small.shape).astype(np.float32), colors.shape[1::-1])


def _is_shaded(contrast: np.ndarray, colors: np.ndarray, source_side: int) -> bool:
    """Whether the picture has broad areas of several tones, as a photograph has and a drawing in one ink has not."""
    contrast, colors = resized(contrast, _INK_SIDE), resized(colors, _INK_SIDE)
    peak = float(contrast.max())
    marked = (contrast > max(0.1 * peak, MIN_CONTRAST)).astype(np.uint8)
    broad = cv2.erode(marked, disc(_INK_SIDE * min(max(0.04, 8 / source_side), 0.5))) > 0
    return bool(broad.mean() > 0.03 and colors[broad].std(axis=0).max() > 0.06 * peak)


def _ink(contrast: np.ndarray, source_side: int) -> np.ndarray:
    """(H, W) booleans: marks above the paper's grain, out to half their own strength, without specks."""
    smooth = cv2.GaussianBlur(contrast, (0, 0), 0.6)
    floor = max(4.5 * float(np.median(smooth)), 0.06 * float(smooth.max()), MIN_CONTRAST / 2)
    nearby = cv2.dilate(smooth, np.ones((max(13, 3 * _INK_SIDE // source_side) | 1,) * 2, np.uint8))
    ink = (nearby > floor) & (smooth > np.maximum(0.45 * nearby, 0.7 * floor))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(ink.astype(np.uint8))
    return ink & (stats[:, cv2.CC_STAT_AREA] > 5)[labels.astype(int)]


def _edges(colors: np.ndarray) -> np.ndarray:
    """(H, W) booleans: the strongest long edges, one pixel wide."""
    small = resized(colors, _EDGE_SIDE)
    low, high = np.percentile(small, (0.5, 99.5))
    smooth = cv2.GaussianBlur((small - low) / max(high - low, 0.2), (0, 0), 2.0).astype(np.float32)
    dx, dy = (1000 * cv2.Sobel(smooth, cv2.CV_32F, *order) for order in ((1, 0), (0, 1)))
    strength = np.hypot(dx, dy).max(axis=2)
    strong = max(float(np.percentile(strength, 85)), 100.0)
    edges = cv2.Canny(dx.astype(np.int16), dy.astype(np.int16), strong / 2, strong, L2gradient=True)
    # A dark line has an edge on each side, which should be one stroke.
    edges = thin(cv2.morphologyEx(edges, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8)) > 0).astype(np.uint8)
    count, labels = cv2.connectedComponents(edges)
    labels = labels.astype(int)
    sizes = np.bincount(labels[edges > 0], minlength=count)
    worth = np.bincount(labels[edges > 0], strength[edges > 0], count) / np.sqrt(np.maximum(sizes, 1))
    best = np.argsort(-worth)
    best = best[sizes[best] >= 0.05 * _EDGE_SIDE]
    return np.isin(labels, best[sizes[best].cumsum() - sizes[best] < EDGE_LENGTH * _EDGE_SIDE])


def find_lines(colors: np.ndarray) -> tuple[np.ndarray, bool]:
    """The lines of an (H, W, 3) picture as booleans of its proportions, and whether they are a photograph's edges."""
    source_side = max(colors.shape[:2])
    colors = resized(colors, max(source_side, _INK_SIDE))
    difference = np.abs(colors - _paper(colors))
    contrast = np.maximum(np.maximum(difference[..., 0], difference[..., 1]), difference[..., 2])
    if contrast.max() < MIN_CONTRAST:
        return np.zeros(contrast.shape, bool), False
    if _is_shaded(contrast, colors, source_side):
        return _edges(colors), True
    return _ink(contrast, source_side), False
