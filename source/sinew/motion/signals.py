"""Smoothing, differentiating and resampling signals whose first axis is time."""

import numpy as np
import scipy  # Its larger packages take a second to load, and so wait until they are used.

from sinew.anatomy.kinematics import Array

FEWEST_FRAMES = 6
"""A quintic spline needs this many."""


def resample(times: Array, values: Array, new_times: Array) -> Array:
    """``values`` (T, ...) at ``new_times``, along straight lines; the ends are held."""
    if len(times) == 1:
        return np.repeat(values, len(new_times), axis=0)
    return scipy.interpolate.make_interp_spline(times, values, k=1)(np.clip(new_times, times[0], times[-1]))


def smooth(times: Array, values: Array, cutoff: float = 6.0, cyclic: bool = False) -> tuple[Array, Array, Array]:
    """A signal (T, ...) without what lies above ``cutoff`` Hz, and its first and second derivatives.

    The filter is OpenSim's, a third-order Butterworth run forwards and backwards; a cutoff of 0, or one above half
    the frame rate, leaves it out. The derivatives are those of a quintic spline. The filter takes the accelerations
    at both ends to 0, unless the signal is ``cyclic``: cut to whole cycles, so that each end continues the other.
    """
    if len(times) < 2:
        return values, np.zeros_like(values), np.zeros_like(values)
    degree = min(5, len(times) - 1)
    even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    # Files round their times (0.017, 0.033, 0.05), and differentiating that jitter would swamp the accelerations.
    clock = even if np.abs(times - even).max() < min(0.4 * step, 1.01e-3) else times
    if clock is not even:
        count = min(round((times[-1] - times[0]) / np.median(np.diff(times))) + 1, 10 * len(times))
        even, step = np.linspace(times[0], times[-1], max(count, len(times)), retstep=True)
        values = scipy.interpolate.make_interp_spline(times, values, k=min(3, degree))(even)
    if 0 < cutoff < 0.5 / step:
        if cyclic and len(even) >= FEWEST_FRAMES:
            count, fitted = min(int(2 / (cutoff * step)), len(even) - 1), max(round(1 / (3 * cutoff * step)) + 1, 4)
            before, after = (_continued(each, count, fitted) for each in (values[::-1], values))
            even = even[0] + step * np.arange(-count, len(even) + count)
            values = np.concatenate([before[::-1], values, after])
        sections = scipy.signal.butter(3, cutoff, fs=1 / step, output="sos")
        values = scipy.signal.sosfiltfilt(sections, values, axis=0, padlen=len(even) - 1)
    spline = scipy.interpolate.make_interp_spline(even, values, k=degree)
    return spline(clock), spline(clock, 1), spline(clock, 2)


def _continued(values: Array, count: int, fitted: int) -> Array:
    """The ``count`` frames after whole cycles: the mean of their start, and of a parabola through the last frames.

    No two strides are quite alike, and the last frames are noisy. The mean errs less than either guess.
    """
    last = values[-fitted:].reshape(min(fitted, len(values)), -1)
    parabola = np.vander(np.arange(1, count + 1), 3) @ np.polyfit(np.arange(1 - len(last), 1), last, 2)
    return (values[-1] + values[1 : count + 1] - values[0] + parabola.reshape(count, *values.shape[1:])) / 2


def is_cyclic(values: Array) -> bool:
    """Whether a moving signal (T, K) ends about where it began, and going the same way."""
    if len(values) < 4 * FEWEST_FRAMES:
        return False
    moves, size = values[3:] - values[:-3], np.linalg.norm
    closes = size(values[-1] - values[0]) < 0.15 * size(np.ptp(values, axis=0))
    return bool(closes and size(moves[-1] - moves[0]) < np.sqrt(np.mean(size(moves, axis=1) ** 2)))


def harmonics(cycle: Array, count: int, derivative_period: float | None = None) -> Array:
    """A periodic signal (S, K) cut to its first harmonics; or, given its period in seconds, their derivative."""
    spectrum = np.fft.rfft(cycle, axis=0)
    spectrum[count + 1 :] = 0
    if derivative_period:
        spectrum *= 2j * np.pi * np.arange(len(spectrum))[:, None] / derivative_period
    return np.fft.irfft(spectrum, len(cycle), axis=0)
