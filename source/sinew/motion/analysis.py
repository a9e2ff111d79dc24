"""What a body's joints and muscles did in a trial."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.errors import SinewError, closest
from sinew.motion import reduction
from sinew.motion.feet import ground_reactions
from sinew.motion.geometry import BATCH_NUMBERS, Geometry, PassiveParts
from sinew.motion.inverse_dynamics import Jet, newton_euler
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.io.loads import load_wrenches
from sinew.motion.io.poses import plain_angles
from sinew.motion.joint_loads import JointLoads
from sinew.motion.recruitment import Contacts, recruit
from sinew.motion.residuals import UNEXPLAINED, judge_residuals, residual_sizes
from sinew.motion.signals import FEWEST_FRAMES, is_cyclic, resample, smooth
from sinew.motion.trial import Trial, listing

Method = Literal["opensim", "joint-load"]
_BATCH_NUMBERS = BATCH_NUMBERS
_LEAST_ARM = 1e-6


@dataclass(frozen=True, eq=False)
class Effort:
    """The causes of a motion, at the F ``times`` for which the forces on the body are known.

    Args:
        moments: What muscles and motors supply to each coordinate, in N m or N; the root's are residuals, (F, C).
        activations: From 0 to 1, (F, M).
        forces: Tendon forces in newtons, (F, M).
        reserves: For each coordinate that muscles cross, the moment that they leave unmet, in N m, (F,).
        joint_forces: By joint, the contact force on its child bone, in newtons and that bone's axes, (F, 3).
        power: Each muscle's heat and work in watts, (F, M).
        ground: On the right and the left foot, in the ground's axes: the force in newtons, the centre of pressure in
            metres and, if it was measured, the free torque in N m, (F, 2, 9 or 6).
    """

    times: Array
    moments: Array
    activations: Array
    forces: Array
    reserves: dict[str, Array]
    joint_forces: dict[str, Array] = field(default_factory=dict)
    power: Array | None = None
    ground: Array | None = None


@dataclass(frozen=True, eq=False)
class Analysis:
    """A trial of T frames, analysed for a body of M muscles.

    Args:
        lengths: Of each muscle with its tendon, in metres, (T, M).
        crossings: For each coordinate that muscles cross: their places (K,) and their moment arms in metres (T, K).
        effort: None if the trial does not allow it; the notes then say why.
        notes: What was assumed or left out, the trial's notes included.
        episodes: Of a simulation, the frames from each start to the next. A measured trial has none.
    """

    body: Body
    trial: Trial
    lengths: Array
    crossings: dict[str, tuple[NDArray[np.int64], Array]]
    effort: Effort | None
    notes: tuple[str, ...]
    episodes: tuple[slice, ...] = ()

    def moment_arms(self, coordinate: str) -> Array:
        """Every muscle's moment arm about a coordinate, in metres, (T, M). Zeros unless it is free and crossed."""
        if coordinate not in (known := [*self.body.coordinate_index, *self.crossings]):
            raise SinewError(f"{self.body.name} has no coordinate {coordinate}.{closest(str(coordinate), known)}")
        arms = np.zeros_like(self.lengths)
        if coordinate in self.crossings:
            arms[:, self.crossings[coordinate][0]] = self.crossings[coordinate][1]
        return arms

    def residuals(self) -> tuple[dict[str, float | str], list[str]]:
        """The residuals' sizes and label, and a sentence on them. A free body on measured ground forces has them."""
        effort = self.effort
        if effort is None or effort.ground is None or self.episodes or not root_coordinates(self.body):
            return {}, []
        poses = self.trial.poses[np.searchsorted(self.trial.times, effort.times)]
        figures, sentence = judge_residuals(self.body, poses, effort.moments, effort.ground)
        return figures, [sentence]


