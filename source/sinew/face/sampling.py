"""Random expressions, for training."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from sinew.face.units import PAPER_UNITS, emotions, unit_matrix, unit_names

_OFTEN = {"AU01": 0.25, "AU02": 0.3, "AU04": 0.2, "AU06": 0.15, "AU07": 0.2, "AU10": 0.12, "AU12": 0.3, "AU16": 0.15}
_OFTEN |= {"AU25": 0.35, "AU26": 0.3, "AU43": 0.25, "AU31": 0.0, "AU29": 0.02}
_SELDOM, _POSE_MEMORY = 0.07, 0.93
_SMILE = {"AU12": (0.4, 1.2), "AU06": (0.1, 1), "AU25": (-0.2, 1.1), "AU26": (-0.3, 0.6), "AU10": (-0.3, 0.4)}
_SMILE |= {"AU20": (-0.4, 0.4)}
_WEEPING = {"AU01": (0, 1), "AU04": (0.5, 1.1), "AU06": (0.3, 1.1), "AU15": (0, 1), "AU17": (0, 0.9), "AU20": (0, 0.8)}
_WEEPING |= {"AU12": (-0.3, 0.6), "AU43": (-0.2, 1.6)}
_BROWS = {"AU01": (0.1, 1.1), "AU02": (0.1, 1.1)}
# People smile more than anything else, and a tracker's score for it saturates early, so broad smiles need examples.
_THEMES = ((0.16, _SMILE), (0.06, _WEEPING), (0.07, _BROWS))
_ALONE = 0.2
"""The share of faces with one unit, from which each unit's own look is learned."""
_GAZE = ("AU61", "AU62"), ("AU63", "AU64")


def random_excitations(muscles: Sequence[str], count: int, random: np.random.Generator, calm: float = 0) -> NDArray:
    """(count, M): a few units, or an emotion with a few units, a little uneven and sometimes one-sided.

    The share ``calm`` of the faces only look about and blink.
    """
    units = list(unit_names())
    chance = np.array([_OFTEN.get(unit, _SELDOM) for unit in units]) * random.uniform(0.1, 1.5, (count, 1))
    levels = (random.random(chance.shape) < chance) * random.random(chance.shape) ** 1.4
    feelings = np.array([[emotion.get(unit, 0) for unit in units] for emotion in emotions().values()])
    felt = feelings[random.integers(len(feelings), size=count)] * random.uniform(0.5, 1.3, levels.shape)
    levels = np.where(random.random((count, 1)) < 0.35, 0.5 * levels + felt * random.random((count, 1)) ** 0.7, levels)
    for share, theme in _THEMES:
        chosen = random.random(count) < share
        levels[chosen] *= 0.3
        for unit, (low, high) in theme.items():
            levels[chosen, units.index(unit)] = random.uniform(low, high, chosen.sum()).clip(0, 1)
    alone = np.flatnonzero(random.random(count) < _ALONE)
    levels[alone] = 0
    lone = random.choice([units.index(unit) for unit in PAPER_UNITS], len(alone))
    levels[alone, lone] = random.uniform(0.4, 1.1, len(alone)).clip(0, 1)
    levels[random.random(count) < calm] = 0
    for one_way, other_way in _GAZE:
        look = random.normal(0, 0.35, count).clip(-1, 1)
        levels[:, units.index(one_way)], levels[:, units.index(other_way)] = look.clip(0), (-look).clip(0)

    excitations = levels @ unit_matrix(units, muscles)
    free = np.array([not muscle.startswith("rectus") for muscle in muscles])
    pairs = (count, len(muscles) // 2)
    lopsided = (random.random(pairs) < 0.5) * (random.random((count, 1)) < 0.15) * random.uniform(-1, 1, pairs)
    lean = np.repeat(lopsided + random.normal(0, 0.04, pairs), 2, axis=1) * np.resize([1, -1], len(muscles))
    excitations *= np.minimum(1 + free * lean, 1.1)
    # The corrugator knits the brows without the muscles that lower them, and they lower them without it.
    for first in (muscles.index(f"{name}_supercilii_l") for name in ("corrugator", "depressor")):
        excitations[:, first : first + 2] *= np.minimum(random.uniform(0, 3, (count, 1)), 1)
    shut = random.random(count) < 0.12
    for side in "lr":
        closed = shut | (random.random(count) < 0.015)
        lid = muscles.index(f"orbicularis_oculi_palpebralis_superior_{side}")
        excitations[closed, lid] = 0.7 + 0.4 * levels[closed, units.index("AU07")] + 0.2 * chance[closed, 0] / 0.25
    return excitations.clip(0, 1)


def random_poses(count: int, random: np.random.Generator) -> NDArray:
    """Head poses (count, 3) in degrees. They wander, so that a tracker can follow from each to the next."""
    kicks = random.normal(0, 1, (count, 3)) * np.sqrt(1 - _POSE_MEMORY**2)
    return (np.asarray(lfilter([1], [1, -_POSE_MEMORY], kicks, axis=0)) * [10, 14, 8]).clip(-40, 40)
