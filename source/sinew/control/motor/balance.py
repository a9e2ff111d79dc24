"""From a wanted movement and its errors to joint moments: inverse dynamics, with only such support as there is.

The accelerations are the nearest to those asked of the joints and the sites, the centre of mass among them, that
forces within the supports' friction cones can give. So when the centre of pressure reaches the edge of the feet, the
hips, trunk and arms take over. And where the back is too weak for its part, the rest go along with it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
import warp as wp

from sinew.anatomy.kinematics import Array
from sinew.control.motor.goals import GoalArrays, Goals, add_rows, turn_between
from sinew.control.motor.inverse_kinematics import InverseKinematics, Movement
from sinew.control.motor.mechanics import Mechanics, State
from sinew.control.motor.pools import Signals
from sinew.control.qp.allocation import Problem, dot, factor, forward, new_problem, solve_qp, substitute
from sinew.muscle.tables import struct

wp.set_module_options({"enable_backward": False})

FRICTION = 0.45
SLACK = 3.0
"""The weighted error of acceleration that costs as much as the body's weight on one edge of a cone."""
YIELDING = 3000.0
"""The weight of the acceleration that a joint's muscles are too weak to give."""


@wp.struct
class Stance:
    """Edge k of the cones starts at ``points[k]`` in the frame of ``sites[k]``, and runs along ``directions[k]``."""

    sites: wp.array[int]
    points: wp.array[wp.vec3]
    directions: wp.array[wp.vec3]
    weight: float
    ease: wp.array[float]
    feedback: wp.array2d[float]
    asked: wp.array2d[float]
    yields: wp.array[int]
    least: wp.array2d[float]
    most: wp.array2d[float]
    asking: wp.array3d[float]
    matrix: wp.array3d[float]
    answers: wp.array3d[float]
    mobility: wp.array3d[float]
    wrenches: wp.array2d[wp.spatial_vector]


@wp.func
def _edge(stance: Stance, wanted: Movement, actual: State, instance: int, edge: int) -> wp.spatial_vector:
    """The wrench about its site that a share of 1 of an edge gives."""
    site = stance.sites[edge]
    force = stance.directions[edge] * stance.weight * wp.clamp(wanted.load[instance, site], 0.0, 1.0)
    lever = wp.quat_rotate(actual.rotation[instance, site], stance.points[edge])
    return wp.spatial_vector(force, wp.cross(lever, force))


@wp.func
def _support(stance: Stance, problem: Problem, wanted: Movement, actual: State, instance: int) -> None:
    """Find the supports' wrenches, and change the accelerations by the least that lets those move the root."""
    inertia, answers, mobility = actual.inertia[instance], stance.answers[instance], stance.mobility[instance]
    needed, size = problem.wanted[instance], inertia.shape[0]
    for row in range(problem.wanted.shape[1]):
        for column in range(size):
            answers[row, column] = inertia[row, column]
        needed[row] = (actual.bias[instance, row] + dot(inertia[row], answers[6])) / SLACK
        substitute(stance.matrix[instance], answers[row])
        for other in range(row + 1):
            mobility[row, other] = dot(inertia[other], answers[row])
    factor(mobility)
    for edge in range(stance.sites.shape[0]):
        wrench = _edge(stance, wanted, actual, instance, edge)
        site = stance.sites[edge]
        for row in range(problem.wanted.shape[1]):
            problem.gains[instance, edge, row] = wp.dot(actual.jacobian[instance, site, row], wrench) / SLACK
        forward(mobility, problem.gains[instance, edge])
    lacking = problem.step[instance]
    unscaled = wp.spatial_vector(needed[0], needed[1], needed[2], needed[3], needed[4], needed[5]) * SLACK
    forward(mobility, needed)
    solve_qp(problem, instance)
    for row in range(problem.wanted.shape[1]):
        lacking[row] = -unscaled[row]
    for edge in range(stance.sites.shape[0]):
        site = stance.sites[edge]
        wrench = _edge(stance, wanted, actual, instance, edge) * problem.shares[instance, edge]
        stance.wrenches[instance, site] = stance.wrenches[instance, site] + wrench
        for row in range(problem.wanted.shape[1]):
            lacking[row] = lacking[row] + wp.dot(actual.jacobian[instance, site, row], wrench)
    substitute(mobility, lacking)
    for row in range(problem.wanted.shape[1]):
        for column in range(size):
            answers[6, column] = answers[6, column] + answers[row, column] * lacking[row]


@wp.func
def _ask(stance: Stance, goals: GoalArrays, wanted: Movement, actual: State, instance: int) -> None:
    """Write the normal equations of the accelerations that the joints and sites ask for."""
    matrix, vector = stance.asking[instance], stance.answers[instance, 7]
    for row in range(vector.shape[0]):
        vector[row] = stance.ease[row] * stance.asked[instance, row]
        for column in range(row + 1):
            matrix[row, column] = wp.where(row == column, stance.ease[row], 0.0)
    for site in range(actual.position.shape[1]):
        if wp.length_sq(goals.task_weight[instance, site]) > 0.0:
            turn = turn_between(actual.rotation[instance, site], wanted.rotation[instance, site])
            error = wp.spatial_vector(wanted.position[instance, site] - actual.position[instance, site], turn)
            lag = wanted.velocity[instance, site] - actual.velocity[instance, site]
            pull = wp.cw_mul(goals.stiffness[instance, site], error) + wp.cw_mul(goals.damping[instance, site], lag)
            asked = wanted.rate[instance, site] + stance.feedback[instance, site] * pull - actual.drift[instance, site]
            add_rows(actual.jacobian[instance, site], goals.task_weight[instance, site], asked, matrix, vector)