def analyze(
    body: Body,
    trial: Trial,
    cutoff: float = 6.0,
    passive: bool = False,
    device: str = "cpu",
    *,
    reduce_residuals: bool = False,
    method: Method = "opensim",
) -> Analysis:
    """Muscle lengths and moment arms at the trial's poses and, where it allows, all of an :class:`Effort`.

    Args:
        cutoff: In Hz, of the filter on the poses before they are differentiated; 0 for none.
        passive: Count the muscles' passive forces, which OpenSim's static optimisation leaves out.
        reduce_residuals: First adjust the poses and the masses to the measured forces. The result holds both.
        method: ``opensim`` follows OpenSim's tools. ``joint-load`` comes nearer to an instrumented knee: muscles
            also spare the joints, the forces are filtered as the poses are, and a whole cycle is filtered as one.
    """
    check_cutoff(cutoff)
    if method not in get_args(Method):
        raise SinewError(f"method={method!r}: must be {' or '.join(get_args(Method))}.")
    geometry, notes = Geometry(body, body.free_coordinates, len(trial.times), device, _BATCH_NUMBERS), [*trial.notes]
    angles = {each.name for each in body.coordinates if each.angular} - plain_angles(body)
    if coupled := [name for name in body.free_coordinates if name in angles]:
        notes.append(f"angles.mot gives {listing(coupled)} in radians, as OpenSim writes and reads coupled angles.")
    effort, dynamics, known = None, None, _frames_with_forces(body, trial, notes)
    if known.size:
        dynamics = _dynamics(body, trial, known, cutoff, method == "joint-load", notes)
    if dynamics and reduce_residuals:
        body, motion, outcome = reduction.reduce_residuals(body, dynamics.times, dynamics.motion, dynamics.wrenches)
        if motion is not dynamics.motion:
            # Frames beyond the forces take the nearest change, so that the motion has no leap.
            poses = dynamics.smoothed + resample(dynamics.times, motion[0] - dynamics.motion[0], trial.times)
            trial, dynamics = replace(trial, poses=poses), dynamics._replace(motion=motion)
            outcome += " Marker errors are those from before." * bool(trial.marker_errors)
        notes.append(outcome)
    elif reduce_residuals:
        notes.append("Residuals were not reduced: there are no moments.")
    lengths, arms = geometry.at(trial.poses)
    crossings = {}
    for column, name in enumerate(body.free_coordinates):
        slots = np.flatnonzero(geometry.columns == column)
        if np.abs(arms[:, slots]).max(initial=0.0) > _LEAST_ARM:
            crossings[name] = geometry.muscles[slots], arms[:, slots]

    if dynamics:
        effort = _effort(body, geometry, dynamics, list(crossings), passive, method == "joint-load")
        notes += _warnings(body, effort)
    return Analysis(body, trial, lengths, crossings, effort, tuple(notes))


def check_cutoff(cutoff: float) -> None:
    """Refuse a filter's frequency that is not one."""
    if not 0 <= cutoff < np.inf:
        raise SinewError(f"--cutoff {cutoff:g}: give a frequency in Hz, or 0 for no filter.")


def _frames_with_forces(body: Body, trial: Trial, notes: list[str]) -> NDArray[np.int64]:
    times = trial.times
    if len(times) < FEWEST_FRAMES:
        notes.append(f"No moments or activations: accelerations need {FEWEST_FRAMES} frames.")
        return np.zeros(0, dtype=int)
    if not trial.loads:
        if root_coordinates(body):
            notes.append("No moments or activations: they need ground forces. Pass --forces or --estimate-forces.")
        return np.arange(0 if root_coordinates(body) else len(times))
    first, last = max(load.times[0] for load in trial.loads), min(load.times[-1] for load in trial.loads)
    known = np.flatnonzero((times >= first - 1e-3) & (times <= last + 1e-3))
    if not known.size:
        spans = f"from {first:g} s to {last:g} s, and the motion from {times[0]:g} s to {times[-1]:g} s"
        raise SinewError(f"{trial.loads[0].name}: the forces run {spans}. They must share a clock.")
    if len(known) < len(times):
        notes.append(
            f"Moments and activations cover {times[known[0]]:g} s to {times[known[-1]]:g} s, as the forces do."
        )
    return known


