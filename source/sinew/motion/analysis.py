"""What a body's joints and muscles did in a trial."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError, closest
from sinew.motion.inverse_dynamics import inverse_dynamics
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.io.loads import load_wrenches
from sinew.motion.io.poses import plain_angles
from sinew.motion.optimization import optimize_activations
from sinew.motion.signals import FEWEST_FRAMES, smooth
from sinew.motion.trial import Trial, listing
from sinew.muscle.dynamics import MuscleDynamics
from sinew.muscle.laws import rigid_forces
from sinew.muscle.paths import MusclePaths

RESERVE = 1.0
"""The reserve moment, in N m, that costs as much as one fully active muscle."""
_BATCH_NUMBERS = 4_000_000
_LEAST_ARM = 1e-6


@dataclass(frozen=True, eq=False)
class Effort:
    """The causes of a motion, at the F ``times`` for which the forces on the body are known.

    Args:
        moments: What muscles and motors supply to each coordinate, in N m or N; the root's are residuals, (F, C).
        activations: From 0 to 1, (F, M).
        forces: Tendon forces in newtons, (F, M).
        reserves: For each coordinate that muscles cross, the moment that they leave unmet, in N m, (F,).
    """

    times: Array
    moments: Array
    activations: Array
    forces: Array
    reserves: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Analysis:
    """A trial of T frames, analysed for a body of M muscles.

    Args:
        lengths: Of each muscle with its tendon, in metres, (T, M).
        crossings: For each coordinate that muscles cross: their places (K,) and their moment arms in metres (T, K).
        effort: None if the trial does not allow it; the notes then say why.
        notes: What was assumed or left out, the trial's notes included.
    """

    body: Body
    trial: Trial
    lengths: Array
    crossings: dict[str, tuple[NDArray[np.int64], Array]]
    effort: Effort | None
    notes: tuple[str, ...]

    def moment_arms(self, coordinate: str) -> Array:
        """Every muscle's moment arm about a coordinate, in metres, (T, M). Zeros unless it is free and crossed."""
        if coordinate not in (known := [*self.body.coordinate_index, *self.crossings]):
            raise SinewError(f"{self.body.name} has no coordinate {coordinate}.{closest(str(coordinate), known)}")
        arms = np.zeros_like(self.lengths)
        if coordinate in self.crossings:
            arms[:, self.crossings[coordinate][0]] = self.crossings[coordinate][1]
        return arms


def analyze(body: Body, trial: Trial, cutoff: float = 6.0, passive: bool = False, device: str = "cpu") -> Analysis:
    """Muscle lengths and moment arms at the trial's poses and, where it allows, joint moments and activations.

    Args:
        cutoff: In Hz, of the filter on the poses before they are differentiated; 0 for none.
        passive: Count the muscles' passive forces, which OpenSim's static optimisation leaves out.
    """
    if not 0 <= cutoff < np.inf:
        raise SinewError(f"--cutoff {cutoff:g}: give a frequency in Hz, or 0 for no filter.")
    geometry, notes = _Geometry(body, len(trial.times), device), list(trial.notes)
    angles = {each.name for each in body.coordinates if each.angular} - plain_angles(body)
    if coupled := [name for name in body.free_coordinates if name in angles]:
        notes.append(f"angles.mot gives {listing(coupled)} in radians, as OpenSim writes and reads coupled angles.")
    lengths, arms = geometry.at(trial.poses)
    crossings = {}
    for column, name in enumerate(body.free_coordinates):
        slots = np.flatnonzero(geometry.columns == column)
        if np.abs(arms[:, slots]).max(initial=0.0) > _LEAST_ARM:
            crossings[name] = geometry.muscles[slots], arms[:, slots]

    effort, known = None, _frames_with_forces(body, trial, notes)
    if known.size:
        motion = tuple(part[known] for part in smooth(trial.times, trial.poses, cutoff))
        times, moments = trial.times[known], _moments(body, trial, trial.times[known], motion, device)
        effort = Effort(times, moments, *_share(body, geometry, motion, moments, list(crossings), passive))
        notes += _warnings(body, effort)
    return Analysis(body, trial, lengths, crossings, effort, tuple(notes))


