"""Lips and jaw from the sound of speech, in any language and with no model.

The first formant rises as the jaw opens. The second is high when the lips are spread and low when they are rounded.
Hiss is made through nearly closed teeth, and a dip or a hum in the middle of speech is a closure.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.linalg import solve_toeplitz
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter
from scipy.signal import resample_poly

from sinew.face.meshes import ramp
from sinew.face.speech.mouth import SAMPLING, Mouth, at_frames

UNITS = ("AU18", "AU20", "AU22", "AU24", "AU25", "AU26")

_SAMPLING, _WINDOW, _HOP = 12000, 360, 100
_ORDER = 12
_SILENCE = -65.0
"""Decibels of full scale."""
_LEAD = 0.04
"""Muscles are excited this many seconds before the sound, because tissue takes that long to move."""


def _listen(window: NDArray) -> tuple[float, float, float, float, float]:
    """Loudness in decibels, the shares of hiss and of hum, and the first two formants by linear prediction."""
    taper = np.hamming(_WINDOW)
    power = np.abs(np.fft.rfft((window - window.mean()) * taper, 2 * _WINDOW)) ** 2 + 1e-12
    hertz = np.fft.rfftfreq(2 * _WINDOW, 1 / _SAMPLING)
    correlation = np.fft.irfft(power * (1.9 - 1.88 * np.cos(2 * np.pi * hertz / _SAMPLING)))[: _ORDER + 1]
    correlation[0] *= 1 + 1e-6
    roots = np.roots(np.append(1, -solve_toeplitz(correlation[:-1], correlation[1:])))
    peaks = np.angle(roots) * _SAMPLING / (2 * np.pi)
    first, second = np.append(np.sort(peaks[(peaks > 180) & (np.abs(roots) > 0.86)]), [500, 1500])[:2]
    hiss, hum = (power[band].sum() / power.sum() for band in (hertz > 3000, hertz < 400))
    return 10 * np.log10(window.var() + 1e-12), hiss, hum, first, second


def formant_mouth(samples: NDArray) -> Mouth:
    """The mouth for mono ``samples`` at ``SAMPLING`` a second."""
    padded = np.pad(resample_poly(samples, _SAMPLING, SAMPLING), _WINDOW // 2)
    heard = np.fromiter(map(_listen, sliding_window_view(padded, _WINDOW)[::_HOP]), dtype=np.dtype((float, 5)))
    decibels, hiss, hum, first, second = median_filter(heard, size=(5, 1), mode="nearest").T
    per_second = _SAMPLING // _HOP
    audible = decibels > _SILENCE
    peak = np.percentile(decibels[audible], 95) if audible.any() else 0.0
    floor = np.clip(np.percentile(decibels, 5) + 6, peak - 32, peak - 14)
    sounding, loud = ramp(decibels, floor, floor + 8) * audible, ramp(decibels, floor, peak - 3) * audible
    hissing = ramp(hiss, 0.25, 0.6) * sounding
    vowel = loud * (1 - hissing)

    opening = vowel * (0.12 + 0.88 * ramp(first, 280, 820))
    rounding = vowel * ramp(second, 1450, 950) * ramp(first, 720, 520)
    spreading = vowel * ramp(second, 1650, 2250) + 0.5 * hissing
    humming = ramp(hum, 0.9, 0.98) * ramp(decibels, peak - 3, peak - 9)
    closure = maximum_filter1d(sounding, per_second // 6) * np.maximum(1 - sounding, humming)
    parting = (0.55 * vowel * (1 - rounding) + 0.6 * hissing) * (1 - closure)
    levels = [0.75 * rounding, 0.4 * spreading, 0.45 * rounding, 0.45 * closure, parting, 0.62 * opening, closure]
    smoothed = gaussian_filter1d(np.column_stack(levels), 0.018 * per_second, axis=0, mode="nearest")
    frames = at_frames(smoothed, np.arange(len(heard)) / per_second - _LEAD, len(samples)).clip(0, 1)
    return Mouth(UNITS, frames[:, :-1], frames[:, -1])
