"""The running simulation, as the panels know it."""

import time
import uuid
from collections.abc import Callable
from pathlib import Path

from sinew.control.locomotion.presets import Tuning
from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES
from sinew_tasks.studio.controls import Plots
from sinew_tasks.studio.desk import Desk, Screen
from sinew_tasks.studio.panels.view import show_layers
from sinew_tasks.studio.plans import Facts, Look, StagePlan, Status, TaskPlan
from sinew_tasks.studio.remote import Handlers, Remote

TAKE_SUFFIXES = (*USD_SUFFIXES, ".mp4", ".gif", ".glb", ".bvh", ".mot", ".sto", ".csv")


class Live:
    """It is in another process, so what is asked of it holds at once here, and there from its next step.

    Attributes:
        plan: What was spawned, if anything is, and ``facts`` what it has turned out to be.
        tuning: The settings of the walk, and of any later one.
        strengths: By name, the share of its force that a muscle has been left.
        look: The Expression panel's face, if it has one.
        gait: In words, beside its ``cycle``; ``muscle`` has the chosen muscle's plots.
        finishing: The files of takes that the simulation has yet to hand over.
    """

    def __init__(self, desk: Desk) -> None:
        self._desk, self.tuning, self.strengths = desk, Tuning(), dict[str, float]()
        self.plan: TaskPlan | StagePlan | None = None
        self.facts: Facts | None = None
        self.screen: Screen | None = None
        self.look: Look | None = None
        self.playing, self.status, self.gait, self.cycle, self.muscle = False, Status(), "", Plots(), Plots()
        self.finishing: dict[Path, Path] = {}
        self._starting: Remote | None = None
        self._take: tuple[Path, float] | None = None
        self._retired: list[Remote] = []

    @property
    def recording(self) -> str:
        """The sign that it is being recorded, or nothing."""
        return self._desk.recording_sign("the scene", self._take[0], self._take[1]) if self._take else ""

    @property
    def on_show(self) -> bool:
        return self.screen is not None and self._desk.screen is self.screen

    def spawn(
        self, plan: TaskPlan | StagePlan, service: str, handlers: Handlers, ready: Callable[[Facts], str]
    ) -> None:
        """Start another simulation. The last goes on until that one is ``ready``, which gives the message."""

        def take_over(facts: Facts) -> None:
            self._retire()
            remote.work, self._starting, self.plan, self.strengths = "", None, plan, {}
            self.screen, self.status = Screen(remote, facts.name, facts.count, facts.skins), Status()
            self.gait, self.cycle, self.muscle = "", Plots(), Plots()
            remote.handlers |= {"status": self._take_status, "plots": self._take_plots, "described": self._describe}
            remote.handlers |= {"paused": lambda: setattr(self, "playing", False), "kept": self._write}
            self._describe(facts)
            self._desk.show(self.screen)
            self.wear(self.look)
            self._desk.remark(" ".join([ready(facts), *facts.notes, *show_layers(self._desk)]))
            if facts.body or isinstance(plan, TaskPlan):
                self.play()

        def ended() -> None:
            if self.screen and self.screen.remote is remote:
                self.screen = self.plan = self.facts = self._take = None
                self.playing = False
            if self.screen is None or remote in self._retired:
                self.finishing.clear()

        self._desk.end(self._starting)
        work, own = "Starting the simulator (a minute, the first time)", {"ready": take_over, "ended": ended}
        remote = self._starting = self._desk.start(
            work, f"{service}:simulate", plan, self.tuning, handlers={**handlers, **own}
        )

    def call(self, name: str, *arguments: object) -> None:
        """Call a method of a simulation that has a body."""
        if self.screen is None or (self.facts and self.facts.body is None and isinstance(self.plan, StagePlan)):
            raise SinewError("Place a human first." if self.screen else "Spawn a scene first.")
        if self.facts and self.facts.body is None and name not in ("play", "step", "reset", "adopt"):
            raise SinewError("This task has faces and no bodies. To record it, use `sinew play`.")
        self.screen.remote.call(name, *arguments)

    def play(self) -> None:
        self._show("play", True)
        self.playing = True

    def pause(self) -> None:
        if self.playing:
            self.playing = False
            self.call("play", False)

    def step(self) -> None:
        self._show("step")
        self.playing = False

    def reset(self) -> None:
        """Start every instance afresh."""
        self._show("reset")
        self.status = Status(pace=self.status.pace)

    def tune(self, tuning: Tuning) -> None:
        """Change the settings. Those that the body or its policy lacks are refused."""
        if self.facts and self.facts.body and self.facts.speeds:
            (slowest, fastest), name = self.facts.speeds, self.facts.policy
            if not slowest <= tuning.speed <= fastest:
                raise SinewError(f"Speed {tuning.speed:g}: must be from {slowest:g} to {fastest:g} m/s for {name}.")
            tuning.amplitudes(self.facts.body, self.facts.groups)
            self.call("tune", tuning)
        self.tuning = tuning

    def weaken(self, muscle: str, share: float) -> None:
        self.strengths = {name: each for name, each in (self.strengths | {muscle: share}).items() if each != 1}
        self.call("weaken", self.strengths)

    def wear(self, look: Look | None) -> None:
        self.look = look
        if self.screen:
            self.screen.remote.call("wear", look)

    def record(self, name: str) -> None:
        """Begin a take, after finishing any that is under way."""
        path = self._desk.folder.output(name, "a file to record to", TAKE_SUFFIXES)
        self.stop()
        self.call("record")
        self._take = path, time.monotonic()

    def stop(self) -> None:
        """Finish the take, if there is one."""
        if take := self._take:
            self._take, kept = None, self._desk.scratch / uuid.uuid4().hex
            self.finishing[kept] = take[0]
            self.call("stop", kept)

    def tick(self) -> None:
        """Opening a recording takes the view, and pauses the simulation."""
        if not self.on_show:
            self.pause()
        while self._retired and not self.finishing:
            self._desk.end(self._retired.pop())

    def _show(self, name: str, *arguments: object) -> None:
        self.call(name, *arguments)
        assert self.screen is not None
        self._desk.show(self.screen)

    def _retire(self) -> None:
        """Let the last simulation hand over its take before it is ended."""
        self.stop()
        if self.screen:
            remote = self.screen.remote
            remote.handlers |= dict.fromkeys(remote.handlers.keys() - {"kept", "ended"}, lambda *_: None)
            self._retired.append(remote)

    def _describe(self, facts: Facts) -> None:
        self.facts, names = facts, facts.body.muscle_names if facts.body else []
        if facts.tuning:
            self.tuning = facts.tuning
        if self._desk.viewing.muscle not in names:
            self._desk.view(muscle="soleus_r" if "soleus_r" in names and facts.speeds else "")

    def _take_status(self, status: Status) -> None:
        self.status = status

    def _take_plots(self, muscle: Plots | None, gait: str, cycle: Plots) -> None:
        self.muscle, self.gait, self.cycle = muscle or Plots(), gait, cycle

    def _write(self, kept: Path) -> None:
        path = self.finishing.pop(kept)
        if kept.exists():
            name = self._desk.folder.name(path)
            self._desk.start(f"Writing {name}", "writing:write_take", path, name, kept)
