"""Balance with foresight: a time-varying linear-quadratic regulator (LQR) of the momentum and the footsteps."""

from dataclasses import dataclass

import numpy as np

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.control.imitation.settings import ImitationCfg

PLACE, TURN, VELOCITY, SPIN, LEFT, RIGHT, ONE = *(slice(at, at + 3) for at in (0, 3, 6, 9)), slice(12, 14), slice(14, 16), 16
STATES = 17
FORCE, PRESSURE, TWIST, STEPS = slice(0, 3), slice(3, 5), 5, slice(6, 10)


@dataclass(frozen=True)
class Support:
    force: Array
    lever: Array
    split: Array
    spread: Array
    swing: Array
    wrench: Array
    effort: Array


def _crossing(vectors: Array) -> Array:
    """The matrices (T, 3, 3) that cross ``vectors`` (T, 3) with another."""
    return np.cross(np.eye(3), vectors[:, None])


def regulate(support: Support, cfg: ImitationCfg) -> Array:
    """Gains (T, 10, 17)."""
    count, step = len(support.force), cfg.step
    rates, inputs = np.zeros((count, STATES, STATES)), np.zeros((count, STATES, 10))
    turning = _crossing(support.force)
    rates[:, :6, 6:12] = np.eye(6)
    rates[:, SPIN, PLACE] = turning
    for foot, place in enumerate((LEFT, RIGHT)):
        rates[:, SPIN, place] = -turning[..., :2] * support.split[:, foot, None, None]
    rates[:, 6:12, ONE] = np.hstack([support.force, np.cross(support.lever, support.force)]) - support.wrench
    load = support.force[:, 2, None, None]
    spread = np.linalg.cholesky(support.spread)
    strength = np.minimum(load, GRAVITY) * np.diag([cfg.shear, cfg.shear, cfg.thrust])
    inputs[:, VELOCITY, FORCE], inputs[:, SPIN, FORCE] = strength, _crossing(support.lever) @ strength
    inputs[:, SPIN, PRESSURE] = -turning[..., :2] @ spread * cfg.pressure
    inputs[:, 11, TWIST] = load[:, 0, 0] * cfg.twist * np.sqrt(np.trace(support.spread, axis1=1, axis2=2)) / 0.08
    inputs[:, 12:16, STEPS] = np.eye(4) * np.repeat(support.swing, 2, axis=1)[:, None] * cfg.stepping

    shape, flow = np.zeros((2, 18, STATES))
    shape[3:6, TURN], flow[3:6, SPIN] = np.eye(3), np.eye(3)
    for first, place in ((6, LEFT), (12, RIGHT)):
        shape[first : first + 3, PLACE], flow[first : first + 3, VELOCITY] = -np.eye(3), -np.eye(3)
        shape[first : first + 2, place] = np.eye(2)
    shape, flow = shape / cfg.pose_error, flow / cfg.speed_error
    costs = shape.T @ support.effort @ shape + flow.T @ support.effort @ flow
    costs[:, PLACE, PLACE] += np.eye(3) / np.square([cfg.drift, cfg.drift, cfg.sag])

    half = np.eye(STATES) + 0.5 * step * rates
    moves, pushes = np.eye(STATES) + step * rates @ half, step * half @ inputs
    choices, value = np.zeros((count, 10, STATES)), np.zeros((STATES, STATES))
    values = np.zeros_like(costs)
    # The clip is taken to go on as it ends, so that the body does not lean on its end.
    ending = moves[-1].copy()
    ending[:ONE, ONE] = 0.0
    for row in range(count + 30, -1, -1):
        at = min(row, count - 1)
        move = moves[at] if row < count else ending
        weighted, values[at] = pushes[at].T @ value, value
        choices[at] = -np.linalg.solve(np.eye(10) + weighted @ pushes[at], weighted @ move)
        value = costs[at] + move.T @ value @ (move + pushes[at] @ choices[at])
        value = (value + value.T) / 2
    gains = (rates + inputs @ choices)[:, 6:16]
    gains[:, :6, ONE] += support.wrench
    return gains, inputs[:, 6:16], values