class _Dynamics(NamedTuple):
    """The filtered motion and the ``wrenches`` on it at the F ``times`` that have both; and all the poses, filtered."""

    times: Array
    motion: Jet
    wrenches: Array
    ground: Array | None
    smoothed: Array


def _dynamics(
    body: Body, trial: Trial, known: NDArray[np.int64], cutoff: float, alike: bool, notes: list[str]
) -> _Dynamics:
    turning = [each.angular and each.name in body.free_coordinates for each in body.coordinates]
    if cyclic := bool(alike and cutoff and is_cyclic(trial.poses[:, turning])):
        notes.append("The motion ends as it began, so each end was filtered as if the other followed it.")
    times, (poses, speeds, accelerations) = trial.times[known], smooth(trial.times, trial.poses, cutoff, cyclic)
    wrenches = load_wrenches(body, trial.loads, times, poses[known])
    ground = ground_reactions(body, trial.loads, wrenches, bone_frames(body, poses[known]))
    if alike and cutoff and (loaded := wrenches.any(axis=(0, 2))).any():
        # An impact that is in the force but filtered out of the motion would be laid on the muscles.
        wrenches[:, loaded] = smooth(times, wrenches[:, loaded], cutoff)[0]
    return _Dynamics(times, (poses[known], speeds[known], accelerations[known]), wrenches, ground, poses)


def _effort(
    body: Body, geometry: Geometry, dynamics: _Dynamics, crossed: list[str], passive: bool, sparing: bool
) -> Effort:
    (poses, speeds, _), count, device = dynamics.motion, len(dynamics.times), geometry.paths.device
    moments, needed = newton_euler(body, dynamics.motion, dynamics.wrenches)
    moments += speeds * [0.0 if each.driver else each.damping for each in body.coordinates]
    moments -= PassiveParts(body, count, device).supplied(poses, speeds)
    joints, frames, contacts = JointLoads(body, count, device), bone_frames(body, poses), None
    if sparing:
        slack = joints.contact_forces(frames, needed, joints.pulls(poses, speeds, np.zeros((count, geometry.count)))[2])
        moved = [at for at, joint in enumerate(body.joints) if any(axis.coordinate in crossed for axis in joint.axes)]
        unloaded = np.stack(list(slack.values()), axis=1)[:, moved].reshape(count, -1)
        contacts = Contacts(unloaded, partial(joints.unit_pulls, joints=moved))
    activations, forces, power, reserves = recruit(body, geometry, dynamics.motion, moments, crossed, passive, contacts)
    loads = joints.contact_forces(frames, needed, joints.pulls(poses, speeds, forces)[2])
    unmet = dict(zip(crossed, reserves.T, strict=True))
    return Effort(
        dynamics.times, moments, activations, forces, unmet, loads, power if crossed else None, dynamics.ground
    )


def _warnings(body: Body, effort: Effort) -> list[str]:
    warnings = []
    unexplained = residual_sizes(body, effort.moments)[0] > UNEXPLAINED * GRAVITY * body.mass
    if unexplained.mean() > 0.05:
        warnings.append(
            f"In {unexplained.mean():.0%} of frames over half the body's weight is unexplained, as when a foot is off"
            " the plates. Moments and activations are wrong there; choose frames with --start and --end."
        )
    peaks = {name: np.abs(effort.moments[:, body.coordinate_index[name]]).max() for name in effort.reserves}
    if weak := [name for name, unmet in effort.reserves.items() if np.abs(unmet).max() > max(0.1 * peaks[name], 5.0)]:
        warnings.append(f"The muscles fall over 10% short of the peak moment at {listing(weak)}; see reserves.sto.")
    if body.loops:
        warnings.append(f"Moments leave out the forces that close {listing([loop.name for loop in body.loops])}.")
    return warnings
