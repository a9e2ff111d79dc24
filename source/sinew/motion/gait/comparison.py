"""Putting a recorded person's gait cycle in a simulated body's terms, to judge one by the other."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.formats.table import Table
from sinew.motion.gait.channels import FORCES, JOINTS, joint_signs, muscle_channel
from sinew.motion.gait.cycles import heel_strikes
from sinew.motion.io.loads import Load


def _right_cycle(subject: Body, times: Array, loads: Sequence[Load]) -> tuple[Callable[[Array, Array], Array], Array]:
    """What cuts any signal (its times and values) to a right cycle that ``times`` cover, and the foot's force in it.

    The force is in body weights, forwards, to the left and up, (100, 3).
    """
    if not loads:
        raise SinewError("the recording needs ground forces, in columns such as ground_force_vx.")
    axes = Rotation.from_quat(subject.ground_rotation).as_matrix()
    _, leftward, upward = axes
    right = min(loads, key=lambda load: np.average(load.point @ leftward, weights=np.abs(load.force @ upward) + 1e-12))
    force = right.force @ axes.T / (subject.mass * GRAVITY)
    strikes = heel_strikes(right.times, force[:, 2])
    if len(strikes) < 2 or times[-1] - times[0] < (period := np.diff(strikes).mean()):
        raise SinewError("the recording needs two right heel strikes, and angles for a whole cycle.")
    start = np.clip(strikes[0], times[0], times[-1] - period)
    moments = start + (strikes[0] - start + np.arange(100) / 100 * period) % period

    def cut(times: Array, values: Array) -> Array:
        if times[0] > moments.min() + 0.02 or times[-1] < moments.max() - 0.02:
            raise SinewError(f"the recording's tables must all cover {start:.2f} to {start + period:.2f} s.")
        return np.interp(moments, times, values)

    return cut, np.stack([cut(right.times, column) for column in force.T], axis=1)


def recorded_curves(
    subject: Body,
    times: Array,
    poses: Array,
    loads: Sequence[Load],
    moments: Table | None = None,
    emg: Table | None = None,
) -> dict[str, Array]:
    """A subject's right leg over a cycle, (100,) for each channel of ``channels`` that was recorded.

    The subject moves along the ground's x axis, and the cycle starts at a right heel strike. The angles ``poses``
    (T, C) need only cover a cycle's length, and ``loads`` must hold two right heel strikes.

    Args:
        moments: Inverse dynamics in N m, in OpenSim's columns, such as ``knee_angle_r_moment``.
        emg: Envelopes of the right leg, in columns named for muscles. Each channel is scaled to a peak of 1.
    """
    cut, force = _right_cycle(subject, times, loads)
    curves: dict[str, Array] = dict(zip(FORCES, force.T, strict=True))
    joints = [
        each for each in JOINTS if {f"{each.coordinate}_r", f"{each.coordinate}_l"} <= {*subject.coordinate_index}
    ]
    for joint, sign in zip(joints, joint_signs(subject, joints)[0], strict=True):
        name = f"{joint.coordinate}_r"
        curves[joint.angle] = sign * np.degrees(cut(times, poses[:, subject.coordinate_index[name]]))
        if moments is not None and f"{name}_moment" in moments.names:
            curves[joint.moment] = -sign * cut(moments.times, moments[f"{name}_moment"]) / subject.mass
    envelopes: dict[str, Array] = {}
    if emg is not None:
        for name in emg.names:
            if not name.lower().endswith("_l") and (channel := muscle_channel(name)):
                envelopes[channel] = envelopes.get(channel, 0.0) + cut(emg.times, emg[name])
    return curves | {channel: each / each.max() for channel, each in envelopes.items() if each.max() > 0}


def pearson(cycles: Array, recorded: Array) -> Array:
    """Pearson's r (..., K) of cycles (..., 100, K) with the recorded one (100, K). A flat curve scores 0."""
    ours, theirs = (each - each.mean(axis=-2, keepdims=True) for each in (cycles, recorded))
    sizes = np.linalg.norm(ours, axis=-2) * np.linalg.norm(theirs, axis=0)
    return (ours * theirs).sum(axis=-2) / np.maximum(sizes, 1e-12)
