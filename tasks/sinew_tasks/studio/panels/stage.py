"""Opening a stage, placing humans in it, and giving them orders by clicking."""

import itertools
import math
import uuid
from dataclasses import replace

from numpy.typing import NDArray

from sinew.anatomy.body import Vec3
from sinew.errors import SinewError
from sinew.files import ASSETS, USD_SUFFIXES
from sinew_tasks.studio.controls import Control, Picker, Section, bound, buttons
from sinew_tasks.studio.desk import Desk
from sinew_tasks.studio.panels.live import Live
from sinew_tasks.studio.panels.spawner import Spawner
from sinew_tasks.studio.plans import Facts, StagePlan

SELECT, PLACE = "selects a muscle", "places a human"
VERBS = ("go_to", "look_at", "reach", "pick_up", "put_down", "sit")
OPEN_STAGE = "The one being edited"
SHIPPED = {"The kitchen": str(ASSETS / "scenes" / "kitchen.usda")}


class StagePanel:
    """A stage with humans. ``purpose`` is what a click does, and ``script`` the Python for all that they did."""

    def __init__(self, desk: Desk, live: Live, spawner: Spawner) -> None:
        self._desk, self._live, self._spawner = desk, live, spawner
        self.stage, self.body = Picker("stage.file", "Stage", "Bare ground"), Picker("stage.body", "New human", "human")
        self.purpose, self.heading, self.human, self.script = PLACE, 0.0, "", ""
        self._exporting: StagePlan | None = None

    @property
    def plan(self) -> StagePlan | None:
        """That of the simulation, if it is of a stage."""
        return self._live.plan if isinstance(self._live.plan, StagePlan) else None

    def open(self) -> None:
        """Open the chosen stage. If it is the one that is open, the humans that were placed in it stay."""
        name, desk = self.stage.path(), self._desk
        if name == OPEN_STAGE and desk.host:
            humans = self.plan.humans if self.plan and self.plan.hosted else {}
            self._exporting = StagePlan(str(desk.scratch / f"{uuid.uuid4().hex}.usdc"), None, humans, True, desk.device)
            desk.host.export_stage(str(self._exporting.file), self.exported)
            return
        file = SHIPPED.get(name, name) or None
        humans = self.plan.humans if self.plan and self.plan.file == file else {}
        self._spawn(StagePlan(file, file, humans, False, desk.device))

    def exported(self, name: str, fault: str) -> None:
        """The host has written its stage, which it calls ``name``; or it could not, for this reason."""
        plan, self._exporting = self._exporting, None
        if fault:
            raise SinewError(f"The open stage cannot be copied: {fault}")
        if plan:
            self._spawn(replace(plan, name=name))

    def click(self, ray: NDArray) -> None:
        assert self._live.screen is not None
        self._live.screen.remote.call("point", ray, self.purpose)

    def order(self, verb: str, *arguments: object) -> None:
        """Give the chosen human a verb, and let the scene run."""
        self._live.call("order", verb, *arguments)
        self._live.play()

    def choose(self, human: str) -> None:
        self._live.call("choose", human)
        self.human = human

    def remove(self) -> None:
        """Take the chosen human out, and start again."""
        assert self.plan is not None
        if self.human not in self.plan.humans:
            raise SinewError(f"{self.human} is part of the stage. Remove it there.")
        self._spawn(replace(self.plan, humans={k: v for k, v in self.plan.humans.items() if k != self.human}))

    def form(self) -> list[Section]:
        stages = [*[OPEN_STAGE] * bool(self._desk.host), *SHIPPED, *self._desk.folder.listed((*USD_SUFFIXES, ".usdz"))]
        opening = Section("Stage", [*self.stage.controls(stages), buttons("stage.open", {"Open": self.open})])
        if not (self.plan and self._live.facts):
            return [opening]
        humans = self._live.facts.humans
        purposes = [PLACE, *[*VERBS, SELECT] * bool(humans)]
        rows = [bound(self, "purpose", "stage.purpose", "A click", "choice", purposes)]
        if self.purpose == PLACE:
            rows += self.body.controls(self._spawner.bodies())
            rows.append(bound(self, "heading", "stage.heading", "Facing (deg)", "slider", limits=(-180.0, 180.0)))
        if humans:
            orders = {
                "Stand": lambda: self.order("stand"),
                "Walk": lambda: self.order("walk", self._live.tuning.speed),
                "Let go": lambda: self.order("let_go"),
                "Look ahead": lambda: self.order("look_at", None),
                "Remove": self.remove,
            }
            rows.insert(0, Control("stage.human", "Human", "choice", self.human, self.choose, humans))
            rows.append(buttons("stage.orders", orders))
        return [opening, Section("Humans", rows)]

    def _spawn(self, plan: StagePlan) -> None:
        def ready(facts: Facts) -> str:
            self._desk.view(follow=False)
            self.purpose, self.human = VERBS[0] if facts.humans else PLACE, next(iter(facts.humans), "")
            if not facts.humans:
                self.script = ""
                return "The stage is open. Click on the ground to place a human."
            if plan.humans:
                self.choose([*plan.humans][-1])
            return f"The stage has {', '.join(facts.humans)}. Click on the ground or on a thing to give an order."

        handlers = {"pointed": self._pointed, "script": lambda script: setattr(self, "script", script)}
        self._live.spawn(plan, "world", handlers, ready)

    def _pointed(self, purpose: str, point: Vec3, thing: str) -> None:
        assert self.plan is not None and self._live.facts is not None
        if purpose == PLACE:
            names = (f"human{number}" for number in itertools.count(1))
            name = next(each for each in names if each not in self._live.facts.humans)
            placed = self.body.path() or "human", point, round(math.radians(self.heading), 3)
            self._spawn(replace(self.plan, humans=self.plan.humans | {name: placed}))
        elif purpose in ("pick_up", "sit") and not thing:
            raise SinewError(f"That is the floor or a wall. To {purpose.replace('_', ' ')}, click on a thing.")
        else:
            targets = {"go_to": point[:2], "pick_up": thing, "sit": thing, "look_at": thing or point}
            self.order(purpose, targets.get(purpose, point))
