"""What the head, eyes and brows do while a face talks.

The head nods and the brows rise on stressed syllables (Graf et al. 2002). A speaker looks away as a phrase starts and
back before it ends (Kendon 1967), and blinks in the pauses. Otherwise the eyes hold the listener as the head moves.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_closing, find_objects, gaussian_filter1d, label
from scipy.signal import find_peaks

from sinew.face.speech.mouth import RATE, SAMPLING

UNITS = ("AU01", "AU02", "AU45")

_NOD, _SWAY = 2.2, (1.2, 2.4, 1.3)
"""In degrees: the depth of a nod, and the spread of the pitch, yaw and roll that each phrase settles at."""
_GLANCE = 7.0
"""How far aside the eyes glance, in degrees."""
_BROWS = 0.3
_PAUSE, _BLINK_LENGTH, _BLINK_GAPS = 0.2, 0.12, (1.5, 4.0)
"""In seconds: the shortest silence that ends a phrase; a blink; and the least and most between two blinks."""
_QUIET = 1e-3
"""A sound whose loud parts are under this share of full scale is silence."""


def _loudness(samples: NDArray, count: int) -> NDArray:
    """Each frame's amplitude over that of the loud ones, (T,)."""
    starts = np.arange(count) * SAMPLING // RATE
    amplitude = np.sqrt(np.add.reduceat(samples**2, starts) * RATE / SAMPLING)
    return amplitude / max(np.percentile(amplitude, 95), _QUIET)


def _smooth(values: NDArray, seconds: float) -> NDArray:
    return gaussian_filter1d(values, seconds * RATE, axis=0, mode="nearest")


def _blinks(pauses: list[int], count: int) -> NDArray:
    """1 while the lids are shut, (T,): at the frames of ``pauses``, unless that is too soon or too long to wait."""
    shut, (least, most) = np.zeros(count), (round(gap * RATE) for gap in _BLINK_GAPS)
    last = -least // 2
    while (last := min([last + most, *(pause for pause in pauses if pause >= last + least)])) < count - RATE // 4:
        shut[last : last + round(_BLINK_LENGTH * RATE)] = 1
    return shut


def gestures(samples: NDArray, count: int) -> tuple[NDArray, NDArray, NDArray]:
    """For ``count`` frames: levels of ``UNITS`` (T, 3), poses (T, 3), and the eyes' turn up and left (T, 2) in degrees.

    A sound always gets the same.
    """
    random, loudness = np.random.default_rng(len(samples)), _loudness(samples, count)
    talking = binary_closing(np.pad(loudness > 0.12, RATE), np.ones(round(_PAUSE * RATE)))[RATE:-RATE]
    phrases = [each[0] for each in find_objects(label(talking)[0])]  # pyright: ignore[reportIndexIssue]
    poses, glances = np.zeros((count, 3)), np.zeros((count, 2))
    for phrase in phrases:
        for start in range(phrase.start, phrase.stop, 2 * RATE):
            poses[start : phrase.stop + RATE // 2] = random.uniform(-1.5, 1.5, 3) * _SWAY
        if phrase.stop - phrase.start > 1.5 * RATE and random.random() < 0.6:
            aside = random.uniform(-0.5, 0.5), random.choice([-1, 1])
            glances[phrase.start : phrase.start + round(random.uniform(0.4, 0.9) * RATE)] = _GLANCE * np.array(aside)
    stress, syllables = np.zeros(count), _smooth(loudness, 0.05)
    stressed = find_peaks(syllables, height=0.7, distance=0.7 * RATE)[0]
    stress[stressed] = syllables[stressed].clip(max=1.2) * np.sqrt(2 * np.pi) * RATE
    poses = _smooth(poses, 0.3)
    poses[:, 0] -= _NOD * 0.13 * _smooth(stress, 0.13)
    brows = _BROWS * 0.18 * _smooth(stress * (random.random(count) < 0.4), 0.18)
    gaze = glances - poses[:, :2]
    blinks = _blinks([phrase.stop for phrase in phrases], count)
    return np.column_stack([brows, brows, blinks]).clip(0, 1), poses, gaze
