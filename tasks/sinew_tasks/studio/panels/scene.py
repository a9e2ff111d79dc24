"""The Scene panel: what is simulated, and its clock."""

import math

from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.files import atomic_path
from sinew_tasks.studio.controls import Control, Section, bound, buttons
from sinew_tasks.studio.desk import Desk
from sinew_tasks.studio.panels.live import Live
from sinew_tasks.studio.panels.spawner import Spawner
from sinew_tasks.studio.panels.stage import SELECT, StagePanel
from sinew_tasks.studio.plans import TaskPlan

TASK, STAGE = "A task", "A stage"
PUSHES = {"forwards": 0.0, "left": 0.5 * math.pi, "backwards": math.pi, "right": -0.5 * math.pi}


class Scene:
    """Offers a task or a stage, as ``kind`` says, and runs whichever was spawned last."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self.live = desk, Live(desk)
        self.spawner = Spawner(desk, self.live)
        self.stage = StagePanel(desk, self.live, self.spawner)
        self.kind, self.impulse, self.direction, self.output = TASK, 20.0, "forwards", "walk.usd"

    def click(self, ray: NDArray) -> None:
        """Act on a click in the 3D view, given its ``ray``: an origin and a unit direction in the world, (2, 3)."""
        if (screen := self._desk.screen) is None:
            return
        if self.live.on_show and self.stage.plan and self.stage.purpose != SELECT:
            return self.stage.click(ray)
        screen.remote.handlers["selected"] = self._selected
        screen.remote.call("select", ray)

    def script(self) -> str:
        """The Python that does what the scene does."""
        plan = self.live.plan
        return self.spawner.script(plan) if isinstance(plan, TaskPlan) else self.stage.script if plan else ""

    def save_script(self) -> None:
        if not (script := self.script()):
            raise SinewError("Spawn a task or place a human first.")
        with atomic_path(path := self._desk.folder.output("scene.py", "a script")) as scratch:
            scratch.write_text(script, encoding="utf-8")
        self._desk.message = f"Saved {self._desk.folder.name(path)}."

    def tick(self, _: float) -> None:
        self.live.tick()

    def form(self) -> list[Section]:
        live = self.live
        first, *rest = self.spawner.form() if self.kind == TASK else self.stage.form()
        first.controls.insert(0, bound(self, "kind", "scene.kind", "Simulate", "choice", [TASK, STAGE]))
        run = [
            buttons(
                "scene.transport", {"Play": live.play, "Pause": live.pause, "Step": live.step, "Reset": live.reset}
            ),
            Control("scene.status", "", "label", self._status()),
        ]
        push = [
            bound(self, "impulse", "scene.impulse", "Push (N s)", "slider", limits=(0.0, 200.0)),
            bound(self, "direction", "scene.direction", "Direction", "choice", [*PUSHES]),
            buttons("scene.push", {"Push": lambda: live.call("push", self.impulse, PUSHES[self.direction])}),
        ]
        record = [
            bound(self, "output", "scene.output", "Record to", "text"),
            buttons("scene.record", {"Record": lambda: live.record(self.output), "Stop": live.stop}),
        ]
        python = [Control("scene.script", "", "code", self.script()), buttons("scene.save", {"Save": self.save_script})]
        sections = Section("Record", record), Section("Push", push), Section("The same in Python", python)
        return [Section("Run", run, pinned=True), first, *rest, *sections]

    def _selected(self, human: int, instance: int, muscle: str) -> None:
        facts = self.live.facts
        if self.live.on_show and facts and facts.humans and facts.humans[human] != self.stage.human:
            self.stage.choose(facts.humans[human])
        self._desk.view(instance=instance, muscle=muscle)
        self._desk.message = f"Selected {muscle}.{' The CPG tab plots it.' * self.live.on_show}"

    def _status(self) -> str:
        facts, (time, falls, pace, outcome) = self.live.facts, self.live.status
        if facts is None:
            return "Nothing is spawned."
        if self.stage.plan and not facts.humans:
            return "The stage has no human yet."
        parts = [
            f"{facts.count} x {facts.name}",
            f"{time:.3f} s",
            f"{pace:.2f} x real time" if self.live.playing else "paused",
        ]
        walking = isinstance(self.live.plan, TaskPlan) and facts.speeds is not None
        return "\n".join(filter(None, [", ".join(parts + [f"{falls} fall{'s' * (falls != 1)}"] * walking), outcome]))
