"""The scripts of the legs that the verbs share: halting, slow steps, and following a route."""

import numpy as np
import torch

from sinew.anatomy.kinematics import Array
from sinew.behaviors.directed import Mode
from sinew.behaviors.orders.director import Agent, Failure, Script
from sinew.behaviors.standing import FEET
from sinew.behaviors.stepping import footprints
from sinew.motion.scene.routes import FloorPlan, ahead, beside, wrapped
from sinew.rotations import rotate

CRUISING, BRAKING, LOOKAHEAD = 0.8, 0.35, 0.8
"""A route is walked at so many m/s, and ends at so many m/s^2. The walker steers for a point this far along it, m."""
STEERING, SHARPEST = 1.5, 0.6
"""Its turn for each radian of error, in 1/s, and the most, in rad/s."""
STEP, LIFT, READY, SETTLING = 0.68, 0.045, 0.6, 0.5
"""A slow step's seconds and the lift of its sole in metres, and the seconds before the first and after the last."""
EDGING = 0.2
"""The speed at which a walker edges up to a place, in m/s."""
PATIENCE = 8.0
"""The seconds for which a walker may get no nearer."""


def halt(agent: Agent) -> Script:
    """Stop walking, or finish the slow step that is under way."""
    agent.steer()
    if agent.mode == Mode.STEPPING:
        agent.body.cut_steps(agent.index)
        yield from _finish_steps(agent)
    for _ in agent.pause(PATIENCE):
        if not agent.walking:
            return
        yield
    raise Failure("it could not come to rest")


def step_to(agent: Agent, goal: Array, corners: Array | None = None) -> Script:
    """Take slow steps to a square stance at ``goal`` (3,), which is x, y and a heading, by way of any ``corners``."""
    body, index, stance = agent.body, agent.index, agent.stance()
    x, y, _ = rotate(body.goals.rotation[index, FEET], body.tensor((1.0, 0.0, 0.0))).T
    feet = torch.column_stack([body.goals.position[index, FEET, :2], torch.atan2(y, x)]).cpu().numpy()
    own = np.append(agent.local(np.append(goal[:2], 0.0))[:2], wrapped(goal[2] - stance[2]))
    route = None if corners is None else agent.local(np.pad(points_along(corners)[0], ((0, 0), (0, 1))))[:, :2]
    first, prints = footprints(feet.astype(float), own, route, body.most_steps)
    steps = body.tensor(prints[None])
    body.take_steps(torch.tensor([index], device=steps.device), steps, first, STEP, LIFT, READY)
    body.enter(index, Mode.STEPPING)
    yield from _finish_steps(agent)


def _finish_steps(agent: Agent) -> Script:
    yield from agent.pause(float(agent.body.steps_end()[agent.index] - agent.body.time[agent.index]) + SETTLING)
    agent.body.enter(agent.index, Mode.FREE)
    yield


def turn_to(agent: Agent, heading: float, within: float = 0.15) -> Script:
    """Have the walker turn on the spot, until it is ``within`` so many radians of ``heading``."""
    for _ in agent.pause(PATIENCE):
        error = float(wrapped(heading - (agent.direction if agent.walking else agent.place[2])))
        if abs(error) < within:
            return
        agent.steer(turn=float(np.clip(STEERING * error, -SHARPEST, SHARPEST)))
        yield


def shuffle(agent: Agent, place: Array, within: float) -> Script:
    """Have the walker edge up to a near ``place`` (2,) without turning, until it is ``within`` so many metres."""
    for _ in agent.pause(PATIENCE):
        x, y, _ = offset(agent, np.append(place, 0.0))
        if (gap := np.hypot(x, y)) < within:
            return
        agent.steer(EDGING * x / gap, 0.0, EDGING * y / gap)
        yield


def points_along(corners: Array) -> tuple[Array, Array]:
    """Points (K, 2) about 2 cm apart on the line through ``corners``, and how far along it each is, (K,)."""
    lengths = np.cumsum([0.0, *np.linalg.norm(np.diff(corners, axis=0), axis=1)])
    along = np.linspace(0.0, lengths[-1], int(lengths[-1] / 0.02) + 2)
    points = np.column_stack([np.interp(along, lengths, each) for each in corners.T])
    return points, along


def follow(agent: Agent, corners: Array) -> Script:
    """Have the walker follow a route through ``corners`` (K, 2), and slow down for its end."""
    points, along = points_along(corners)
    passed, stuck, last = 0, 0.0, corners[-1] - corners[-2]
    while True:
        gaps = np.linalg.norm(points[passed : passed + 50] - agent.place[:2], axis=1)
        passed, stuck = passed + int(gaps.argmin()), 0.0 if gaps.argmin() else stuck + agent.dt
        left = along[-1] - along[passed]
        if left < 0.08 + agent.speed**2 / (2 * agent.director.walker.command.acceleration):
            return
        if stuck > PATIENCE or gaps.min() > 1.0:
            raise Failure("it could not keep to its way")
        beyond = max(LOOKAHEAD - left, 0.0) * last / np.linalg.norm(last)
        x, y = points[min(passed + round(LOOKAHEAD / 0.02), len(points) - 1)] + beyond - agent.place[:2]
        error = float(wrapped(np.arctan2(y, x) - (agent.direction if agent.walking else agent.place[2])))
        speed = min(CRUISING, np.sqrt(2 * BRAKING * left)) * np.clip(1.6 - 1.2 * abs(error), 0.0, 1.0)
        agent.steer(speed, float(np.clip(STEERING * error, -SHARPEST, SHARPEST)))
        yield


def plan_from(agent: Agent, goal: Array) -> FloorPlan:
    """The ways from where the agent is, round all but what it holds."""
    return agent.surroundings.floor_plan(agent.place[:2], goal[:2], agent.floor, [agent.held and agent.held.thing])


def make_room(agent: Agent, front: float) -> Script:
    """Take slow steps backwards, or else forwards off a seat, until the floor is clear for ``front`` metres ahead."""
    stance = agent.stance()
    plan, shifts = plan_from(agent, stance), np.array([0.0, -0.2, 0.24, -0.4, 0.48, -0.6])
    places = np.column_stack([beside(stance, shifts), np.full(len(shifts), stance[2])])
    clear = plan.is_clear(places, 0.32, front, 0.25) & plan.is_clear((places + stance) / 2, 0.15, 0.15, 0.2)
    if clear.argmax():
        yield from step_to(agent, places[clear.argmax()])


def offset(agent: Agent, goal: Array) -> Array:
    """How far ahead and to the left ``goal`` (3,) is, and its heading less the agent's, (3,)."""
    here = agent.stance() if agent.director.body else agent.place
    gap = goal[:2] - here[:2]
    return np.array([gap @ ahead(here[2]), gap @ ahead(here[2] + np.pi / 2), wrapped(goal[2] - here[2])])
