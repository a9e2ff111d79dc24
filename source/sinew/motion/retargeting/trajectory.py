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
    present, scale = costs(values), 1.0
    for _ in range(steps):
        total = _total(present)
        step, length = _step(present, scale * damping, len(values), fixed), 1.0
        while _total(tried := costs(values + length * step)) > total and length > 0.02:
            length /= 3
        if _total(tried) < total:
            values, present = values + length * step, tried
        if length == 1.0 and total - _total(tried) < 2e-3 * total:
            break
        scale = scale / 3 if length == 1.0 else scale * 2 / length
    return values


def _total(costs: list[Cost]) -> float:
    return sum(float(np.vdot(cost.misses, cost.misses)) for cost in costs)


def _step(costs: list[Cost], damping: Array, count: int, fixed: int) -> Array:
    """The Gauss-Newton step (T, D)."""
    width = len(damping)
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
