"""What a body's joints and muscles did in a trial."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.errors import SinewError, closest
from sinew.motion.feet import ground_reactions
from sinew.motion.geometry import BATCH_NUMBERS, Geometry, PassiveParts
from sinew.motion.inverse_dynamics import Jet, newton_euler
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.io.loads import load_wrenches
from sinew.motion.io.poses import plain_angles
from sinew.motion.joint_loads import JointLoads
from sinew.motion.optimization import optimize_activations
from sinew.motion.signals import FEWEST_FRAMES, smooth
from sinew.motion.trial import Trial, listing
from sinew.muscle.laws import rigid_fibers, rigid_forces
from sinew.muscle.metabolism import Metabolism
from sinew.tensors import floats

RESERVE = 1.0
"""The reserve moment, in N m, that costs as much as one fully active muscle."""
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


def analyze(body: Body, trial: Trial, cutoff: float = 6.0, passive: bool = False, device: str = "cpu") -> Analysis:
    """Muscle lengths and moment arms at the trial's poses and, where it allows, joint moments and activations.

    Args:
        cutoff: In Hz, of the filter on the poses before they are differentiated; 0 for none.
        passive: Count the muscles' passive forces, which OpenSim's static optimisation leaves out.
    """
    if not 0 <= cutoff < np.inf:
        raise SinewError(f"--cutoff {cutoff:g}: give a frequency in Hz, or 0 for no filter.")
    geometry, notes = Geometry(body, body.free_coordinates, len(trial.times), device, _BATCH_NUMBERS), [*trial.notes]
    angles = {each.name for each in body.coordinates if each.angular} - plain_angles(body)
    if coupled := [name for name in body.free_coordinates if name in angles]:
        notes.append(f"angles.mot gives {listing(coupled)} in radians, as OpenSim writes and reads coupled angles.")
    effort, known = None, _frames_with_forces(body, trial, notes)
    poses, speeds, accelerations = smooth(trial.times, trial.poses, cutoff)
    motion = poses[known], speeds[known], accelerations[known]
    wrenches = load_wrenches(body, trial.loads, trial.times[known], motion[0]) if known.size else np.zeros(0)
    lengths, arms = geometry.at(trial.poses)
    crossings = {}
    for column, name in enumerate(body.free_coordinates):
        slots = np.flatnonzero(geometry.columns == column)
        if np.abs(arms[:, slots]).max(initial=0.0) > _LEAST_ARM:
            crossings[name] = geometry.muscles[slots], arms[:, slots]

    if known.size:
        loaded = replace(trial, times=trial.times[known])
        effort = _effort(body, geometry, loaded, motion, wrenches, list(crossings), passive)
        notes += _warnings(body, effort)
    return Analysis(body, trial, lengths, crossings, effort, tuple(notes))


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


def _effort(
    body: Body, geometry: Geometry, trial: Trial, motion: Jet, wrenches: Array, crossed: list[str], passive: bool
) -> Effort:
    """That of a ``trial`` which is cut to the frames of ``motion``."""
    (poses, speeds, _), count, device = motion, len(trial.times), geometry.paths.device
    moments, needed = newton_euler(body, motion, wrenches)
    moments += speeds * [0.0 if each.driver else each.damping for each in body.coordinates]
    moments -= PassiveParts(body, count, device).supplied(poses, speeds)
    activations, forces, reserves, power = _share(body, geometry, motion, moments, crossed, passive)
    joints, frames = JointLoads(body, count, device), bone_frames(body, poses)
    contacts = joints.contact_forces(frames, needed, joints.pulls(poses, speeds, forces)[2])
    ground, unmet = ground_reactions(body, trial.loads, wrenches, frames), dict(zip(crossed, reserves.T, strict=True))
    return Effort(trial.times, moments, activations, forces, unmet, contacts, power if crossed else None, ground)


def _share(
    body: Body, geometry: Geometry, motion: Jet, moments: Array, crossed: list[str], passive: bool
) -> list[Array]:
    """Activations, tendon forces, reserves and metabolic power, with rigid tendons."""
    poses, speeds, _ = motion
    columns = [body.free_coordinates.index(name) for name in crossed]
    indices = [body.coordinate_index[name] for name in crossed]
    # Unbounded actuators side by side act as one whose strength is the root of their summed squares.
    motors = [sum(motor.force**2 for motor in body.motors if motor.coordinate == name) for name in crossed]
    reserve, lowest = np.sqrt(RESERVE**2 + np.array(motors)), [muscle.min_activation for muscle in body.muscles]
    parts, metabolism = [], Metabolism(body) if body.muscles else None
    for start in range(0, len(poses), geometry.batch):
        rows = slice(start, start + geometry.batch)
        lengths, spans = geometry.at(poses[rows])
        arms = np.zeros((*lengths.shape, len(geometry.free)))
        arms[:, geometry.muscles, geometry.columns] = spans
        rates = -np.matvec(arms, speeds[rows][:, geometry.free])
        active, resting = rigid_forces(body.muscles, lengths, rates)
        counted, wanted = resting * passive, moments[rows][:, indices]
        activations, reserves = optimize_activations(arms[..., columns], active, counted, wanted, reserve, lowest)
        # The energy model takes the passive force off again, whether or not it was counted.
        state = (
            activations,
            activations,
            *rigid_fibers(body.muscles, lengths, rates)[:2],
            activations * active + resting,
        )
        power = metabolism.power(*(floats(each, "cpu") for each in state)).numpy() if metabolism else lengths
        parts.append((activations, activations * active + counted, reserves * (RESERVE / reserve) ** 2, power))
    return [np.concatenate(each, dtype=float) for each in zip(*parts, strict=True)]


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
