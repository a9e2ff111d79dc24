"""Recording the reflex walker's steady cycle as a teacher."""

from dataclasses import dataclass

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.anatomy.sides import mirror_signs, opposites
from sinew.errors import SinewError
from sinew.motion.gait.cycles import cycles
from sinew.motion.gait.recorded import Gait
from sinew.motion.recording import Recording
from sinew_tasks.locomotion.trace import Trace, run_walk
from sinew_tasks.locomotion.walk.reflex_rollout import ReflexWalk

CREDITS = "The reflex walker of Song and Geyer (2015; stanfordnmbl/osim-rl, MIT), tuned and simulated by Sinew."
STEADY = 0.05
"""A cycle is steady if it lasts within this share of the median cycle."""


@dataclass(frozen=True)
class ReflexRun:
    """T steps of a reflex walk, with the ``excitations`` (T, N, M) that the reflexes gave after each."""

    trace: Trace
    recording: Recording
    excitations: Array


def record_reflexes(walk: ReflexWalk, seconds: float, lab: bool = False) -> ReflexRun:
    """Walk on for ``seconds``. With ``lab``, the trace keeps what a gait report needs."""
    rows: list[Array] = []

    def keep(done: int, total: int) -> None:
        rows.append(walk.simulated.muscles.excitation.cpu().numpy().copy())

    trace, recording = run_walk(walk, seconds, record=True, report=keep, lab=lab)
    assert recording is not None
    return ReflexRun(trace, recording, np.stack(rows))


def steady_gait(run: ReflexRun, coordinates: list[str]) -> Gait:
    """The mean steady cycle of the instances that stayed up, made symmetric.

    Args:
        coordinates: The angles to keep. One that the body locks is constant, so that a freer body can use the gait.
    """
    trace, body = run.trace, run.recording.body
    strikes = {each: trace.strikes(each, 0) - 0.5 for each, up in enumerate(trace.up[-1]) if up}
    lengths = np.concatenate([[], *(np.diff(each) for each in strikes.values())])
    if not len(lengths):
        raise SinewError("no instance stayed up for a whole cycle. Walk for longer, or tune the reflexes.")
    steady = np.abs(lengths / np.quantile(lengths, 0.5, method="lower") - 1) <= STEADY

    def mean_cycle(values: Array) -> Array:
        steps = np.arange(len(values), dtype=float)
        return np.concatenate([cycles(steps, values[:, n], each) for n, each in strikes.items()])[steady].mean(axis=0)

    def curves(values: Array, names: list[str], signs: list[float] | float = 1.0) -> dict[str, list[float]]:
        cycle = mean_cycle(values)
        mirrored = np.roll(cycle[:, opposites(names)] * signs, len(cycle) // 2, axis=0)
        return dict(zip(names, ((cycle + mirrored) / 2).T.round(4).tolist(), strict=True))

    angles = run.recording.poses[1:, :, [body.coordinate_index[name] for name in coordinates]].astype(float)
    return Gait(
        CREDITS,
        period=round(float(lengths[steady].mean() * trace.step), 3),
        speed=round(float(mean_cycle(trace.speed[..., None]).mean()), 3),
        angles=curves(angles, coordinates, mirror_signs(body, coordinates)),
        excitations=curves(run.excitations, list(body.muscle_names)),
        loads=curves(trace.load, ["right", "left"]),
    )
