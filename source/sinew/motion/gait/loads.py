"""The vertical ground force on each foot over a stride, from force plates or from the time it stands."""

from collections.abc import Iterator, Sequence

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.motion.gait.contacts import Stance
from sinew.motion.gait.cycles import LIFTED
from sinew.motion.gait.strides import STEPS

_NOISE = 0.01
_LEAST_OVERLAP = 0.6
_LEAST_LENGTH, _LEAST_IMPULSE = 0.9, 0.8
"""Of the stance's length and of the foot's usual impulse. A step with less was partly off its plate."""


def estimated_loads(stances: Sequence[Stance]) -> Array:
    """The right and left load in body weights, (STEPS, 2): half a sine in a run, and two humps in a walk."""
    duty = np.mean([stance.length for stance in stances]) / STEPS
    dip, loads = np.interp(duty, [0.45, 0.55], [0.0, 0.35]), np.zeros((STEPS, 2))
    for side, stance in enumerate(stances):
        angle = np.pi * (np.arange(stance.length) + 0.5) / stance.length
        loads[stance.samples(), side] = np.sin(angle) + dip * np.sin(3 * angle)
    return loads / loads.sum(axis=1).mean()


def measured_loads(plates: Sequence[tuple[Array, Array]], strides: Array, stances: Sequence[Stance]) -> Array | None:
    """The right and left load in body weights, (STEPS, 2); None if no plate holds a whole step of these strides.

    A step is given to the foot whose stance it matches in time. A foot that has none borrows the other's.

    Args:
        plates: Each one's times in seconds and upward force in newtons, both (S,).
        strides: Start and end times, (N, 2).
    """
    found = []
    for step in (step for times, force in plates for step in _steps(times, force, strides)):
        down = step > 0
        overlaps = [down[stance.samples()].sum() / max(down.sum(), stance.length) for stance in stances]
        if overlaps[side := int(np.argmax(overlaps))] > _LEAST_OVERLAP:
            found.append((side, down.sum() / stances[side].length, step))
    if not found:
        return None
    whole = _LEAST_LENGTH * min(max(length for _, length, _ in found), 1.0)
    steps = [[step for foot, length, step in found if foot == side and length >= whole] for side in range(2)]
    loads = np.zeros((STEPS, 2))
    for side, stance in enumerate(stances):
        own = np.array(steps[side] or [np.roll(s, stance.start - stances[1 - side].start) for s in steps[1 - side]])
        loads[:, side] = own[own.sum(axis=1) >= _LEAST_IMPULSE * np.median(own.sum(axis=1))].mean(axis=0)
    loads[loads < _NOISE * loads.max()] = 0.0
    # In a steady gait the ground bears the body's weight on average, so the person's mass is not needed.
    return loads / loads.sum(axis=1).mean()


def _steps(times: Array, force: Array, strides: Array) -> Iterator[Array]:
    """Each whole step on a plate that lies in or next to one of the ``strides``, by its phase, (STEPS,)."""
    down = force > max(LIFTED * force.max(), 20.0)
    edges = np.flatnonzero(np.diff(down))[int(down[0]) :]
    for first, last in zip(edges[::2], edges[1::2] + 1, strict=False):
        start, end = strides[np.abs(strides.mean(axis=1) - (times[first] + times[last]) / 2).argmin()]
        phases = (times[first : last + 1] - start) / (end - start)
        if phases[-1] - phases[0] < 0.9 and -0.5 < phases.mean() < 1.5:
            wanted = phases[0] + (np.arange(STEPS) / STEPS - phases[0]) % 1
            yield np.interp(wanted, phases, force[first : last + 1].clip(0), right=0.0)
