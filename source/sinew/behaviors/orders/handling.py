"""Picking a thing up in both hands, and putting it down."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array, transform
from sinew.behaviors.orders.director import RELEASED, Agent, Failure, Held, Script
from sinew.behaviors.orders.footwork import halt, offset, plan_from, step_to
from sinew.behaviors.orders.poise import (
    CARRY,
    HANDS,
    carrying,
    draw_in,
    firmly,
    gather,
    glide,
    grip_of,
    lower_hands,
    raised,
)
from sinew.behaviors.orders.things import Thing, point_at
from sinew.behaviors.orders.travel import approach
from sinew.motion.scene.floors import HeightMap
from sinew.motion.scene.routes import ahead, beside, wrapped

WIDTHS, HEIGHTS, HEAVIEST = (0.04, 0.55), (0.45, 1.4), 8.0
"""What the hands take: its width and the height of its base over the floor in metres, and its mass in kilograms."""
SAFETY, SQUEEZES = 2.1, (42.0, 88.0)
"""They press this many times as hard as friction needs, within these newtons. Less would let a light thing swivel."""
REACHES, TWISTS = np.arange(0.34, 0.66, 0.03), (0.0, -0.15, 0.15, -0.3, 0.3, -0.5, 0.5)
"""How far ahead of the soles a thing may be, in metres, and how far it may be turned from square, in radians."""
STANDING_ROOM = (0.15, 0.2, 0.24)
"""The floor must be clear so far behind, before and beside the middle of the soles, in metres."""
OPEN, FINGERS = 0.11, 0.08
"""The palms pass this far outside a thing, and keep this far over what it stands on, in metres."""
SHORT = 0.1
"""A walk ends with this much to spare for raising the hands, in metres."""
PLACED = 0.1
"""A thing is in its place within this, in metres."""


@dataclass(frozen=True)
class Grasp:
    """The ``center`` (3,) between the palms, the ``heading`` that they point along, and a thing's half sizes there."""

    center: Array
    heading: float
    half: float
    depth: float


def grasp_along(thing: Thing, heading: float) -> Grasp:
    """The palms go just over the centre of mass, so that the thing hangs upright, with room to sink in them."""
    corners, middle = thing.corners(), thing.middle()
    along, across = ((corners[:, :2] - middle[:2]) @ ahead(heading + turn) for turn in (0.0, np.pi / 2))
    base, top = corners[:, 2].min(), corners[:, 2].max()
    height = max(middle[2] + 0.025 * (top - base), min(base + FINGERS, top - 0.02))
    place = beside(np.append(middle[:2], heading), 0.0, (across.min() + across.max()) / 2)
    return Grasp(np.append(place, height), heading, np.ptp(across) / 2, -along.min())


def _flat_sides(thing: Thing) -> Array:
    """The headings (K,) along which a thing is narrower than along their neighbours, so that it does not twist free."""
    headings = np.radians(np.arange(360))
    widths = np.ptp(thing.corners()[:, :2] @ ahead(headings + np.pi / 2).T, axis=0)
    narrow = widths <= np.minimum(np.roll(widths, 1), np.roll(widths, -1))
    return headings[::15] if np.ptp(widths) < 0.05 * widths.max() else headings[narrow]


def _stance(agent: Agent, grasps: list[Grasp], twists: tuple[float, ...], what: str) -> tuple[Array, Grasp]:
    """The best place to stand (3,) for any of ``grasps``, and that one."""
    options = [
        (grasp, far, twist) for grasp in grasps for far in REACHES for twist in twists if far > grasp.depth + 0.13
    ]
    places = np.array(
        [[*(g.center[:2] - far * ahead(g.heading + twist)), g.heading + twist] for g, far, twist in options]
    )
    plan = plan_from(agent, grasps[0].center)
    costs = plan.distance(beside(places, STANDING_ROOM[1] - CARRY[0] - HANDS - SHORT))
    costs += [25 * max(far - 0.4, 0.0) + 12 * abs(twist) + 8 * g.depth + far for g, far, twist in options]
    costs[~plan.is_clear(places, *STANDING_ROOM)] = np.inf
    if not np.isfinite(costs.min(initial=np.inf)):
        raise Failure(f"it finds nowhere level to stand from which to reach {what}")
    return places[costs.argmin()], options[costs.argmin()][0]


