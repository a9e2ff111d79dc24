"""Muscles of models that OpenSim lacks, as the Millard muscles whose curves are nearest."""

import functools
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from sinew.anatomy.body import Muscle
from sinew.anatomy.kinematics import Array
from sinew.muscle import millard
from sinew.muscle.laws import Laws, laws_of

FOREIGN = ("mujoco", "hill")
_PLATEAU = 0.95
"""The length at which Millard's active curve stops rising."""
_LENGTHS = np.linspace(0.05, 2.0, 79)


def opensim_muscle(muscle: Muscle) -> Muscle:
    """A muscle of a model that OpenSim has, with all its constants spelled out."""
    if muscle.model in FOREIGN:
        active, (strain, *passive) = _nearest(laws_of(muscle))
        usual = millard.default_shape(strain, muscle.tendon_strain)
        shape = (*active, *usual[5:13], *passive, *usual[17:])
        return replace(muscle, model="millard", rigid_tendon=True, passive_strain=strain, shape=shape)
    if muscle.model == "millard" and not muscle.shape:
        return replace(muscle, shape=millard.default_shape(muscle.passive_strain, muscle.tendon_strain))
    return muscle


def _active(free: Array) -> tuple[float, ...]:
    shortest, rise, longest, slope = free.tolist()
    width = _PLATEAU - shortest
    return shortest, shortest + rise * width, longest, slope / width, 0.0


def _passive(free: Array) -> tuple[float, ...]:
    slack, span, stiffness = free.tolist()
    return slack + span, slack, 0.1 / span, stiffness / span, 0.75


@functools.lru_cache(maxsize=4096)
def _nearest(laws: Laws) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The constants of the active and the passive curve. Their bounds keep to shapes that OpenSim accepts."""
    pull, resist = laws.active(_LENGTHS).clip(0, 1), laws.passive(_LENGTHS).clip(0)
    active = least_squares(
        lambda free: millard.active_force_length(*_active(free))(_LENGTHS) - pull,
        [0.5, 0.6, 1.6, 0.5],
        bounds=([0.02, 0.3, 1.15, 0.2], [0.78, 0.9, 3.5, 0.95]),
        ftol=1e-3,
    )
    passive = least_squares(
        lambda free: (millard.passive_force_length(*_passive(free))(_LENGTHS) - resist) / (1 + resist),
        [0.02, 0.6, 1.5],
        bounds=([0.0, 0.05, 1.15], [0.5, 20.0, 4.0]),
        ftol=1e-3,
    )
    return _active(active.x), _passive(passive.x)
