"""Finding the seat of a thing, and sitting on it."""

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.behaviors.directed import SEATS
from sinew.behaviors.orders.director import Agent, Failure, Script
from sinew.behaviors.orders.footwork import offset, plan_from, step_to
from sinew.behaviors.orders.poise import gather
from sinew.behaviors.orders.things import Thing
from sinew.behaviors.orders.travel import approach
from sinew.motion.scene.floors import HEADROOM, HeightMap
from sinew.motion.scene.routes import ahead, beside

EDGE, SHORT = 0.165, 0.3
"""The soles' middle is this far before the seat's edge, and the walk ends this much further off, in metres."""
DEEP, WIDE = 0.24, 0.13
"""A seat must be level so far in from its edge, and so far to either side, in metres."""
SINKING, BORNE = 3.0, 0.4
"""The seconds of sitting down, and the share of its weight that a seat must then bear."""


def seat_of(agent: Agent, thing: Thing) -> tuple[Array, float]:
    """Where to stand (3,) to sit on a thing, and the height of its seat over the floor."""
    corners = thing.corners()[:, :2]
    top = HeightMap.of(thing.surface(), [corners.min(axis=0) - 0.1, corners.max(axis=0) + 0.1], agent.floor + HEADROOM)
    heights, points = (
        top.heights.ravel() - agent.floor,
        top.corner + top.cell * np.indices(top.heights.shape).reshape(2, -1).T,
    )
    if not (low := (heights >= SEATS[0]) & (heights <= SEATS[-1])).any():
        raise Failure(f"{thing.name} has no seat from {SEATS[0]} to {SEATS[-1]} m high")
    height = float(np.median(heights[low]))
    seat, back = points[np.abs(heights - height) < 0.03], points[heights > height + 0.15]
    headings, middle = np.radians(np.arange(0, 360, 3)), seat.mean(axis=0)
    edges = ((seat - middle) @ ahead(headings).T).max(axis=0) + top.cell / 2
    places = np.column_stack([middle + (edges + EDGE)[:, None] * ahead(headings), headings])
    under = beside(
        places[:, None], *(each.ravel() for each in np.meshgrid(-EDGE - np.linspace(0.05, DEEP, 5), (-WIDE, 0, WIDE)))
    )
    plan = plan_from(agent, middle)
    costs = plan.distance(beside(places, SHORT)) + 150 * edges
    if len(back):
        costs += 100 * ahead(headings) @ (back.mean(axis=0) - middle)
    free = np.abs(plan.map.at(under) - agent.floor - height) < 0.04
    costs[~(free.all(axis=1) & plan.is_clear(places, 0.12, 0.4, 0.22))] = np.inf
    if not np.isfinite(costs.min()):
        raise Failure(f"it finds no free side from which to sit on {thing.name}")
    return places[costs.argmin()], height


def sit(agent: Agent, thing: Thing) -> Script:
    """Walk to a seat, turn its back on it, and sit down."""
    if agent.held:
        raise Failure(f"its hands are full with {agent.held.thing.name}")
    seat_of(agent, thing)
    yield from gather(agent)
    stance, height = seat_of(agent, thing)
    yield from approach(agent, np.append(beside(stance, SHORT), stance[2]))
    if abs(offset(agent, stance)[2]) > 0.6:
        yield from step_to(agent, np.append(beside(stance, SHORT / 2), stance[2]))
    yield from step_to(agent, stance)
    yield from agent.pause(0.7)
    agent.body.begin_sitting(agent.index, height, SINKING)
    yield from agent.pause(SINKING + 0.5)
    if agent.body.seat_load()[agent.index] < BORNE:
        raise Failure(f"{thing.name} did not take its weight")
