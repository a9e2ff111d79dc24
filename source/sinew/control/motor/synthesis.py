"""The examples that a complex makes for itself, by inverse dynamics and muscle optimisation."""

from dataclasses import dataclass, replace

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.control.motor.complexes import Complex, ranges
from sinew.motion.inverse_dynamics import inverse_dynamics
from sinew.motion.optimization import optimize_activations
from sinew.muscle.dynamics import MuscleDynamics
from sinew.muscle.laws import rigid_forces

SPEED, ACCELERATION = 1.0, 6.0
"""The standard deviations of the movements, in rad/s and rad/s^2."""
LOAD = 0.12
"""That of the load, such as the ground's or a tilted chest's, as a share of each joint's strength."""
WORKING = 0.3
"""A stretched tendon bends force against activation. The straight line through this activation stands for it."""
RESERVE = 0.015
"""The share of a joint's strength that may go undone for the cost of one fully active muscle."""
COCONTRACTIONS = (0.0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5)


@dataclass(frozen=True)
class Examples:
    """T states of a complex with M muscles, J joints and K coordinates in all.

    Args:
        poses: Drawn evenly over the joints' ranges, in radians, (T, K), and their ``speeds``.
        lengths: Of the muscles' paths, in metres, (T, M).
        arms: Moment arms in metres, (T, M, K).
        forces: What full activation adds to a still muscle's force, in newtons, (T, M).
        gains: The factor by which the movement changes that, (T, M).
        passive: The moments of the relaxed, still tissue, in N m, (T, K).
        drag: What the movement adds to those, (T, J).
    """

    poses: Array
    speeds: Array
    lengths: Array
    arms: Array
    forces: Array
    gains: Array
    passive: Array
    drag: Array

    @property
    def rates(self) -> Array:
        """How fast the paths lengthen, in m/s, (T, M)."""
        return -np.matvec(self.arms, self.speeds)

    @property
    def strengths(self) -> Array:
        """The usual moment of all of each joint's muscles, in its weaker direction, in N m, (K,)."""
        moments = self.arms[:512] * self.forces[:512, :, None]
        ways = np.median([moments.clip(min=0).sum(axis=1), -moments.clip(max=0).sum(axis=1)], axis=1)
        return np.maximum(ways.min(axis=0), 0.1 * ways.max(axis=0) + 1e-6)

    def moments(self, activations: Array) -> Array:
        """The moments (T, J) that ``activations`` (T, M) truly give."""
        joints = self.drag.shape[1]
        return (np.vecmat(activations * self.forces * self.gains, self.arms) + self.passive)[:, :joints] + self.drag


@dataclass(frozen=True)
class Lessons:
    """What each of T :class:`Examples` asks for, and the best answer.

    Args:
        moments: That the movement needs, in N m, (T, J).
        cocontraction: The activation that muscles keep nearest to, (T,).
        activations: Of least effort, (T, M).
    """

    moments: Array
    cocontraction: Array
    activations: Array


def synthesize(body: Body, part: Complex, count: int, seed: int) -> Examples:
    """Put the complex through ``count`` random states, and note what its muscles can do in each."""
    rng, joints, own = np.random.default_rng(seed), len(part.joints), {each.name: each for each in body.muscles}
    muscles = tuple(replace(own[name], fatigue=0.0, fatigue_rate=0.0) for name in part.muscles)
    low, high = ranges(body, part.coordinates)
    margin, shape = 0.02 * (high - low), (count, len(low))
    poses = rng.uniform(low - margin, high + margin, shape)
    speeds = rng.normal(0.0, np.minimum(SPEED, high - low), shape) * rng.uniform(0.0, 2.0, (count, 1))
    dynamics = MuscleDynamics(replace(body, muscles=muscles), count, 1e-4, "cpu", part.coordinates)
    state, least = dynamics.state, np.array([each.min_activation for each in muscles])
    state.pose.assign(poses.astype(np.float32))

    def pull(activation: Array | float) -> Array:
        state.activation.numpy()[:], state.excitation.numpy()[:] = activation, activation
        dynamics.settle()
        return state.force.numpy().astype(float)

    working, relaxed = pull(WORKING), pull(least)
    forces, arms = (working - relaxed) / (WORKING - least), dynamics.paths.moment_arms()[:, : len(muscles)]
    lengths = state.lengths.numpy()[:, : len(muscles)].astype(float)

    def other_moments() -> Array:
        """Those of ligaments, bushings and stops."""
        dynamics.step()
        return (state.torque.numpy() - np.vecmat(state.force.numpy(), arms))[:, :joints]

    passive, still = np.vecmat(relaxed - least * forces, arms), other_moments()
    passive[:, :joints] += still
    state.speed.assign(speeds.astype(np.float32))
    rates = -np.matvec(arms, speeds)
    optimal = np.array([each.tendon_slack_length + each.optimal_fiber_length for each in muscles]) + 0 * rates
    gains = rigid_forces(muscles, optimal, rates)[0] / rigid_forces(muscles, optimal[:1], 0 * rates[:1])[0].clip(1e-9)
    return Examples(poses, speeds, lengths, arms, forces.clip(min=0.0), gains, passive, other_moments() - still)


def optimize(body: Body, part: Complex, examples: Examples, seed: int) -> Lessons:
    """Give each example an acceleration, a load and a co-contraction, and find its moments and activations."""
    rng, joints, count = np.random.default_rng(seed), len(part.joints), len(examples.poses)
    columns, strengths = [body.coordinate_index[name] for name in part.coordinates], examples.strengths[:joints]
    motion = np.zeros((3, count, len(body.coordinates)))
    motion[0] = body.default_pose
    motion[:, :, columns] = examples.poses, examples.speeds, ACCELERATION / SPEED * rng.permutation(examples.speeds)
    moments = inverse_dynamics(body, *motion)[:, columns[:joints]] + rng.normal(0.0, LOAD * strengths, (count, joints))
    levels = rng.choice(COCONTRACTIONS, count)
    activations, forces = levels[:, None] + 0 * examples.forces, examples.forces * examples.gains
    wanted = moments - examples.moments(activations)
    for level in np.unique(levels):
        rows, room = levels == level, 1 - level
        problem = examples.arms[rows, :, :joints], room * forces[rows], 0.0, wanted[rows], room * RESERVE * strengths
        activations[rows] += room * optimize_activations(*problem, lowest=-level / room)[0]
    return Lessons(moments, levels, activations)
