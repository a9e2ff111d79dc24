"""Carrying out orders: each instance of a body runs a script, which is a generator that yields until the next tick."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch

from sinew.anatomy.kinematics import Array
from sinew.behaviors.directed import Directed, Mode
from sinew.behaviors.holding import PALMS
from sinew.behaviors.orders.action import Action
from sinew.behaviors.orders.things import Surroundings, Thing
from sinew.behaviors.walking import STILL
from sinew.control.locomotion.walker import Walker
from sinew.control.state import BodyState
from sinew.motion.scene.routes import ahead
from sinew.tensors import floats

type Script = Generator[None, None, None]

CONTROL, TICK = 2, 10
"""The physics steps between two steps of the voluntary controllers, and between two ticks of the scripts."""
SUNK, TOPPLED = 0.4, 0.85
"""A walker has fallen once its pelvis is this many metres too low, or the sine of its lean is this."""
SLIPPED = 0.12
"""A thing that has moved this far from its place in the hands has been dropped, in metres."""
RELEASED = {"squeeze": 0.0, "mass": 0.0}
"""The grip of hands that hold nothing."""


class Failure(Exception):
    """Raised by a script, with the reason why its order cannot be done."""


@dataclass(frozen=True)
class Held:
    """A ``thing`` in the hands, the ``distance`` of its middle from the palms, and its ``depth`` behind that, m.

    ``foot`` (3,) is the point of its base that was under that middle, in its own frame. ``squeeze`` is the
    force that lifted it, in newtons.
    """

    thing: Thing
    distance: float
    depth: float
    foot: Array
    squeeze: float


class Agent:
    """One instance, as its scripts see it. Places are in its copy of the stage.

    Attributes:
        place: The pelvis's x and y, and its heading, (3,).
        floor: The height of the ground under it.
        direction: The heading that its walker keeps, and its ``speed`` in m/s.
        walking: Whether it is stepping by its walker, or has yet to come to rest.
        sight: What it has been told to look at, and what its own work has it ``watching`` otherwise.
    """

    def __init__(self, director: "Director", index: int, surroundings: Surroundings) -> None:
        self.director, self.index, self.surroundings, self.dt = director, index, surroundings, director.tick
        self.place, self.floor, self.direction, self.speed = np.zeros(3), 0.0, 0.0, 0.0
        self.walking = self.fallen = False
        self.held: Held | None = None
        self.sight: Thing | None = None
        self.watching: Thing | None = None

    @property
    def body(self) -> Directed:
        """Its voluntary behaviours, which the director must have."""
        assert self.director.body is not None
        return self.director.body

    @property
    def mode(self) -> Mode:
        return Mode(self.director.body.modes[self.index]) if self.director.body else Mode.FREE

    def stance(self) -> Array:
        """The frame of its voluntary goals: x, y and heading, (3,)."""
        x, y, _ = (self.body.origins[self.index] - self.director.origins[self.index]).tolist()
        return np.array([x, y, float(self.body.controller.headings[self.index])])

    def local(self, points: Array) -> Array:
        """``points`` (..., 3) in that frame."""
        origin = (self.body.origins[self.index] - self.director.origins[self.index]).cpu().numpy()
        (cos, sin), offsets = ahead(self.stance()[2]), points - origin
        return offsets @ np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])

    def sites(self, which: int | slice) -> Array:
        """Where some of its sites are, in that frame."""
        return self.body.actual.position[self.index, which].cpu().numpy().astype(float)

    def off_hand(self, thing: Thing) -> float:
        """How far a thing's middle is from between the palms, in metres."""
        return float(np.linalg.norm(self.local(thing.middle()) - self.sites(PALMS).mean(axis=0)))

    def steer(self, speed: float = 0.0, turn: float = 0.0, sideways: float = 0.0) -> None:
        """Command its walker."""
        self.director.steering[self.index] = speed, turn, sideways

    def pause(self, seconds: float) -> Script:
        """Let some time pass."""
        for _ in range(round(seconds / self.dt)):
            yield


type Order = Callable[[Agent], Script]