class _Geometry:
    """Muscle paths, a batch of frames at a time. Only the S pairs of a muscle and a coordinate it spans are kept."""

    def __init__(self, body: Body, frames: int, device: str) -> None:
        self.free, self.count = [body.coordinate_index[name] for name in body.free_coordinates], len(body.muscles)
        self.batch = max(1, min(frames, _BATCH_NUMBERS // max(self.count * len(self.free), 100 * len(body.bones), 1)))
        self.paths = MusclePaths(body, self.batch, device, body.free_coordinates)
        self.muscles, self.columns = np.nonzero(self.paths.slots[: self.count] >= 0)

    def at(self, poses: Array) -> tuple[Array, Array]:
        """Lengths (T, M) and moment arms (T, S) at ``poses`` (T, C)."""
        lengths, arms = np.empty((len(poses), self.count)), np.empty((len(poses), len(self.muscles)))
        for start in range(0, len(poses), self.batch):
            rows = np.minimum(np.arange(start, start + self.batch), len(poses) - 1)
            self.paths.place(poses[rows][:, self.free])
            lengths[rows] = self.paths.lengths.numpy()[:, : self.count]
            arms[rows] = -self.paths.gradients.numpy()[:, self.paths.slots[self.muscles, self.columns]]
        return lengths, arms


def _frames_with_forces(body: Body, trial: Trial, notes: list[str]) -> NDArray[np.int64]:
    times = trial.times
    if len(times) < FEWEST_FRAMES:
        notes.append(f"No moments or activations: accelerations need {FEWEST_FRAMES} frames.")
        return np.zeros(0, dtype=int)
    if not trial.loads:
        if root_coordinates(body):
            notes.append("No moments or activations: they need the ground's forces. Pass --forces.")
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


def _moments(body: Body, trial: Trial, times: Array, motion: tuple[Array, ...], device: str) -> Array:
    """Inverse dynamics, less what ligaments, limits and the joints' springs and dampers supply."""
    poses, speeds, accelerations = motion
    moments = inverse_dynamics(body, poses, speeds, accelerations, load_wrenches(body, trial.loads, times, poses))
    moments += speeds * [0.0 if each.driver else each.damping for each in body.coordinates]
    if body.ligaments or body.limits or body.bushings or any(each.stiffness for each in body.coordinates):
        bare = MuscleDynamics(replace(body, muscles=()), len(times), step=0.0, device=device)
        bare.state.pose.assign(poses.astype(np.float32))
        bare.state.speed.assign(speeds.astype(np.float32))
        bare.step()
        moments -= bare.state.torque.numpy()
    return moments


def _share(
    body: Body, geometry: _Geometry, motion: tuple[Array, ...], moments: Array, crossed: list[str], passive: bool
) -> tuple[Array, Array, dict[str, Array]]:
    """Activations, tendon forces and reserves, with rigid tendons."""
    poses, speeds, _ = motion
    columns = [body.free_coordinates.index(name) for name in crossed]
    indices = [body.coordinate_index[name] for name in crossed]
    # Unbounded actuators side by side act as one whose strength is the root of their summed squares.
    motors = [sum(motor.force**2 for motor in body.motors if motor.coordinate == name) for name in crossed]
    reserve, lowest = np.sqrt(RESERVE**2 + np.array(motors)), [muscle.min_activation for muscle in body.muscles]
    parts = []
    for start in range(0, len(poses), geometry.batch):
        rows = slice(start, start + geometry.batch)
        lengths, spans = geometry.at(poses[rows])
        arms = np.zeros((*lengths.shape, len(geometry.free)))
        arms[:, geometry.muscles, geometry.columns] = spans
        active, resting = rigid_forces(body.muscles, lengths, -np.matvec(arms, speeds[rows][:, geometry.free]))
        resting, wanted = resting * passive, moments[rows][:, indices]
        activations, reserves = optimize_activations(arms[..., columns], active, resting, wanted, reserve, lowest)
        parts.append((activations, activations * active + resting, reserves * (RESERVE / reserve) ** 2))
    activations, forces, reserves = map(np.concatenate, zip(*parts, strict=True))
    return activations, forces, dict(zip(crossed, reserves.T, strict=True))


def _warnings(body: Body, effort: Effort) -> list[str]:
    warnings = []
    slides = [body.coordinate_index[name] for name in root_coordinates(body)]
    slides = [index for index in slides if not body.coordinates[index].angular]
    unexplained = np.linalg.norm(effort.moments[:, slides], axis=1) > 0.5 * GRAVITY * body.mass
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
