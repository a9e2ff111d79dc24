"""Putting a recorded person's gait cycle in a simulated body's terms, to judge one by the other."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_jacobians
from sinew.errors import SinewError
from sinew.motion.gait_cycles import heel_strikes
from sinew.motion.loads import Load

SAGITTAL = ("hip_flexion_r", "knee_angle_r", "ankle_angle_r")


def _spins(body: Body, names: Sequence[str]) -> Array:
    """The world's axis (K, 3) about which each coordinate turns its bone."""
    spins = bone_jacobians(body, body.default_pose)[1][:, [body.coordinate_index[name] for name in names], :3]
    return Rotation.from_quat(body.ground_rotation).apply(spins.sum(axis=0))


def recorded_cycle(body: Body, subject: Body, times: Array, poses: Array, loads: Sequence[Load]) -> Array:
    """A subject's right hip, knee and ankle in ``body``'s signs, and right foot's load in body weights, (100, 4).

    The cycle starts at a right heel strike. The angles ``poses`` (T, C) need only cover a cycle's length, and
    ``loads`` must hold two right heel strikes.
    """
    _, leftward, upward = Rotation.from_quat(subject.ground_rotation).as_matrix()
    right = min(loads, key=lambda load: np.average(load.point @ leftward, weights=np.abs(load.force @ upward)))
    weight = right.force @ upward / (subject.mass * 9.81)
    strikes = heel_strikes(right.times, weight)
    if len(strikes) < 2 or times[-1] - times[0] < (period := np.diff(strikes).mean()):
        raise SinewError("the recording needs two right heel strikes, and angles for a whole cycle.")
    angles = poses[:, [subject.coordinate_index[name] for name in SAGITTAL]]
    signs = np.sign(np.sum(_spins(body, SAGITTAL) * _spins(subject, SAGITTAL), axis=1))
    start = np.clip(strikes[0], times[0], times[-1] - period)
    moments = start + (strikes[0] - start + np.arange(100) / 100 * period) % period
    columns = [np.interp(moments, times, column) for column in (angles * signs).T]
    return np.stack([*columns, np.interp(moments, right.times, weight)], axis=1)


def correlations(cycles: Array, recorded: Array) -> Array:
    """Pearson's r of each simulated cycle (S, 100, K) with the recorded one (100, K), averaged over cycles, (K,)."""
    ours, theirs = (each - each.mean(axis=-2, keepdims=True) for each in (cycles, recorded))
    return ((ours * theirs).sum(axis=1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(theirs, axis=0)).mean(axis=0)
