"""The Scene panel: the running simulation."""

from __future__ import annotations

import time
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.library import body_path, open_stage
from sinew.control.locomotion.presets import Tuning, muscle_groups
from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES, check_output
from sinew.graphics.figure import Figure
from sinew.render.playhead import drawable
from sinew.render.usd.recording import RecordingWriter
from sinew_tasks.launch import MAX_INSTANCES, Run
from sinew_tasks.studio.controls import Control, Section, bound, buttons, typed_path
from sinew_tasks.studio.desk import Desk, Job, Sight
from sinew_tasks.studio.trace import Trace

if TYPE_CHECKING:
    from sinew_tasks.locomotion.rollout import Walk
    from sinew_tasks.locomotion.selection import Choice

TASKS = ("That of the policy", "Sinew-Velocity-v0", "Sinew-Walk-v0")
PUSHES = {"forwards": 0.0, "left": 0.5 * np.pi, "backwards": np.pi, "right": -0.5 * np.pi}

_LONGEST_TICK = 0.03
"""Seconds of stepping after which the user's input is read again."""
_MOST_OWED = 0.1
_LONGEST_UNSHOWN = 0.06
"""Simulated seconds for which catching up with the clock comes before showing."""


class Scene:
    """Walking instances, kept to real time where the machine allows.

    Attributes:
        body: The running body, or None; ``choice`` holds its policy.
        time: Simulated seconds since the spawn.
        falls: How many instances have fallen since then.
    """

    def __init__(self, desk: Desk) -> None:
        self._desk, self.task, self.body_name, self.policy, self.count = desk, TASKS[0], "walker", "", 512
        self.impulse, self.push_direction, self.output = 20.0, "forwards", "walk.usd"
        self.body: Body | None = None
        self.tuning, self.groups, self.trace = Tuning(), {}, Trace(0)
        self.playing, self.time, self.falls = False, 0.0, 0
        self._walk: Walk | None = None
        self.choice: Choice | None = None
        self._writer: RecordingWriter | None = None
        self._simulator, self._owed, self._pace = ExitStack(), 0.0, np.zeros(2)

    def spawn(self) -> None:
        """Replace the simulation with a new one of ``count`` instances. Bad names leave the old one running."""
        body, policy = typed_path(self.body_name, "a body"), self.policy.strip() and typed_path(self.policy, "a policy")
        self._desk.start(self._spawning(Run(policy or None, body, self.count, device=self._desk.device), self.task))

    def _spawning(self, run: Run, task: str) -> Job:
        yield "Reading the body and the policy."
        from sinew_tasks.locomotion.rollout import start_walk
        from sinew_tasks.locomotion.selection import choose

        choice, tuning, changes = choose(run, None if task == TASKS[0] else task), self.tuning, ""
        groups = muscle_groups(choice.body)
        try:
            tuning.amplitudes(choice.body, groups)
        except SinewError:
            tuning = replace(tuning, groups={}, muscles={})
            changes = " Amplitudes for another body's muscles are dropped."
        try:
            choice.policy.check_speed(tuning.speed, "speed")
        except SinewError:
            tuning = replace(tuning, speed=choice.speed)
            changes += f" It cannot go at {self.tuning.speed:g} m/s, so the speed is {tuning.speed:g}."
        stage = open_stage(body_path(run.body or "walker"))
        yield "Starting the simulator. The first start compiles kernels, and takes about a minute."
        self.close()
        self._walk = self._simulator.enter_context(start_walk(choice))
        self.choice, self.body, self.groups, self._figure = choice, choice.body, groups, Figure(choice.body)
        self._body_files = [layer.realPath for layer in stage.GetUsedLayers()]
        self._strengths = np.array([muscle.max_isometric_force for muscle in choice.body.muscles])
        self.trace, self.time, self.falls = Trace(len(self._strengths)), 0.0, 0
        self._desk.forms += 1
        self.tune(tuning)
        self.reset()
        self.play()
        yield f"Spawned {run.num_envs} x {choice.body.name}, with {choice.policy.path.stem}.{changes}"

    def tune(self, tuning: Tuning) -> None:
        """Change the settings of the walk, and of any later one. What the body or its policy lacks changes nothing."""
        if self._walk and self.choice:
            notes = self.choice.policy.check_speed(tuning.speed, "Speed")
            self._walk.controller.tune(tuning, self.groups)
            self._walk.set_goal(tuning.speed)
            if tuning.speed != self.tuning.speed:
                self._desk.message = " ".join(notes)
        self.tuning = tuning

    def play(self) -> None:
        self._running()
        self._show()
        self.playing, self._owed = True, 0.0

    def pause(self) -> None:
        if self.playing:
            self._show()
        self.playing = False

    def step(self) -> None:
        """Pause, and move on by one step of the policy."""
        self._running()
        self.pause()
        self._step()
        self._show()

    def reset(self) -> None:
        """Start every instance afresh."""
        self._running().reset()
        self.trace.restart()
        self._show()

    def push(self) -> None:
        """Strike every pelvis with ``impulse`` N s, in ``push_direction`` from the way it faces."""
        walk = self._running()
        angles = walk.controller.legs.heading.cpu().numpy() + PUSHES[self.push_direction]
        walk.push(self.impulse * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1))

    def record(self) -> None:
        """Stream every step to ``output`` until :meth:`stop`."""
        from sinew_tasks.rollout.recorder import Recorder

        path, walk = self._desk.output(self.output, "a USD file"), self._running()
        writer = RecordingWriter(check_output(path, USD_SUFFIXES, *self._body_files), walk.body, walk.origins)
        self.stop()
        self._writer, self._desk.message = writer, f"Recording to {writer.path.name}."
        walk.recorders = [Recorder(walk.simulated, walk.origins, writer=writer)]
        walk.recorders[0].begin()

    def stop(self) -> None:
        """Finish the recording, if there is one."""
        writer, self._writer = self._writer, None
        if writer is not None:
            self._running().recorders = []
            writer.close()
            self._desk.message = f"Wrote {writer.path.name}."

    def close(self) -> None:
        """Stop the simulator."""
        with self._simulator:
            try:
                self.stop()
            finally:
                self._walk, self.choice, self.body, self.playing = None, None, None, False
                self._desk.forms += 1

    @property
    def behind(self) -> bool:
        """Whether a step is due."""
        return self.playing and self._owed >= self._running().dt

    def tick(self, seconds: float) -> None:
        """Let ``seconds`` of the clock pass. Opening a recording takes the view, and pauses the simulation."""
        self.playing = self.playing and self._desk.sight is not None and self._desk.sight.figure is self._figure
        if not self.playing:
            return
        self._owed = min(self._owed + seconds, _MOST_OWED)
        before, deadline = self.time, time.monotonic() + _LONGEST_TICK
        while self.behind and time.monotonic() < deadline:
            self._owed -= self._running().dt
            self._step()
        self._pace = self._pace * np.exp(-seconds / 2) + (self.time - before, seconds)
        if self.time > self._shown_at + (_LONGEST_UNSHOWN if self.behind else 0.0):
            self._show()

    def _running(self) -> Walk:
        if self._walk is None:
            raise SinewError("Spawn a scene first.")
        return self._walk

    def _step(self) -> None:
        walk = self._running()
        controller, watched = walk.controller, min(self._desk.viewing.instance, len(walk.origins) - 1)
        # A step that raises leaves the scene paused, so that it is reported once.
        playing, self.playing = self.playing, False
        walk.steer(self.tuning.speed, np.radians(self.tuning.heading))
        fell, legs = walk.step().cpu().numpy(), controller.legs
        self.playing, self.time, self.falls = playing, self.time + walk.dt, self.falls + int(fell.sum())
        rows = controller.cpg.output, controller.state.muscles.activation, legs.ground_force[..., 2]
        output, activation, loads = (row[watched].cpu().numpy() for row in rows)
        speed, landed = float(legs.velocity[watched, 0]), bool(legs.alternated[watched])
        self.trace.add(self.time, output, activation, loads, speed, landed)
        if fell[watched]:
            self.trace.restart()

    def _show(self) -> None:
        walk, self._shown_at = self._running(), self.time
        muscles, poses = walk.simulated.muscles, drawable(walk.poses(), walk.body.default_pose)
        activations, forces = (np.nan_to_num(each.cpu().numpy()) for each in (muscles.activation, muscles.force))
        self._desk.sight = Sight(self._figure, poses, activations, forces / self._strengths, walk.origins)

    def _status(self) -> str:
        if self._walk is None:
            return "Nothing is spawned."
        pace = f"{self._pace[0] / max(self._pace[1], 1e-6):.2f} x real time" if self.playing else "paused"
        return f"{len(self._walk.origins)} x {self._walk.body.name}, {self.time:.3f} s, {pace}, {self.falls} falls"

    def form(self) -> list[Section]:
        """The panel."""
        spawn = [
            bound(self, "task", "scene.task", "Task", "choice", options=TASKS),
            bound(self, "body_name", "scene.body", "Body (name or USD)", "text"),
            bound(self, "policy", "scene.policy", "Policy (name or file)", "text"),
            bound(self, "count", "scene.count", "Instances", "count", limits=(1, MAX_INSTANCES)),
            buttons("scene.spawn", {"Spawn": self.spawn}),
        ]
        transport = {"Play": self.play, "Pause": self.pause, "Step": self.step, "Reset": self.reset}
        run = [
            buttons("scene.transport", transport),
            Control("scene.status", "", "label", self._status),
            bound(self, "impulse", "scene.impulse", "Push (N s)", "slider", limits=(0.0, 200.0)),
            bound(self, "push_direction", "scene.direction", "Direction", "choice", options=[*PUSHES]),
            buttons("scene.push", {"Push": self.push}),
        ]
        record = [
            bound(self, "output", "scene.output", "Record to", "text"),
            buttons("scene.record", {"Record": self.record, "Stop": self.stop}),
        ]
        return [Section("Spawn", spawn), Section("Run", run), Section("Record", record)]
