"""The Scene panel: the running simulation."""

import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.library import load_body
from sinew.control.locomotion.presets import Tuning
from sinew.errors import SinewError
from sinew.graphics.figure import Figure
from sinew.render.playhead import drawable
from sinew.render.usd.recording import RecordingWriter
from sinew_tasks.launch import MAX_INSTANCES
from sinew_tasks.studio.controls import Control, Section, bound, buttons, typed_path
from sinew_tasks.studio.desk import Desk, Job, Sight
from sinew_tasks.studio.trace import Trace

TASKS = ("Sinew-Walk-v0",)
PUSHES = {"forwards": 0.0, "left": 0.5 * np.pi, "backwards": np.pi, "right": -0.5 * np.pi}

_LONGEST_TICK = 0.03
"""Seconds of stepping after which the user's input is read again."""
_MOST_OWED = 0.1
_LONGEST_UNSHOWN = 0.06
"""Simulated seconds for which catching up with the clock comes before showing."""


class Scene:
    """Walking instances, kept to real time where the machine allows.

    Attributes:
        body: The running body, or None.
        time: Simulated seconds since the spawn.
        falls: How many instances have fallen since then.
    """

    def __init__(self, desk: Desk) -> None:
        self._desk, self.task, self.body_name, self.policy, self.count = desk, TASKS[0], "walker", "", 512
        self.impulse, self.push_direction, self.output = 20.0, "forwards", "walk.usd"
        self.body: Body | None = None
        self.tuning, self.groups, self.trace = Tuning(), {}, Trace(0)
        self.playing, self.time, self.falls = False, 0.0, 0
        self._walk: Any = None
        self._writer: RecordingWriter | None = None
        self._simulator, self._owed, self._pace = ExitStack(), 0.0, np.zeros(2)

    def spawn(self) -> None:
        """Replace the simulation with a new one of ``count`` instances. Bad names leave the old one running."""
        body, policy = typed_path(self.body_name, "a body"), self.policy.strip() and typed_path(self.policy, "a policy")
        self._desk.start(self._spawning(body, Path(policy) if policy else None, self.count))

    def _spawning(self, name: str, policy: Path | None, count: int) -> Job:
        yield "Reading the body and the policy."
        body = load_body(name)
        from sinew_tasks.locomotion.policy import load_walk_policy
        from sinew_tasks.locomotion.steering import Steering
        from sinew_tasks.locomotion.walking import WalkSettings, open_walk

        load_walk_policy(policy, body)
        yield "Starting the simulator. The first start compiles kernels, and takes about a minute."
        self.close()
        with ExitStack() as stack:
            settings = WalkSettings(body=name, policy=policy, num_envs=count, device=self._desk.device)
            walk = stack.enter_context(open_walk(settings))
            self._steering = Steering(walk.env, Tuning())
            try:
                self.tune(self.tuning, self._steering)
            except SinewError:
                self.tune(replace(self.tuning, groups={}, muscles={}), self._steering)
            self._figure, self._simulator, self._walk = Figure(walk.body), stack.pop_all(), walk
        self.body, self.groups, self.trace = walk.body, self._steering.groups, Trace(len(body.muscles))
        self._strengths = np.array([muscle.max_isometric_force for muscle in body.muscles])
        self.time, self.falls, self._desk.forms = 0.0, 0, self._desk.forms + 1
        self.reset()
        self.play()
        yield f"Spawned {count} x {body.name}."

    def tune(self, tuning: Tuning, steering: Any = None) -> None:
        """Change the settings of the walk, and of any later one."""
        if steering or self._walk is not None:
            (steering or self._steering).tune(tuning)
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
        angles = walk.drive.legs.now().heading.cpu().numpy() + PUSHES[self.push_direction]
        walk.push(self.impulse * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1))

    def record(self) -> None:
        """Stream every step to ``output`` until :meth:`stop`."""
        walk = self._running()
        writer = RecordingWriter(typed_path(self.output, "a USD file"), walk.body, walk.origins)
        self.stop()
        self._writer, self._desk.message = writer, f"Recording to {writer.path.name}."
        self._append()

    def stop(self) -> None:
        """Finish the recording, if there is one."""
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.close()
            self._desk.message = f"Wrote {writer.path.name}."

    def close(self) -> None:
        """Stop the simulator."""
        with self._simulator:
            self._walk, self.body, self.playing = None, None, False
            self._desk.forms += 1
            self.stop()

    @property
    def behind(self) -> bool:
        """Whether a step is due."""
        return self.playing and self._owed >= self._walk.env.step_dt

    def tick(self, seconds: float) -> None:
        """Let ``seconds`` of the clock pass. Opening a recording takes the view, and pauses the simulation."""
        self.playing = self.playing and self._desk.sight is not None and self._desk.sight.figure is self._figure
        if not self.playing:
            return
        self._owed, before, deadline = (
            min(self._owed + seconds, _MOST_OWED),
            self.time,
            time.monotonic() + _LONGEST_TICK,
        )
        while self.behind and time.monotonic() < deadline:
            self._owed -= self._walk.env.step_dt
            self._step()
        self._pace = self._pace * np.exp(-seconds / 2) + (self.time - before, seconds)
        if self.time > self._shown_at + (_LONGEST_UNSHOWN if self.behind else 0.0):
            self._show()

    def _running(self) -> Any:
        if self._walk is None:
            raise SinewError("Spawn a scene first.")
        return self._walk

    def _step(self) -> None:
        walk, watched = self._walk, min(self._desk.viewing.instance, len(self._walk.origins) - 1)
        # A step that raises leaves the scene paused, so that it is reported once.
        playing, self.playing = self.playing, False
        self._steering.steer()
        fell = walk.step().cpu().numpy()
        self.playing, self.time, self.falls = playing, self.time + walk.env.step_dt, self.falls + int(fell.sum())
        drive, legs = walk.drive, walk.drive.legs.now()
        rows = drive.cpg.output, drive.muscles.activation, legs.ground_force[..., 2]
        output, activation, loads = (row[watched].cpu().numpy() for row in rows)
        speed, landed = float(legs.velocity[watched, 0]), bool(legs.alternated[watched])
        self.trace.add(self.time, output, activation, loads, speed, landed)
        if fell[watched]:
            self.trace.restart()
        self._append()

    def _state(self) -> tuple[Any, Any, Any]:
        muscles = self._walk.drive.muscles
        return self._walk.poses(), muscles.activation.cpu().numpy().copy(), muscles.force.cpu().numpy()

    def _append(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.append(self.time, *self._state())
            self._writer = writer

    def _show(self) -> None:
        self._shown_at = self.time
        poses, activations, forces = self._state()
        levels = np.nan_to_num(activations), np.nan_to_num(forces / self._strengths)
        self._desk.sight = Sight(
            self._figure, drawable(poses, self._figure.body.default_pose), *levels, self._walk.origins
        )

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
            bound(self, "policy", "scene.policy", "Policy (or built in)", "text"),
            bound(self, "count", "scene.count", "Instances", "count", limits=(1, MAX_INSTANCES)),
            buttons("scene.spawn", {"Spawn": self.spawn}),
        ]
        run = [
            buttons(
                "scene.transport", {"Play": self.play, "Pause": self.pause, "Step": self.step, "Reset": self.reset}
            ),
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
