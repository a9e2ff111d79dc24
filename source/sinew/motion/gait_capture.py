"""From a recorded walk or run to one cycle of a gait."""

from pathlib import Path

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.anatomy.library import load_body
from sinew.anatomy.sides import opposites
from sinew.errors import SinewError
from sinew.motion.gait import Gait
from sinew.motion.gait_contacts import find_stances, level_soles, sole_points
from sinew.motion.gait_cycles import LANDED
from sinew.motion.gait_loads import estimated_loads, measured_loads
from sinew.motion.gait_sources import read_source
from sinew.motion.gait_strides import COLUMNS, JOINTS, ROOT, STEPS, find_strides, mean_stride

SAMPLES = 100
_SIDEWAYS = ("pelvis_list", "pelvis_rotation", "pelvis_tz")


def capture_gait(
    recording: Path, forces: Path | None = None, subject: Path | None = None, symmetric: bool = False
) -> Gait:
    """The mean cycle of a recording's steady strides, in the walker's names and signs, with no excitations.

    Its speed is the one at which these angles carry the walker, whatever the size of the person.

    Args:
        recording: Angles (.mot, .sto), markers (.trc, .c3d) or an animation (.bvh), overground or on a treadmill.
        forces: Ground forces on the recording's clock. Without any, here or in the recording, loads are estimated.
        subject: The person's scaled model, to which markers are fitted.
        symmetric: Average the two legs. Otherwise a limp is kept.
    """
    walker = load_body("walker")
    source = read_source(walker, Path(recording), forces, Path(subject) if subject else None)
    strides = find_strides(source.motion)
    period, stride = float(np.diff(strides).mean()), mean_stride(source.motion, strides)
    for _ in range(0 if source.knows_flat else 2):
        soles = sole_points(walker, stride)
        level_soles(stride, soles, find_stances(soles, period, str(recording))[0])
    stances, speed = find_stances(sole_points(walker, stride), period, str(recording))
    loads = measured_loads(source.plates, strides, stances)
    if loads is None:
        if forces:
            raise SinewError(
                f"{forces}: no plate holds a whole step of {recording}. They must share a clock, and the plate must"
                " bear one foot at a time. Leave out --forces to have the loads estimated."
            )
        loads = estimated_loads(stances)

    strikes = [_strike(load) for load in loads.T]
    stride, loads = (np.roll(curves, -strikes[0], axis=0) for curves in (stride, loads))
    if symmetric:
        stride, loads = _symmetric(stride, loads, strikes[1] - strikes[0])
    angles = {name: _curve(stride[:, COLUMNS.index(name)]) for name in (*ROOT[:3], *JOINTS)}
    by_foot = {"right": _curve(loads[:, 0]), "left": _curve(loads[:, 1])}
    return Gait(f"From {Path(recording).name}.", round(period, 3), round(speed, 3), angles, {}, by_foot)


def _strike(load: Array) -> int:
    """The sample at which a foot lands, given its load in body weights, (STEPS,)."""
    peak = int(load.argmax())
    return peak - int(np.argmax(load[peak - np.arange(STEPS)] <= LANDED))


def _symmetric(stride: Array, loads: Array, left_strike: int) -> tuple[Array, Array]:
    """The right side's mean with the left's, each from its own strike, and the same half a cycle on for the left."""
    signs, others = np.where(np.isin(COLUMNS, _SIDEWAYS), -1.0, 1.0), opposites(COLUMNS)
    mean = (stride + np.roll(stride[:, others] * signs, -left_strike, axis=0)) / 2
    mirrored = np.roll(mean[:, others] * signs, STEPS // 2, axis=0)
    share = np.array([{"_r": 1.0, "_l": 0.0}.get(name[-2:], 0.5) for name in COLUMNS])
    load = (loads[:, 0] + np.roll(loads[:, 1], -left_strike)) / 2
    return share * mean + (1 - share) * mirrored, np.stack([load, np.roll(load, STEPS // 2)], axis=1)


def _curve(values: Array) -> list[float]:
    return (values[:: STEPS // SAMPLES].round(4) + 0.0).tolist()