class Director:
    """Runs orders on the N instances of a body. Call :meth:`drive` before each physics step.

    Args:
        origins: Where each copy of the stage lies in the world, (N, 3).
        around: Gives an instance's surroundings.
        recover: Brings an agent to an easy stand. It follows an order that has failed.

    Attributes:
        body: The voluntary behaviours, once it has been given them. Without them it can only stand and walk.
        steering: Each walker's speed, turn and sideways speed, (N, 3), on the host.
    """

    def __init__(
        self,
        state: BodyState,
        origins: torch.Tensor,
        walker: Walker,
        around: Callable[[int], Surroundings],
        recover: Order,
    ) -> None:
        self.state, self.origins, self.walker, self.tick = state, origins, walker, TICK * state.physics_dt
        self.body: Directed | None = None
        self.steering, self._around, self._recover = np.zeros((state.count, 3)), around, recover
        self._scripts: dict[tuple[str, int], tuple[Script, Action | None]] = {}
        self._steps, self._voluntary = 0, torch.zeros_like(state.muscles.activation)

    @cached_property
    def agents(self) -> list[Agent]:
        return [Agent(self, index, self._around(index)) for index in range(self.state.count)]

    def restart(self, reason: str) -> None:
        """End every order, and forget all but the steering."""
        self.cancel(reason, "body", "head")
        vars(self).pop("agents", None)
        self._steps = 0

    def cancel(self, reason: str, *parts: str) -> None:
        """End the orders of the ``body``, the ``head`` or both."""
        for key in [key for key in self._scripts if key[0] in parts]:
            self._stop(key, reason)

    def order(self, verb: str, order: Order, part: str = "body") -> Action:
        """Give every instance an order for the ``body`` or the ``head``, in place of the last."""
        action = Action(verb, self.state.count, self.state.device)
        self.cancel(f"it was interrupted by {verb}", part)
        self._scripts |= {(part, agent.index): (order(agent), action) for agent in self.agents}
        return action

    def command(self) -> None:
        """Hand the ``steering`` to the walker."""
        self.walker.command.set(*floats(self.steering.T, self.state.device))

    def drive(self, excitation: torch.Tensor) -> None:
        """Write the muscles' ``excitation`` (N, M)."""
        body, acts = self.body, self._steps % CONTROL == 0
        # Scripts go first. One that changes a mode senses afresh, which would wipe out every instance's planned loads.
        if self._steps % TICK == 0 and (body or self._scripts):
            self._tick()
        if body and acts and self._steps:
            body.update()
        self._steps += 1
        if body is None:
            excitation.copy_(self.walker.step())
            return
        if acts:
            self._voluntary = body.excite()
        excitation.copy_(self._voluntary)
        body.drive(excitation)

    def _tick(self) -> None:
        self._observe()
        for agent in self.agents:
            self._watch(agent)
        for key, (script, action) in list(self._scripts.items()):
            try:
                next(script)
            except StopIteration:
                self._stop(key, "")
            except Failure as failure:
                self._stop(key, str(failure))
                if key[0] == "body" and action:
                    self._scripts[key] = self._recover(self.agents[key[1]]), None
        self.command()
        if self.body:
            self.body.share_out()
            seen = [agent.sight or agent.watching for agent in self.agents]
            points = floats([np.append(each.middle(), 1) if each else np.zeros(4) for each in seen], self.state.device)
            self.body.sight[:], self.body.looking[:] = points[:, :3] + self.origins, points[:, 3] > 0

    def _stop(self, key: tuple[str, int], reason: str) -> None:
        script, action = self._scripts.pop(key)
        script.close()
        if action:
            action._end(key[1], reason)

    def _observe(self) -> None:
        command, controller = self.walker.command, self.walker.controller
        root = self.state.link_poses()[:, self.state.links[controller.legs.pelvis]]
        x, y, z, w = root[:, 3:].unbind(1)
        heading = torch.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        if body := self.body:
            walking, fallen, floor = body.walking, body.fallen(), body.origins[:, 2]
        else:
            legs, errors = controller.legs, controller.errors
            walking = (command.stepping > 0) | (legs.velocity[:, :2].norm(dim=1) > 2 * STILL)
            fallen = (errors.height < -SUNK) | (legs.lean.norm(dim=1) > TOPPLED) | legs.exploded
            floor = legs.position[:, 2] - errors.height - errors.reference.height[:, 0]
        columns = *(root[:, :2] - self.origins[:, :2]).T, heading, floor - self.origins[:, 2]
        table = torch.stack([*columns, command.direction, command.speed, walking, fallen], dim=1).cpu().numpy()
        for agent, row in zip(self.agents, table.astype(float), strict=True):
            agent.place, (agent.floor, agent.direction, agent.speed) = row[:3], row[3:6].tolist()
            agent.walking, agent.fallen = bool(row[6]), bool(row[7])

    def _watch(self, agent: Agent) -> None:
        """End the orders of an agent that has fallen, lost its footing or dropped what it held."""
        key, mishap = ("body", agent.index), ""
        if agent.fallen:
            agent.held = None
            for each in {key, ("head", agent.index)} & set(self._scripts):
                self._stop(each, "it is on the ground, and cannot get up")
            return
        if agent.walking and agent.mode != Mode.FREE:
            agent.body.enter(agent.index, Mode.FREE)
            mishap = "it had to step to keep its balance"
        if (held := agent.held) and agent.off_hand(held.thing) > held.distance + SLIPPED:
            agent.held, mishap = None, f"it dropped {held.thing.name}"
            agent.body.glide(agent.index, 0.1, **RELEASED)
        if mishap:
            if key in self._scripts:
                self._stop(key, mishap)
            self._scripts[key] = self._recover(agent), None