def _come_up(agent: Agent, stance: Array, sight: Thing, **grip: float) -> Script:
    """Walk to short of ``stance`` (3,), raise the hands to a ``grip``, and step up."""
    body, room = agent.body, grip["x"] + (agent.held.depth if agent.held else HANDS)
    short = np.append(beside(stance, STANDING_ROOM[1] - room - SHORT), stance[2])
    yield from approach(agent, short)
    agent.watching = sight
    x, _, turn = offset(agent, stance)
    if abs(turn) > 0.6 or x < room - STANDING_ROOM[1] - 0.05:
        yield from step_to(agent, short)
    if not raised(agent):
        body.glide(agent.index, 0.0, riding=1.0, **body.hanging())
        yield from glide(agent, 0.3, raised=1.0)
    body.glide(agent.index, 1.0, **grip)
    yield from agent.pause(0.3)
    yield from step_to(agent, stance)


def _to(agent: Agent, center: Array, heading: float) -> dict[str, float]:
    x, y, z = agent.local(center).tolist()
    return {"x": x, "y": y, "z": z, "yaw": float(wrapped(heading - agent.stance()[2]))}


def pick_up(agent: Agent, thing: Thing) -> Script:
    """Walk to a thing, take it between the palms, and lift it."""
    if agent.held and agent.held.thing is not thing:
        raise Failure(f"its hands are full with {agent.held.thing.name}")
    needed = GRAVITY * thing.mass / (2 * max(thing.friction, 1e-3))
    squeeze = float(np.clip(SAFETY * needed, *SQUEEZES))
    if not thing.mass:
        raise Failure(f"{thing.name} is no loose rigid body")
    if thing.mass > HEAVIEST or squeeze < 1.4 * needed:
        raise Failure(
            f"{thing.name} is too heavy or too slippery: {thing.mass:.3g} kg with a friction of {thing.friction:.2g}"
        )
    yield from gather(agent)
    if agent.held:
        return
    _check_height(agent, thing.corners()[:, 2].min(), thing.name)
    grasps = [grasp_along(thing, heading) for heading in _flat_sides(thing)]
    if not (fitting := [each for each in grasps if WIDTHS[0] <= 2 * each.half <= WIDTHS[1] and each.depth < 0.35]):
        raise Failure(
            f"{thing.name} is {2 * min(g.half for g in grasps):.2f} m wide, and must be {WIDTHS[0]} to {WIDTHS[1]} m"
        )
    stance, grasp = _stance(agent, fitting, TWISTS, thing.name)
    twist, far = float(wrapped(grasp.heading - stance[2])), np.linalg.norm(grasp.center[:2] - stance[:2])
    ready = carrying(agent, grasp.center[2] - agent.floor + 0.02)
    ready |= {"y": (ready["x"] - far) * np.tan(twist), "yaw": twist, "half": grasp.half + OPEN}
    yield from _come_up(agent, stance, thing, **ready)
    sides = _flat_sides(thing)
    grasp = grasp_along(thing, sides[np.abs(wrapped(sides - grasp.heading)).argmin()])
    grip = _to(agent, grasp.center, grasp.heading)
    if np.hypot(grip["x"], grip["y"]) > REACHES[-1] + 0.1:
        raise Failure(f"{thing.name} has moved out of reach")
    yield from glide(agent, 1.5, riding=0.0, **grip)
    yield from glide(agent, 0.6, half=grasp.half + 0.04)
    yield from glide(agent, 0.7, squeeze=squeeze)
    yield from agent.pause(0.2)
    if agent.body.pressure[agent.index].min() < 0.25 * squeeze:
        raise Failure(f"its hands did not close on {thing.name}")
    foot = transform(np.linalg.inv(thing.locate()), np.append(thing.middle()[:2], thing.corners()[:, 2].min()))
    rested, held = thing.middle()[2], Held(thing, agent.off_hand(thing), grasp.depth, foot, squeeze)
    agent.held, agent.watching = held, None
    yield from draw_in(agent)
    if thing.middle()[2] < rested + 0.02:
        agent.held = None
        raise Failure(f"{thing.name} slipped from its hands")
    yield from glide(agent, 0.5, squeeze=firmly(held, grip_of(agent)["z"]))


