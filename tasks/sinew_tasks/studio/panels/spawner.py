"""Choosing a task, with its body, policy and settings."""

from dataclasses import fields, replace

import gymnasium as gym

from sinew.control.locomotion.presets import Tuning
from sinew.errors import SinewError
from sinew.files import CONFIG, USD_SUFFIXES
from sinew_tasks.launch import MAX_INSTANCES, Run
from sinew_tasks.studio.controls import Control, Picker, Section, bound, buttons
from sinew_tasks.studio.desk import Desk
from sinew_tasks.studio.panels.live import Live
from sinew_tasks.studio.plans import WALKS, Facts, TaskPlan

ANY_WALK = "Walk or run"
BODIES = ("walker", "legs", "human", "walker_planar", "arm", "neck")
BODY_SUFFIXES = (*USD_SUFFIXES, ".osim", ".xml", ".mjcf")
POLICY_SUFFIXES = (".safetensors", ".pt")
_FACES = "sinew_tasks.face.runs"
_WALK_SETTINGS = {"delay": "0", "noise": "0", "contact": ""}
_OWN_SETTINGS = {
    ANY_WALK: {"terrain": ""},
    "Sinew-Terrain-v0": {"terrain": "rough:0.04"},
    "Sinew-Imitate-v0": {"imitate": "slow"},
}


def runners() -> dict[str, str]:
    """The module that plays each task that Sinew can play."""
    entries = {name: spec.kwargs.get("sinew_entry_point") for name, spec in gym.registry.items()}
    return {ANY_WALK: WALKS} | {name: each for name, each in entries.items() if each}


class Spawner:
    """Spawns ``count`` instances of a ``task``."""

    def __init__(self, desk: Desk, live: Live) -> None:
        self._desk, self.live, self._runners, self.task, self.count = desk, live, runners(), ANY_WALK, 512
        self.body = Picker("scene.body", "Body", "The task's own")
        self.policy = Picker("scene.policy", "Policy", "The shipped one")
        self._defaults = {name: _OWN_SETTINGS.get(name, {}) | _WALK_SETTINGS for name in self._walks()}
        self._typed: dict[str, str] = {}
        self._reading = None

    @property
    def walks(self) -> bool:
        return self._runners[self.task] == WALKS

    def choose(self, task: str) -> None:
        """Take up a task, with its own settings. One that does not walk starts from one instance of its own body."""
        walked, self.task, self._typed = self.walks, task, {}
        if not (walked and self.walks):
            self.count, self.body.value, self.policy.value = 1, "", ""
        if task not in self._defaults and self._reading not in self._desk.remotes:
            handlers = {"settings": self._defaults.update}
            self._reading = self._desk.start("Reading the tasks' settings", "sources:read_settings", handlers=handlers)

    def spawn(self) -> None:
        """Replace the simulation. Bad names leave the old one running."""
        defaults = self._defaults.get(self.task, {})
        typed = {name: text.strip() for name, text in (defaults | self._typed).items()}
        run = Run(self.policy.path() or None, self.body.path() or None, self.count, device=self._desk.device)
        if self.walks:
            run = replace(run, **{name: _walk_setting(name, text) for name, text in typed.items() if text})
        else:
            changed = tuple(f"{name}={text}" for name, text in typed.items() if text != defaults[name])
            run = replace(run, seed=0, settings=changed)

        def ready(facts: Facts) -> str:
            self._desk.view(follow=True)
            return f"Spawned {facts.count} x {facts.name}{f', with {facts.policy}' * bool(facts.policy)}."

        plan = TaskPlan("" if self.task == ANY_WALK else self.task, run)
        self.live.spawn(plan, "faces" if self._runners[self.task] == _FACES else "simulation", {}, ready)

    def script(self, plan: TaskPlan) -> str:
        """The Python that plays the same, with the CPG panel's settings as they are now."""
        walks = self._runners[plan.task or ANY_WALK] == WALKS
        changes = ", ".join(
            f"{name}={value!r}" for name, value in vars(self.live.tuning).items() if value != getattr(Tuning(), name)
        )
        walks, run = walks and bool(changes), plan.run
        given = [
            f"    {each.name}={value!r}," for each in fields(run) if (value := getattr(run, each.name)) != each.default
        ]
        given += [f"    preset=Tuning({changes}),"] * walks
        verb, first = ("play", f"{plan.task!r}, ") if plan.task else ("walk", "")
        names = ", ".join(["Run", *["Tuning"] * walks, verb])
        return "\n".join(
            [f"from sinew import {names}", "", "run = Run(", *given, ")", f"print({verb}({first}run))", ""]
        )

    def bodies(self) -> list[str]:
        return [*BODIES, *self._desk.folder.listed(BODY_SUFFIXES)]

    def form(self) -> list[Section]:
        stems = sorted(path.stem for path in (CONFIG / "policies").iterdir())
        shipped = [each for each in stems if each.startswith(("velocity", "walker")) and self.walks]
        rows = [
            Control("scene.task", "Task", "choice", self.task, self.choose, [*self._runners]),
            *self.body.controls(self.bodies()),
            *self.policy.controls([*shipped, *self._desk.folder.listed(POLICY_SUFFIXES)]),
            bound(self, "count", "scene.count", "Instances", "count", limits=(1, MAX_INSTANCES)),
            buttons("scene.spawn", {"Spawn": self.spawn}),
        ]
        settings = [
            self._setting(name, text) for name, text in (self._defaults.get(self.task, {}) | self._typed).items()
        ]
        return [Section("Task", rows), *[Section("Its settings, for the next spawn", settings)] * bool(settings)]

    def _setting(self, name: str, text: str) -> Control:
        return Control(f"scene.set.{name}", name, "text", text, lambda text: self._typed.update({name: text}))

    def _walks(self) -> list[str]:
        return [name for name, runner in self._runners.items() if runner == WALKS]


def _walk_setting(name: str, text: str) -> str | float:
    try:
        return float(text) if name in ("delay", "noise") else text
    except ValueError:
        raise SinewError(f"{name} {text}: must be a number, written like 0.02.") from None
