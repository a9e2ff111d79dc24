"""Walking, and going to a place."""

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.behaviors.orders.director import Agent, Failure, Held, Script
from sinew.behaviors.orders.footwork import (
    follow,
    halt,
    make_room,
    offset,
    plan_from,
    points_along,
    shuffle,
    step_to,
    turn_to,
)
from sinew.behaviors.orders.poise import carrying, firmly, gather, grip_of
from sinew.motion.scene.routes import KERB, FloorPlan, ahead, wrapped

ARRIVED, FACING = 0.15, 0.35
"""A body has arrived within so many metres and radians."""
CLOSE, SQUARE = 0.07, 0.15
"""It makes no more of an attempt within these."""
NEAR, ATTEMPTS = 0.7, 5
"""Nearer than this, in metres, it takes slow steps if it can, or else edges up. It tries so many times."""
HIGHEST, CLEARANCE, FORESIGHT = 1.25, 0.08, 8
"""What is carried passes over furniture up to so many metres high, by so many. It rises so many decimetres before."""
SETTLED = 1.5
"""A body starts with its feet level. On a slope it needs so many seconds before it can set off."""
STRAYING = 0.06
"""A body may be this far from its route for each metre along it."""


def walk(agent: Agent, speed: float, turn: float, sideways: float) -> Script:
    """Set off. The order is done once the walker has its command."""
    yield from gather(agent)
    agent.steer(speed, turn, sideways)


def set_out(agent: Agent) -> Script:
    """Step clear of a seat or a table."""
    if agent.director.body and not agent.walking:
        yield from make_room(agent, _sweep(agent, agent.held) + 0.05 if agent.held else 0.32)


def _sweep(agent: Agent, held: Held) -> float:
    """How far from the soles' middle the corners of a carried thing pass in a turn, in metres."""
    return float(np.hypot(carrying(agent)["x"] + held.depth, grip_of(agent)["half"]))


def lifting(agent: Agent, going: Script, plan: FloorPlan, route: Array) -> Script:
    """While ``going`` along a ``route``, carry what is held low, but over any furniture that it could brush."""
    held = agent.held
    assert held is not None
    points, along = (each[::5] for each in points_along(route))
    radii = _sweep(agent, held) + np.minimum(STRAYING * along, 0.2)
    disc = (np.linspace(0.4, 1.0, 8)[:, None, None] * ahead(np.radians(np.arange(0, 360, 10)))).reshape(-1, 2)
    tops = plan.map.at(points[:, None] + radii[:, None, None] * disc) - plan.map.at(points)[:, None]
    tops, top = np.where(tops > HIGHEST, 0.0, tops).max(axis=1), -1.0
    for _ in going:
        later = tops[np.linalg.norm(points - agent.place[:2], axis=1).argmin() :]
        wanted = max(later[:FORESIGHT].max(), min(top, later.max()))
        if wanted != top:
            top, hanging = wanted, grip_of(agent)["z"] - held.thing.corners()[:, 2].min() + agent.floor
            place = carrying(agent, top + hanging + CLEARANCE)
            agent.body.glide(agent.index, 1.5, squeeze=firmly(held, place["z"]), **place)
        yield


def approach(agent: Agent, goal: Array) -> Script:
    """Walk to ``goal`` (3,), unless it is near, and stop there. Its heading may be NaN, for any.

    A walker's strides would shake a thing out of the hands, so on a level floor that is carried by slow steps.
    """
    if np.linalg.norm(goal[:2] - agent.place[:2]) > NEAR:
        if agent.director.body and agent.body.time[agent.index] < SETTLED and not can_step(agent, agent.place):
            agent.steer()
            yield from agent.pause(SETTLED)
        careful = agent.held is not None
        if careful:
            yield from halt(agent)
        yield from set_out(agent)
        plan = plan_from(agent, goal)
        if not np.isfinite(plan.distance(goal[:2])):
            raise Failure(f"there is no way to ({goal[0]:.2f}, {goal[1]:.2f}) that is wide and level enough")
        route = plan.route(goal[:2])
        if careful and np.ptp(plan.map.at(route)) < KERB and plan.is_clear(agent.stance(), 0.05, 0.05, 0.05):
            yield from lifting(agent, step_to(agent, goal, route), plan, route)
            if np.linalg.norm(goal[:2] - agent.place[:2]) > NEAR:
                yield from approach(agent, goal)
            return
        yield from face(agent, float(np.arctan2(*(route[1] - route[0])[::-1])))
        yield from lifting(agent, follow(agent, route), plan, route) if careful else follow(agent, route)
    if np.isfinite(goal[2]) and not can_step(agent, agent.place):
        yield from turn_to(agent, goal[2])
    yield from halt(agent)


def face(agent: Agent, heading: float) -> Script:
    """If it stands and can, take slow steps round to near ``heading``."""
    turn = float(wrapped(heading - agent.place[2]))
    if abs(turn) > 2 * SQUARE + FACING and not agent.walking and can_step(agent, agent.place):
        yield from step_to(agent, np.add(agent.stance(), (0.0, 0.0, turn - np.sign(turn) * SQUARE)))


def can_step(agent: Agent, goal: Array) -> bool:
    """Whether it takes slow steps, and the floor is level from it to ``goal`` (2,)."""
    if agent.director.body is None:
        return False
    line = np.linspace(np.append(agent.stance()[:2], 0.0), np.append(goal[:2], 0.0), 8)
    return bool(plan_from(agent, goal).is_clear(line, 0.13, 0.13, 0.13).all())


def go_to(agent: Agent, place: Array, heading: float) -> Script:
    """Walk to ``place`` (2,), and stand there. A ``heading`` of NaN is any."""
    yield from gather(agent)
    goal = np.append(place, heading)
    for _ in range(ATTEMPTS):
        yield from approach(agent, goal)
        x, y, turn = np.nan_to_num(offset(agent, goal))
        if np.hypot(x, y) < CLOSE and abs(turn) < SQUARE:
            return
        if can_step(agent, goal):
            yield from step_to(agent, np.append(place, agent.stance()[2] + turn))
        elif np.hypot(x, y) < ARRIVED - 0.05 and abs(turn) < FACING:
            return
        elif np.hypot(x, y) < NEAR:
            yield from shuffle(agent, place, CLOSE)
            yield from halt(agent)
    if (miss := np.linalg.norm(place - agent.place[:2])) > ARRIVED:
        raise Failure(f"it stopped {miss:.2f} m from the place")
    if (askew := abs(offset(agent, goal)[2])) > FACING:
        raise Failure(f"it stopped facing {askew:.2f} rad from the heading")
