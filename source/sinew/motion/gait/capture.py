"""From a recorded walk or run to one cycle of a gait."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.anatomy.library import load_body
from sinew.anatomy.sides import opposites
from sinew.errors import SinewError
from sinew.motion.gait.contacts import find_stances, level_soles, sole_points
from sinew.motion.gait.cycles import LANDED
from sinew.motion.gait.loads import estimated_loads, measured_loads
from sinew.motion.gait.recorded import Gait
from sinew.motion.gait.sources import read_source
from sinew.motion.gait.strides import COLUMNS, JOINTS, ROOT, STEPS, find_strides, mean_stride
from sinew.motion.reading import TrialCfg

SAMPLES = 100
_SIDEWAYS = ("pelvis_list", "pelvis_rotation", "pelvis_tz")


@dataclass(frozen=True)
class Capture:
    """A gait, and what it rests on.

    Args:
        strides: How many were averaged.
        measured: Whether the loads are from force plates, not estimated.
        notes: What was assumed, filled in or left out, as sentences for the user.
    """

    gait: Gait
    strides: int
    measured: bool
    notes: tuple[str, ...]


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
    return capture(Path(recording), TrialCfg(forces), Path(subject) if subject else None, symmetric).gait


def capture(recording: Path, cfg: TrialCfg, subject: Path | None = None, symmetric: bool = False) -> Capture:
    """As :func:`capture_gait`, for a file that needs help to be read, or to learn what the gait rests on."""
    walker = load_body("walker")
    source = read_source(walker, recording, subject, cfg)
    strides = find_strides(source.motion)
    period, stride = float(np.diff(strides).mean()), mean_stride(source.motion, strides)
    for _ in range(0 if source.knows_flat else 2):
        soles = sole_points(walker, stride)
        level_soles(stride, soles, find_stances(soles, period, str(recording))[0])
    stances, speed = find_stances(sole_points(walker, stride), period, str(recording))
    measured = measured_loads(source.plates, strides, stances)
    if measured is None and cfg.forces:
        raise SinewError(
            f"{cfg.forces}: no plate holds a whole step of {recording}. They must share a clock, and the plate must"
            " bear one foot at a time. Leave out --forces to have the loads estimated."
        )
    loads = estimated_loads(stances) if measured is None else measured

    strikes = [_strike(load) for load in loads.T]
    stride, loads = (np.roll(curves, -strikes[0], axis=0) for curves in (stride, loads))
    if symmetric:
        stride, loads = _symmetric(stride, loads, strikes[1] - strikes[0])
    angles = {name: _curve(stride[:, COLUMNS.index(name)]) for name in (*ROOT[:3], *JOINTS)}
    by_foot = {"right": _curve(loads[:, 0]), "left": _curve(loads[:, 1])}
    gait = Gait(f"From {recording.name}.", round(period, 3), round(speed, 3), angles, {}, by_foot)
    return Capture(gait, len(strides), measured is not None, source.notes)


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
