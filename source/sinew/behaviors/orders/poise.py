"""Coming to an easy stand from whatever was interrupted. Every order of the body begins so."""

import numpy as np

from sinew.behaviors.directed import Mode
from sinew.behaviors.grips import GRIP
from sinew.behaviors.orders.director import RELEASED, Agent, Held, Script
from sinew.behaviors.orders.footwork import halt, make_room
from sinew.behaviors.walking import RELAXING

RISING = 2.8
"""The seconds from sitting to standing."""
HANDS = 0.2
"""Raised hands need this much room ahead of their palms, in metres."""
CARRY, BELLY = (0.24, 1.08), 0.135
"""How far ahead and how high their palms are at the least, and how far ahead the back of what they hold is."""
WIDE, OUTWARDS = 0.19, 0.7
"""Palms that are nearer to their middle than this go further ahead, by this share of that, to spare the wrists."""
FIRMER, FIRMEST, STRAINED = 1.4, 98.0, 1.25
"""Carried low, where the arms are strong, a thing is pressed so many times as hard, up to so many newtons, or it would
creep. That has gone by this height, in metres."""


def grip_of(agent: Agent) -> dict[str, float]:
    """The values of its grip now."""
    return dict(zip(GRIP, agent.body.grip[agent.index].tolist(), strict=True))


def raised(agent: Agent) -> bool:
    """Whether the arms are in use."""
    return grip_of(agent)["raised"] > 0


def glide(agent: Agent, seconds: float, **grip: float) -> Script:
    """Change some values of its grip."""
    agent.body.glide(agent.index, seconds, **grip)
    yield from agent.pause(seconds)


def carrying(agent: Agent, height: float = 0.0) -> dict[str, float]:
    """The place of a grip carried at ``height`` or over. The higher, the further out, or the elbows would jam."""
    height = max(height, CARRY[1])
    ahead = CARRY[0] + 0.4 * (height - CARRY[1])
    if agent.held:
        ahead = max(ahead + OUTWARDS * max(WIDE - grip_of(agent)["half"], 0.0), BELLY + agent.held.depth)
    return {"x": ahead, "y": 0.0, "z": height, "yaw": 0.0}


def firmly(held: Held, height: float) -> float:
    """The squeeze with which to carry a thing at a ``height``."""
    return float(np.interp(height, (CARRY[1], STRAINED), (min(FIRMER * held.squeeze, FIRMEST), held.squeeze)))


def draw_in(agent: Agent) -> Script:
    """Straighten up, and bring the hands back to the body with whatever they hold."""
    grip = grip_of(agent)
    if agent.held and grip["squeeze"] < 0.99 * agent.held.squeeze:
        yield from glide(agent, 0.4, squeeze=agent.held.squeeze)
    if agent.held and grip["mass"] < 0.99 * agent.held.thing.mass:
        yield from glide(agent, 0.8, z=grip["z"] + 0.075, mass=agent.held.thing.mass)
    elif not agent.held and grip["riding"] < 1:
        agent.body.glide(agent.index, 0.25, **RELEASED)
        yield from glide(agent, 0.6, half=grip["half"] + 0.06)
    if grip["riding"] < 1:
        yield from glide(agent, 1.5, riding=1.0, **carrying(agent, grip_of(agent)["z"]))


def lower_hands(agent: Agent) -> Script:
    """Step clear of whatever empty hands are over, and let them hang."""
    yield from make_room(agent, grip_of(agent)["x"] + HANDS)
    agent.body.glide(agent.index, 0.25, **RELEASED)
    yield from glide(agent, 0.9, **agent.body.hanging())
    yield from glide(agent, 0.3, raised=0.0)


def rise(agent: Agent) -> Script:
    """Stand up from a seat. A body that is sitting down does that first, since it could not turn back."""
    body, index = agent.body, agent.index
    while body.rising[index] < 0 and body.progress[index] > 0:
        yield
    if body.rising[index] < 0:
        body.seated_pose[index], body.rising[index] = body.controller.ik.aim.pose[index], 1 / RISING
    while body.progress[index] < 1:
        yield
    yield from agent.pause(0.3)
    body.enter(index, Mode.FREE)


def gather(agent: Agent) -> Script:
    """Leave the agent standing or walking, with its arms at ease unless it holds a thing."""
    agent.watching = None
    if agent.director.body is None:
        return
    if agent.mode == Mode.STEPPING:
        yield from halt(agent)
    elif agent.mode == Mode.SITTING:
        yield from rise(agent)
    elif agent.mode == Mode.POINTING:
        agent.body.enter(agent.index, Mode.FREE)
        yield from agent.pause(RELAXING)
    agent.body.glide(agent.index, 0.3, raised=float(raised(agent)))
    if raised(agent):
        yield from draw_in(agent)
        if not agent.held:
            yield from halt(agent)
            yield from lower_hands(agent)


def stand(agent: Agent) -> Script:
    """Stand, rising or stopping first if need be."""
    agent.steer()
    yield from gather(agent)
    yield from halt(agent)
