"""From a wanted movement and its errors to joint moments: inverse dynamics, with only such support as there is.

The accelerations are the nearest to those asked of the joints and the sites, the centre of mass among them, that
forces within the supports' friction cones can give. So when the centre of pressure reaches the edge of the feet, the
hips, trunk and arms take over.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
import warp as wp

from sinew.anatomy.kinematics import Array
from sinew.control.motor.goals import GoalArrays, Goals, add_rows, turn_between
from sinew.control.motor.intent import Intent, Movement
from sinew.control.motor.mechanics import Mechanics, State
from sinew.control.motor.sharing import Problem, dot, factor, forward, new_problem, share_out, substitute
from sinew.muscle.tables import struct

wp.set_module_options({"enable_backward": False})

FRICTION = 0.45
SLACK = 3.0
"""The weighted error of acceleration that costs as much as the body's weight on one edge of a cone."""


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
    matrix: wp.array3d[float]
    answers: wp.array3d[float]
    mobility: wp.array3d[float]
    wrenches: wp.array2d[wp.spatial_vector]


@wp.func
def _edge(stance: Stance, wanted: Movement, actual: State, instance: int, edge: int) -> wp.spatial_vector:
    """The wrench about its site that a share of 1 of an edge gives."""
    site = stance.sites[edge]
    force = stance.directions[edge] * stance.weight * wp.clamp(wanted.load[instance, site], 0.0, 1.0)
    return wp.spatial_vector(
        force, wp.cross(wp.quat_rotate(actual.rotation[instance, site], stance.points[edge]), force)
    )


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
    share_out(problem, instance)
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


@wp.kernel
def _balance(
    stance: Stance, problem: Problem, goals: GoalArrays, wanted: Movement, actual: State, moments: wp.array2d[float]
) -> None:
    instance = wp.tid()
    matrix, acceleration, size = stance.matrix[instance], stance.answers[instance, 6], actual.pose.shape[1]
    for row in range(size):
        acceleration[row] = stance.ease[row] * stance.asked[instance, row]
        for column in range(row + 1):
            matrix[row, column] = wp.where(row == column, stance.ease[row], 0.0)
    for site in range(actual.position.shape[1]):
        stance.wrenches[instance, site] = wp.spatial_vector()
        if wp.length_sq(goals.watch[instance, site]) > 0.0:
            turn = turn_between(actual.rotation[instance, site], wanted.rotation[instance, site])
            error = wp.spatial_vector(wanted.position[instance, site] - actual.position[instance, site], turn)
            lag = wanted.velocity[instance, site] - actual.velocity[instance, site]
            pull = wp.cw_mul(goals.stiffness[instance, site], error) + wp.cw_mul(goals.damping[instance, site], lag)
            asked = wanted.rate[instance, site] + stance.feedback[instance, site] * pull - actual.drift[instance, site]
            add_rows(actual.jacobian[instance, site], goals.watch[instance, site], asked, matrix, acceleration)
    factor(matrix)
    substitute(matrix, acceleration)
    if stance.sites.shape[0] > 0:
        _support(stance, problem, wanted, actual, instance)
    for row in range(size):
        moment = moments[instance, row] + actual.bias[instance, row] + dot(actual.inertia[instance, row], acceleration)
        for site in range(actual.position.shape[1]):
            moment -= wp.dot(actual.jacobian[instance, site, row], stance.wrenches[instance, site])
        moments[instance, row] = moment


class Balance:
    """Adds to ``moments`` (N, D) those that give the wanted movement, with its corrections.

    Args:
        supports: For the sites that can bear weight, the corners (K, 3) of their contact, in their own frames.
        ease: The weight of each coordinate's squared error of acceleration, (D,).
        weight: The body's, in newtons.

    Attributes:
        asked: The input: each coordinate's acceleration, (N, D).
        feedback: The gain on each site's correction, (N, E).
        wrenches: What the supports are expected to bear, about their sites, in N and N m, (N, E, 6).
    """

    def __init__(
        self,
        goals: Goals,
        intent: Intent,
        actual: Mechanics,
        supports: Mapping[int, Array],
        ease: torch.Tensor,
        weight: float,
        moments: torch.Tensor,
    ) -> None:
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
        stance.matrix, stance.answers, stance.mobility = (
            wp.zeros((count, *shape), dtype=float, device=device) for shape in ((size, size), (7, size), (6, 6))
        )
        problem, self._problem = new_problem(count, max(len(edges), 1), 6, device)
        self._problem["high"][:], self.wrenches = 1.0, wp.to_torch(stance.wrenches)
        inputs = [stance, problem, goals.arrays(), intent.wanted, actual.state, wp.from_torch(moments)]
        self._launch: Any = wp.launch(_balance, count, inputs, device=device, record_cmd=True)

    def step(self) -> None:
        """Add the moments."""
        self._launch.launch()
