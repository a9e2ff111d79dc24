"""Walking a predicted policy from starts that its search never had, and measuring its gait."""

from pathlib import Path

import numpy as np

from sinew.anatomy.limbs import leg_joints
from sinew.anatomy.rig.articulation import Rig
from sinew.formats.rows import write_columns
from sinew.formats.table import write_table
from sinew.motion.gait.cycles import LANDED
from sinew.motion.gait.stride_pose import Poser
from sinew.motion.io.poses import poses_to_table
from sinew.motion.recording import Recording
from sinew.render.results import stride_table
from sinew_tasks.launch import Report, Run
from sinew_tasks.locomotion.comparison import compare
from sinew_tasks.locomotion.prediction.folder import MOTION, STRIDES, Log
from sinew_tasks.locomotion.rollout import start_walk
from sinew_tasks.locomotion.selection import choose
from sinew_tasks.locomotion.trace import SETTLING, Trace, finite_mean, run_walk
from sinew_tasks.rollout.recorder import Recorder

STARTS, SECONDS, TABULATED = 64, 20.0, 4
"""So many instances walk so long, and the first few have their strides in the table."""
FROM_STRIDES = (
    "metabolic_power",
    "hip_flexion_swing_max",
    "knee_flexion_swing_max",
    "ankle_dorsiflexion_at_strike",
    "ankle_dorsiflexion_stance_max",
    "hip_contact_force_peak",
    "knee_contact_force_peak",
)
HEEL_DOWN = 0.005
"""A heel whose underside is lower than this is on the ground, in metres."""


def _heel_contact(rig: Rig, recording: Recording, trace: Trace) -> float:
    """The share of stance in which the heel is on the ground."""
    columns = [recording.body.coordinate_index[name] for name in rig.body.coordinate_index]
    poses = recording.poses[1:][trace.counted][:, columns].astype(float)
    if not len(poses):
        return np.nan
    heels = Poser(rig, leg_joints(rig)).heels_and_toes(poses)[:, :, 0, 2]
    return finite_mean(1.0 * (heels < HEEL_DOWN)[trace.load[trace.counted] > LANDED])


def judge(run: Run, folder: Path, log: Log, report: Report) -> None:
    """Walk the ``run``, write its motion and its strides, and put its figures and cycles in the ``log``."""
    choice = choose(run)
    with start_walk(choice) as walk, walk.recorded(recorder := Recorder(walk.simulated, walk.origins, kinetics=True)):
        trace, rig = run_walk(walk, SECONDS, report=report, lab=True)[0], walk.simulated.rig
        recording = recorder.recording(slice(TABULATED))
    strides, lived = stride_table(recording), trace.up[:, :TABULATED].sum(axis=0)
    write_columns(strides, folder / STRIDES)
    frames = slice(lived.max() + 1)
    write_table(
        poses_to_table(recording.body, recording.times[frames], recording.poses[frames, lived.argmax()]),
        folder / MOTION,
    )

    gait, steady = compare(trace), strides["start"].astype(float) > SETTLING
    steady &= strides["end"].astype(float) < lived[strides["instance"].astype(int)] * trace.step
    figures = gait.figures | {name: finite_mean(strides[name].astype(float)[steady]) for name in FROM_STRIDES}
    figures["heel_contact"] = _heel_contact(rig, recording, trace.of(list(range(TABULATED))))
    log.figures, log.notes = {name: float(value) for name, value in figures.items()}, list(choice.notes)
    cycles = np.stack([gait.mean, gait.spread]).round(4)
    log.cycles = {name: cycles[..., at].tolist() for at, name in enumerate(gait.channels)} if gait.counts.all() else {}
    if (up := figures["upright_fraction"]) < 0.9:
        log.notes.append(f"Only {up:.0%} stay up for {SECONDS:g} s. Run it again with more --minutes, to go on.")
