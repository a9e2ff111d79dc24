"""Least squares over a whole motion: Levenberg-Marquardt on a banded system, since a cost ties only nearby frames."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from sinew.anatomy.kinematics import Array

REACH = 3
"""The most frames by which the first and last frame of a cost differ."""


class Cost(NamedTuple):
    """The squares of ``misses`` (T - S + 1, K), each row of which depends on S frames in a row.

    ``slopes`` holds, for each of those frames, (T - S + 1, K, D). If K is D and each miss depends on its own
    coordinate alone, it holds only the diagonals, (T - S + 1, D).
    """

    misses: Array
    slopes: Sequence[Array]


def differences(values: Array, order: int, weights: Array) -> Cost:
    """The cost of the ``order``-th differences in time of ``values`` (T, D), times ``weights`` (D,)."""
    misses = np.diff(values, order, axis=0) * weights
    stencil = np.diff(np.eye(order + 1), order, axis=0)[0]
    return Cost(misses, [np.broadcast_to(each * weights, misses.shape) for each in stencil])


def minimize(costs: Callable[[Array], list[Cost]], values: Array, damping: Array, steps: int, fixed: int = 0) -> Array:
    """The motion near ``values`` (T, D) with the least sum of ``costs``, after at most so many ``steps``.

    Args:
        damping: How much each coordinate's step is held back at first, in the units of the costs' curvature, (D,).
        fixed: How many frames at the start stay as they are.
    """
    present, scales = costs(values), np.ones((len(values), 1))
    for _ in range(steps):
        before, lengths = _by_frame(present, len(values)), np.ones_like(scales)
        step = _step(present, scales * damping, fixed)
        for _ in range(4):
            tried = costs(values + lengths * step)
            if (changes := _by_frame(tried, len(values)) - before).sum() < 0:
                values, present = values + lengths * step, tried
                break
            # One hard moment should not hold back all the others.
            lengths *= 1 - 0.75 * _around(changes)
        if lengths.min() == 1.0 and np.abs(changes).sum() < 0.02 * before.sum():
            break
        scales *= (1 + 10 * _around(changes)) / (3 * lengths)
    return values


def _by_frame(costs: list[Cost], count: int) -> Array:
    """The sum of ``costs``, each at its middle frame, (T,)."""
    sums = np.zeros(count)
    for misses, slopes in costs:
        sums[len(slopes) // 2 :][: len(misses)] += np.vecdot(misses, misses)
    return sums


def _around(changes: Array) -> Array:
    """1 about the frames whose cost rose most, falling smoothly to 0, (T, 1)."""
    rises = scipy.ndimage.gaussian_filter1d(changes, 2.0)
    worse = scipy.ndimage.maximum_filter1d(1.0 * (rises > max(0.05 * rises.max(), 0.0)), 21)
    return scipy.ndimage.gaussian_filter1d(worse, 5.0)[:, None]


def _step(costs: list[Cost], damping: Array, fixed: int) -> Array:
    """The Gauss-Newton step (T, D), with ``damping`` (T, D)."""
    count, width = damping.shape
    # Each row runs from the start of its own frame, with room after it so that it can be read from its diagonal.
    rows, gradient = np.zeros((count, width, REACH + 2, width)), np.zeros((count, width))
    diagonals = np.zeros((REACH + 1, count, width))
    for misses, slopes in costs:
        for first, slope in enumerate(slopes):
            frames = slice(first, first + len(misses))
            gradient[frames] += misses * slope if slope.ndim == 2 else np.vecmat(misses, slope)
            for apart, later in enumerate(slopes[first:]):
                if slope.ndim == 2:
                    diagonals[apart, frames] += slope * later
                else:
                    rows[frames, :, apart] += slope.mT @ later
    flat = rows.reshape(count, width, -1)
    strides = flat.strides[0], flat.strides[1] + flat.strides[2], flat.strides[2]
    band = np.lib.stride_tricks.as_strided(flat, (count, width, REACH * width + 1), strides)[fixed:].copy()
    diagonals[0] += damping
    band[..., ::width] += diagonals.transpose(1, 2, 0)[fixed:]
    step, system = np.zeros((count, width)), band.reshape(-1, band.shape[2]).T
    solved = scipy.linalg.solveh_banded(system, gradient[fixed:].ravel(), True, lower=True, check_finite=False)
    step[fixed:] = -solved.reshape(-1, width)
    return step
