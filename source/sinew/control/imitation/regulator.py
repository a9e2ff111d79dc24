"""Balance with foresight: a time-varying linear-quadratic regulator (LQR) of the momentum and the footsteps.

Its state is how far the body is from the motion: the centre of mass's place, the turn of the whole (the integral of
its angular momentum), the rates of both, each foot's place, and last a 1. Its inputs change the ground's force, move
the centre of pressure, twist the soles, and move the places at which the swinging feet will land.
"""

from typing import NamedTuple

import numpy as np

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.control.imitation.support import STEP, Support

_PLACE, _TURN, _VELOCITY, _SPIN = (slice(at, at + 3) for at in (0, 3, 6, 9))
_FEET, _ONE, STATES = (slice(12, 14), slice(14, 16)), 16, 17
_FORCE, _PRESSURE, _TWIST, _STEPS, INPUTS = slice(0, 3), slice(3, 5), 5, slice(6, 10), 10

_POSE, _SPEED, _PATH = 0.01, 0.44, np.array([0.14, 0.14, 0.032])
"""The errors that cost 1: of the body's shape, RMS over its mass, in m and m/s; and of its centre, in metres."""
_PUSH, _SHIFT, _TORSION, _STEPPING = np.array([0.1, 0.1, 0.23]), 0.25, 0.34, 0.47
"""The inputs that cost 1: a share of the load; deviations of the soles, to press and to twist with; and m/s."""
_BEYOND = 30
"""The motion is taken to go on as it ends for so many steps, so that the body does not lean on its end."""


class Regulator(NamedTuple):
    """For each of T steps, and a state x (17,).

    Args:
        gains: Times x, the wrench to ask of the ground for each kilogram, and the steps' velocities, (T, 10, 17).
        inputs: What a unit of each input adds to those, (T, 10, 10).
        value: The cost still to come is x times this times x, (T, 17, 17).
    """

    gains: Array
    inputs: Array
    value: Array


def _crossing(vectors: Array) -> Array:
    """The matrices (T, 3, 3) that cross ``vectors`` (T, 3) with another."""
    return np.cross(np.eye(3), vectors[:, None])


def _linearize(support: Support, wrench: Array) -> tuple[Array, Array]:
    """The state's rate for a unit of each state (T, 17, 17), and of each input (T, 17, 10)."""
    rates, inputs = np.zeros((len(wrench), STATES, STATES)), np.zeros((len(wrench), STATES, INPUTS))
    turning, load = _crossing(support.force), support.force[:, 2]
    rates[:, :6, 6:12], rates[:, _SPIN, _PLACE] = np.eye(6), turning
    for side, foot in enumerate(_FEET):
        rates[:, _SPIN, foot] = -turning[..., :2] * support.split[:, side, None, None]
    # What the ground cannot give is a disturbance that is known beforehand.
    rates[:, 6:12, _ONE] = np.hstack([support.force, np.cross(support.lever, support.force)]) - wrench
    push = np.minimum(load, GRAVITY)[:, None, None] * np.diag(_PUSH)
    inputs[:, _VELOCITY, _FORCE], inputs[:, _SPIN, _FORCE] = push, _crossing(support.lever) @ push
    inputs[:, _SPIN, _PRESSURE] = -_SHIFT * turning[..., :2] @ np.linalg.cholesky(support.spread)
    inputs[:, _SPIN.stop - 1, _TWIST] = _TORSION * load * np.sqrt(np.trace(support.spread, axis1=1, axis2=2))
    inputs[:, _FEET[0].start : _ONE, _STEPS] = _STEPPING * np.eye(4) * np.repeat(support.free, 2, axis=1)[:, None]
    return rates, inputs


def _costs(inertia: Array) -> Array:
    """The state's cost (T, 17, 17): that of the least change of shape which it forces."""
    shape, flow = np.zeros((2, inertia.shape[1], STATES))
    shape[3:6, _TURN], flow[3:6, _SPIN] = np.eye(3), np.eye(3)
    for row, foot in zip((6, 12), _FEET, strict=True):
        shape[row : row + 3, _PLACE], flow[row : row + 3, _VELOCITY] = -np.eye(3), -np.eye(3)
        shape[row : row + 2, foot] = np.eye(2)
    costs = shape.T @ inertia @ shape / _POSE**2 + flow.T @ inertia @ flow / _SPEED**2
    costs[:, _PLACE, _PLACE] += np.diag(_PATH**-2)
    return costs


def regulate(support: Support, wrench: Array, inertia: Array) -> Regulator:
    """Solve the Riccati equation backwards along a motion that needs ``wrench`` (T, 6).

    Args:
        inertia: In the space of the momentum and the feet, for each kilogram, (T, 18, 18).
    """
    (rates, inputs), costs, count = _linearize(support, wrench), _costs(inertia), len(wrench)
    half = np.eye(STATES) + 0.5 * STEP * rates
    moves, pushes = np.eye(STATES) + STEP * rates @ half, STEP * half @ inputs
    choices, values, value = np.zeros((count, INPUTS, STATES)), np.zeros_like(costs), np.zeros((STATES, STATES))
    ending = moves[-1].copy()
    ending[:_ONE, _ONE] = 0.0
    for row in range(count + _BEYOND, -1, -1):
        at = min(row, count - 1)
        move, weighted, values[at] = moves[at] if row < count else ending, pushes[at].T @ value, value
        choices[at] = -np.linalg.solve(np.eye(INPUTS) + weighted @ pushes[at], weighted @ move)
        value = costs[at] + move.T @ value @ (move + pushes[at] @ choices[at])
        # The cost that no choice changes would swamp the rest in single precision.
        value = (value + value.T) / 2
        value[_ONE, _ONE] = 0.0
    gains = (rates + inputs @ choices)[:, _VELOCITY.start : _ONE]
    gains[:, :6, _ONE] += wrench
    return Regulator(gains, inputs[:, _VELOCITY.start : _ONE], values)
