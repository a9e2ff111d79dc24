"""From the visemes that are heard to the mouth's movement.

Neighbouring visemes blend by their dominance (Cohen and Massaro 1993), the jaw and the lips apart. Over that, the lips
are made to close for p, b and m, and to meet the teeth for f and v, as in JALI (Edwards et al. 2016).
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import find_peaks, peak_widths

from sinew.face.speech.mouth import RATE, Mouth, at_frames
from sinew.files import CONFIG
from sinew.formats.yaml import read_yaml

VISEMES: dict[str, dict] = read_yaml(CONFIG / "face" / "visemes.yaml")["visemes"]
"""The first is the mouth at rest."""
_PARTS = ("jaw", "lips")
_NAMES = tuple(sorted({name for viseme in VISEMES.values() for part in _PARTS for name in viseme[part]}))

_REACH = (0.025, 0.04)
"""How far in time a viseme sways the jaw, and the lips, in seconds."""
_LEAD = 0.015
"""Muscles are excited this many seconds before the sound, because tissue takes that long to move."""
_PAUSE = 0.4
"""The seconds of silence that it takes for the mouth to come to rest."""
_HEARD = 0.25
"""The probability above which a firm viseme is made."""
_SHORTEST, _APPROACH, _RELEASE = 0.06, 0.035, 0.02
"""In seconds: the least that a firm viseme is held, and how long the lips take to go to it and to leave it."""


def _shapes(part: str) -> NDArray:
    """Each viseme's levels of ``_NAMES`` for the jaw or the lips, (V, K)."""
    return np.array([[viseme[part].get(name, 0.0) for name in _NAMES] for viseme in VISEMES.values()])


def _firmness(chance: NDArray, step: float, count: int) -> NDArray:
    """How far each of ``count`` frames is given over to a viseme whose ``chance`` (N,) is known every ``step``."""
    padded, firmness = np.pad(gaussian_filter1d(chance, 0.01 / step), 1), np.zeros(count)
    peaks = find_peaks(padded, _HEARD, prominence=_HEARD / 2)[0]
    for start, end in (np.array(peak_widths(padded, peaks)[2:]).T - 1) * step - _LEAD:
        start = min(start, end - _SHORTEST)
        near = np.arange(max(int((start - _APPROACH) * RATE), 0), min(int((end + _RELEASE) * RATE) + 1, count))
        share = np.interp(near / RATE, [start - _APPROACH, start, end, end + _RELEASE], [0, 1, 1, 0])
        firmness[near] = np.maximum(firmness[near], share)
    return firmness


def viseme_mouth(chances: NDArray, step: float, samples: int) -> Mouth:
    """The mouth for a sound of so many ``samples``, from each viseme's probability (N, V) every ``step`` seconds."""
    weights, blend = chances.astype(float), 0.0
    weights[:, 0] *= uniform_filter1d(weights[:, 0], round(_PAUSE / step), mode="nearest") ** 6
    firm = [at for at, viseme in enumerate(VISEMES.values()) if viseme.get("firm")]
    weights[:, firm] *= 0.3
    holds = np.array([viseme["hold"] for viseme in VISEMES.values()]).T
    for part, hold, reach in zip(_PARTS, holds, _REACH, strict=True):
        near, far = (gaussian_filter1d(weights, each / step, axis=0, mode="nearest") for each in (reach, 3 * reach))
        dominance = (near + 0.05 * far) * hold + 1e-9
        blend = blend + dominance / dominance.sum(axis=1, keepdims=True) @ _shapes(part)
    levels = at_frames(np.asarray(blend), np.arange(len(chances)) * step - _LEAD, samples)
    firmness = np.zeros(len(levels))
    # A closure comes last, and so wins where it overlaps the teeth's.
    for at in reversed(firm):
        share = _firmness(chances[:, at], step, len(levels))
        levels += share[:, None] * (sum(_shapes(part)[at] for part in _PARTS) - levels)
        firmness = np.maximum(firmness, share)
    return Mouth(_NAMES, levels.clip(0, 1), firmness)