def _check_height(agent: Agent, height: float, what: str) -> None:
    if not HEIGHTS[0] <= height - agent.floor <= HEIGHTS[1]:
        over = height - agent.floor
        raise Failure(f"{what} is {over:.2f} m over the floor, and the hands work from {HEIGHTS[0]} to {HEIGHTS[1]} m")


def _tilt(held: Held) -> tuple[Array, Array, Rotation]:
    """The middle (3,) of what is lowest of a thing, its ``foot`` now (3,), and the turn that would set it upright."""
    corners, foot = held.thing.corners(), transform(held.thing.locate(), held.foot)
    edge = corners[corners[:, 2] < corners[:, 2].min() + 0.015].mean(axis=0)
    edge[2] = corners[:, 2].min()
    return edge, foot, Rotation.align_vectors([(0.0, 0.0, 1.0)], [held.thing.middle() - foot])[0]


def put_down(agent: Agent, point: Array) -> Script:
    """Carry what is held to ``point`` (3,), which is on a surface, set it there, and step back."""
    if not (held := agent.held):
        raise Failure("it holds nothing")
    thing, where = held.thing, point_at(point).name
    tall, box = np.ptp(thing.corners()[:, 2]), point[:2] + np.array([[-0.05], [0.05]])
    top = HeightMap.of(agent.surroundings.triangles([thing]), box, point[2] + tall, agent.surroundings.base).at(
        point[:2]
    )
    if abs(top - point[2]) > 0.05:
        raise Failure(f"there is no free surface at {where}")
    point = np.append(point[:2], top)
    _check_height(agent, point[2], where)
    yield from gather(agent)
    grasps = [Grasp(point, heading, 0.0, held.depth) for heading in np.radians(np.arange(0, 360, 10))]
    stance, _ = _stance(agent, grasps, (0.0,), where)

    def moved(shift: Array) -> dict[str, float]:
        grip = grip_of(agent)
        place = np.array([grip[axis] for axis in "xyz"]) + agent.local(shift) - agent.local(0 * shift)
        return dict(zip("xyz", place.tolist(), strict=True))

    def over(height: float) -> dict[str, float]:
        """The grip that has the thing's lowest edge so far over where that is to lie."""
        edge, foot, righting = _tilt(held)
        return moved(np.add(point, (0, 0, height)) + righting.apply(edge - foot) - edge)

    raised_to = carrying(agent, over(0.1)["z"])
    yield from _come_up(agent, stance, point_at(point), squeeze=firmly(held, raised_to["z"]), **raised_to)
    yield from glide(agent, 1.5, riding=0.0, **over(0.06))
    yield from glide(agent, 0.7, **over(-0.005))
    # It is rolled flat about that edge in a looser grip. Let go at a tilt, it might topple.
    edge, _, righting = _tilt(held)
    lever = thing.middle() - edge
    flat = moved(righting.apply(lever) - lever - (0.0, 0.0, 0.01))
    yield from glide(agent, 0.5 + righting.magnitude(), mass=0.0, squeeze=0.4 * held.squeeze, **flat)
    agent.held = agent.watching = None
    yield from draw_in(agent)
    yield from lower_hands(agent)
    if abs(thing.corners()[:, 2].min() - point[2]) > 0.03:
        raise Failure(f"{thing.name} did not stay on the surface")
    if (miss := np.linalg.norm(thing.middle()[:2] - point[:2])) > PLACED:
        raise Failure(f"{thing.name} came to rest {miss:.2f} m from the place")


def let_go(agent: Agent) -> Script:
    """Open the hands where they are, step clear, and lower them."""
    if not agent.held:
        raise Failure("it holds nothing")
    yield from halt(agent)
    agent.held = None
    agent.body.glide(agent.index, 0.25, **RELEASED)
    yield from glide(agent, 0.6, half=grip_of(agent)["half"] + OPEN)
    yield from gather(agent)