@wp.func
def _yield(stance: Stance, actual: State, instance: int, joint: int, moment: float) -> None:
    """Ask that a joint's share of the inertial forces be ``moment``."""
    matrix, vector, inertia = stance.asking[instance], stance.answers[instance, 7], actual.inertia[instance, joint]
    weight = YIELDING / (inertia[joint] * inertia[joint])
    for row in range(vector.shape[0]):
        vector[row] = vector[row] + weight * inertia[row] * moment
        for column in range(row + 1):
            matrix[row, column] = matrix[row, column] + weight * inertia[row] * inertia[column]


@wp.kernel
def _balance(
    stance: Stance, problem: Problem, goals: GoalArrays, wanted: Movement, actual: State, moments: wp.array2d[float]
) -> None:
    instance = wp.tid()
    matrix, acceleration, size = stance.matrix[instance], stance.answers[instance, 6], actual.pose.shape[1]
    _ask(stance, goals, wanted, actual, instance)
    attempts = int(2)
    while attempts > 0:
        for row in range(size):
            acceleration[row] = stance.answers[instance, 7, row]
            for column in range(row + 1):
                matrix[row, column] = stance.asking[instance, row, column]
        factor(matrix)
        substitute(matrix, acceleration)
        for site in range(actual.position.shape[1]):
            stance.wrenches[instance, site] = wp.spatial_vector()
        if stance.sites.shape[0] > 0:
            _support(stance, problem, wanted, actual, instance)
        too_weak = int(0)
        for row in range(size * (attempts - 1)):
            if stance.yields[row] == 1:
                base = moments[instance, row] + actual.bias[instance, row]
                moment = base + dot(actual.inertia[instance, row], acceleration)
                possible = wp.clamp(moment, stance.least[instance, row], stance.most[instance, row])
                if possible != moment:
                    _yield(stance, actual, instance, row, possible - base)
                    too_weak = 1
        attempts = (attempts - 1) * too_weak
    for row in range(size):
        moment = moments[instance, row] + actual.bias[instance, row] + dot(actual.inertia[instance, row], acceleration)
        for site in range(actual.position.shape[1]):
            moment -= wp.dot(actual.jacobian[instance, site, row], stance.wrenches[instance, site])
        moments[instance, row] = moment


class Balance:
    """Adds to the moments of ``signals`` those that give the wanted movement, with its corrections.

    Args:
        supports: For the sites that can bear weight, the corners (K, 3) of their contact, in their own frames.
        ease: The weight of each coordinate's squared error of acceleration, (D,).
        weight: The body's, in newtons.
        yields: The joints whose strength is heeded, (D,). None may carry a support.

    Attributes:
        asked: The input: each coordinate's acceleration, (N, D).
        feedback: The gain on each site's correction, (N, E).
        wrenches: What the supports are expected to bear, about their sites, in N and N m, (N, E, 6).
    """

    def __init__(
        self,
        goals: Goals,
        ik: InverseKinematics,
        actual: Mechanics,
        supports: Mapping[int, Array],
        ease: torch.Tensor,
        weight: float,
        yields: torch.Tensor,
        signals: Signals,
    ) -> None:
        moments, self._yields = signals.moments, yields.int()
        (count, size), device = moments.shape, str(moments.device)
        cone = [(FRICTION * x, FRICTION * y, 1.0) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        edges = [(site, point, way) for site, points in supports.items() for point in points for way in cone]
        self.ease, self.asked, self.feedback = ease, torch.zeros_like(moments), torch.ones_like(goals.load)
        stance = struct(Stance, weight=weight, wrenches=wp.zeros_like(actual.state.velocity))
        stance.ease, stance.asked, stance.feedback = map(wp.from_torch, (ease, self.asked, self.feedback))
        stance.sites = wp.array(np.array([edge[0] for edge in edges], np.int32), dtype=int, device=device)
        stance.points, stance.directions = (
            wp.array(np.reshape([edge[at] for edge in edges], (-1, 3)), dtype=wp.vec3, device=device) for at in (1, 2)
        )
        stance.yields, stance.least, stance.most = map(wp.from_torch, (self._yields, signals.least, signals.most))
        stance.asking = wp.zeros((count, size, size), dtype=float, device=device)
        stance.matrix, stance.answers, stance.mobility = (
            wp.zeros((count, *shape), dtype=float, device=device) for shape in ((size, size), (8, size), (6, 6))
        )
        problem, self._problem = new_problem(count, max(len(edges), 1), 6, device)
        self._problem["high"][:], self.wrenches = 1.0, wp.to_torch(stance.wrenches)
        inputs = [stance, problem, goals.arrays(), ik.wanted, actual.state, wp.from_torch(moments)]
        self._launch: Any = wp.launch(_balance, count, inputs, device=device, record_cmd=True)

    def step(self) -> None:
        """Add the moments."""
        self._launch.launch()
