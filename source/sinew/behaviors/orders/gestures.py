"""Reaching for a thing with a forefinger, and looking at one."""

import numpy as np

from sinew.behaviors.directed import Mode
from sinew.behaviors.orders.director import Agent, Failure, Script
from sinew.behaviors.orders.footwork import halt, step_to
from sinew.behaviors.orders.poise import gather
from sinew.behaviors.orders.things import Thing
from sinew.behaviors.pointing import GIVE
from sinew.behaviors.walking import RELAXING

MOVING, TOUCHED = 1.2, 0.03
"""The seconds of an arm's move, and how near its finger must then come, in metres."""
ASIDE, FARTHEST = 1.3, 1.1
"""The body first turns to what is so many radians aside. Nothing further than so many metres from it is tried."""
FIXATED, SEEKING = np.radians(4.0), 3.0
"""The gaze must come within this angle, within so many seconds."""


def _touch(agent: Agent, thing: Thing) -> np.ndarray:
    """The point to touch, in the agent's frame: on a solid's near side, as far as its bounds there tell."""
    corners = agent.local(thing.corners())
    middle = agent.local(thing.middle())
    return np.array([corners[:, 0].min() - 0.01 * (len(corners) > 1), *middle[1:]])


def reach(agent: Agent, thing: Thing, side: int | None) -> Script:
    """Touch a thing from where the body stands, with the right or left forefinger or else the nearer, and stay so."""
    if agent.held:
        raise Failure(f"its hands are full with {agent.held.thing.name}")
    body, index = agent.body, agent.index
    if agent.mode != Mode.POINTING:
        yield from gather(agent)
        yield from halt(agent)
    x, y, _ = agent.local(thing.middle())
    if (far := np.linalg.norm(agent.local(thing.corners())[:, :2], axis=1).min()) > FARTHEST:
        raise Failure(f"{thing.name} is out of reach, {far:.2f} m away")
    if abs(np.arctan2(y, x)) > ASIDE:
        yield from gather(agent)
        yield from step_to(agent, np.add(agent.stance(), (0.0, 0.0, np.arctan2(y, x))))
    while body.since[index] < RELAXING:
        yield
    place, agent.watching = _touch(agent, thing), thing
    side = int(place[1] > 0) if side is None else side
    if (short := body.point_at(index, body.tensor(place), side, MOVING)) > GIVE:
        raise Failure(f"{thing.name} is out of reach by {short:.2f} m")
    yield from agent.pause(MOVING + 0.6)
    for _ in agent.pause(1.0):
        if (miss := np.linalg.norm(body.tips[index, side].cpu().numpy() - place)) < TOUCHED:
            return
        yield
    raise Failure(f"the finger missed {thing.name} by {miss:.2f} m")  # pyright: ignore[reportPossiblyUnbound]


def look_at(agent: Agent, thing: Thing | None) -> Script:
    """Keep head and eyes on a thing, or with none let them rest. The order is done once they are on it."""
    agent.sight = thing
    if thing is None:
        return
    for _ in agent.pause(SEEKING):
        yield
        if agent.body.gaze_error()[agent.index] < FIXATED:
            return
    raise Failure(f"{thing.name} is beyond the turn of its head and eyes")
