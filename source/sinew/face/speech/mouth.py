"""What the lips and jaw do through a piece of speech, however it was found."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

RATE = 30
"""Frames a second."""
SAMPLING = 16000
"""Samples of sound a second."""


@dataclass(frozen=True, eq=False)
class Mouth:
    """T frames at ``RATE``.

    Args:
        names: K action units or muscles.
        levels: Theirs, from 0 to 1, (T, K).
        firmness: 1 where a sound needs the lips just so, as p or f does, and an emotion must let go of them, (T,).
    """

    names: tuple[str, ...]
    levels: NDArray
    firmness: NDArray


def at_frames(values: NDArray, times: NDArray, samples: int) -> NDArray:
    """``values`` (N, K) at ``times`` (N,) in seconds, at each frame (T, K) of a sound with so many ``samples``."""
    frames = np.arange(math.ceil(samples * RATE / SAMPLING)) / RATE
    return np.column_stack([np.interp(frames, times, column) for column in values.T])
