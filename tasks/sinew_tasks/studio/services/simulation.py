"""A simulation that keeps to real time where the machine allows, and does as the panels say."""

import pickle
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from sinew.anatomy.body import NO_ROTATION
from sinew.control.locomotion.policy import WALKS, WalkPolicy
from sinew.control.locomotion.presets import RANGES, Tuning, muscle_groups
from sinew.errors import SinewError
from sinew.face.asset import load_face
from sinew.motion.recording import Recording
from sinew.motion.scene.props import SKULL, Face, Ink
from sinew.rotations import rotate
from sinew_tasks.locomotion.lab import Lab
from sinew_tasks.rollout.recorder import Recorder
from sinew_tasks.studio.drawing import Drawing, Viewing
from sinew_tasks.studio.plans import Facts, Look, Status, TaskPlan
from sinew_tasks.studio.remote import Channel
from sinew_tasks.studio.services.show import Show
from sinew_tasks.studio.services.sources import Source, open_task
from sinew_tasks.studio.services.staging import Stager
from sinew_tasks.studio.services.trace import Trace

STEP = 0.025
"""The seconds of the Step button, and between the rows of the trace."""
_LONGEST_TICK, _MOST_OWED, _REPORTING = 0.03, 0.1, 0.12
_SPARING = 2.0
"""While it is behind the clock, stepping gets so many times as long as drawing."""
_FARTHEST = np.radians([50.0, 30.0, 25.0])
"""The yaw, pitch and roll that are asked of a neck at most."""


def speed_range(policy: WalkPolicy) -> tuple[float, float]:
    """The speeds that can be asked of it, in m/s."""
    return (0.0, min(policy.speeds[1], RANGES["speed"][1])) if policy.joint_space else WALKS[1]


class Simulation(Show):
    """Steps a ``source``, and tells ``status``, ``plots`` and, once a take is over, ``kept``."""

    def __init__(self, channel: Channel, source: Source, tuning: Tuning) -> None:
        super().__init__(channel, Stager(source.own_face))
        self.source, self.tuning, self._groups = source, tuning, {}
        self.playing, self.time, self.falls = False, 0.0, 0
        self._clock, self._owed, self._pace, self._report_due = time.monotonic(), 0.0, np.zeros(2), 0.0
        self._every = max(round(STEP / source.rollout.dt), 1)
        self._trace, self._lab = Trace(self._every * source.rollout.dt), None
        self._take: tuple[list[Recorder], list[tuple[float, NDArray, NDArray]]] | None = None
        self._inks: Sequence[Ink] = ()

    def facts(self, notes: Sequence[str] = ()) -> Facts:
        """Describe it, and give up those of the settings that the chosen body or its policy lacks."""
        bodies, walker, notes = [each.whole.body for each in self.source.bodies], self.source.walker, [*notes]
        body, count = bodies[self.source.chosen], self.source.bodies[0].count
        facts = Facts(" and ".join(each.name for each in bodies), count, any(each.skins for each in bodies), body)
        if walker is None:
            return replace(facts, notes=tuple(notes))
        tuning, self._groups, (slowest, fastest) = self.tuning, muscle_groups(body), speed_range(walker[1])
        try:
            tuning.amplitudes(body, self._groups)
        except SinewError:
            tuning = replace(tuning, groups={}, muscles={})
            notes.append("Amplitudes for another body's muscles are dropped.")
        if not slowest <= tuning.speed <= fastest:
            notes.append(f"It cannot go at {tuning.speed:g} m/s, so the speed is {Tuning().speed:g}.")
            tuning = replace(tuning, speed=Tuning().speed)
        self.tune(tuning)
        walking = {"groups": self._groups, "speeds": (slowest, fastest), "policy": walker[1].path.stem}
        return replace(facts, tuning=tuning, notes=tuple(notes), **walking)

    def tune(self, tuning: Tuning) -> None:
        before, self.tuning = self.tuning, tuning
        if walker := self.source.walker:
            walker[0].tune(tuning, self._groups)
            if tuning.speed != before.speed and (notes := walker[1].check_speed(tuning.speed, "Speed")):
                self.channel.tell("message", " ".join(notes))

    def weaken(self, shares: dict[str, float]) -> None:
        self.source.bodies[self.source.chosen].muscles.weaken(shares)

    def adopt(self, policy: str) -> None:
        self.source.adopt(policy)

    def play(self, playing: bool) -> None:
        self.playing, self._clock, self._owed, self._report_due = playing, time.monotonic(), 0.0, 0.0

    def step(self) -> None:
        """Pause, and move on by one step of a policy."""
        self.play(False)
        self._advance()

    def reset(self) -> None:
        self.source.reset()
        self.time, self.falls, self.stale, self._inks, self._report_due = 0.0, 0, True, (), 0.0
        self._trace.restart()

    def push(self, impulse: float, direction: float) -> None:
        """Strike each pelvis with ``impulse`` N s, ``direction`` radians to the left of the way that it faces."""
        body = self.source.bodies[self.source.chosen]
        if body.robot.is_fixed_base:
            raise SinewError(f"{body.rig.body.name} is fixed to the ground, and has no pelvis to push.")
        pelvis = self.source.walker[0].legs.pelvis if self.source.walker else body.rig.links[0]
        turn = body.link_poses()[:, body.links[pelvis], 3:]
        x, y, _ = rotate(turn, turn.new_tensor([1.0, 0.0, 0.0])).unbind(1)
        angle = torch.atan2(y, x) + direction
        body.apply_force(pelvis, impulse / body.physics_dt * torch.stack([angle.cos(), angle.sin(), 0 * x], dim=1))

    def record(self) -> None:
        """Keep every frame until :meth:`stop`."""
        self._take = self.source.recorders(spool=True), []
        self.source.rollout.recorders = self._take[0]
        self._note_look()

    def stop(self, kept: Path) -> None:
        """End the take, and leave it in a scratch file for another process to write."""
        take, self._take, self.source.rollout.recorders = self._take, None, []
        try:
            if take is None or len(take[0][0].times) < 2:
                raise SinewError("Nothing was recorded, since the scene did not run.")
            with kept.open("wb") as file:
                pickle.dump(self._with_looks(self.source.recording(take[0]), take[1]), file, protocol=5)
        except BaseException:
            kept.unlink(missing_ok=True)
            raise
        finally:
            self.channel.tell("kept", kept)

    def view(self, viewing: Viewing) -> None:
        if viewing.instance != self.viewing.instance:
            self._trace.restart()
        super().view(viewing)
        self._report_due = 0.0
        self.wear(self.look)

    def wear(self, look: Look | None) -> None:
        super().wear(look)
        pitch, yaw, roll = np.radians(look.pose) if look else np.zeros(3)
        angles = np.outer(self._wearing(), np.clip([yaw, -pitch, roll], -_FARTHEST, _FARTHEST))
        self.source.turn_heads(angles, self.viewing.everyone)
        self._note_look()

    def drawing(self) -> Drawing:
        return self.stager.draw(self.moment(), self.time, self.viewing, self.look, self.source.chosen)

    def moment(self) -> Recording:
        """The present, as a recording of one frame, with all the ink of this episode."""
        recorders = self.source.recorders(spool=False)
        for each in recorders:
            each.begin()
        now = self.source.recording(recorders)
        self._inks = [_continued(*pair) for pair in zip(self._inks, now.inks, strict=False)] or now.inks
        return replace(now, inks=tuple(self._inks))

    def tick(self) -> float:
        start, dt, before = time.monotonic(), self._every * self.source.rollout.dt, self.time
        seconds, self._clock = start - self._clock, start
        if self.playing:
            self._owed = min(self._owed + seconds, _MOST_OWED)
            while self._owed >= dt and time.monotonic() < start + _LONGEST_TICK:
                self._owed -= dt
                self._advance()
            self._pace = self._pace * np.exp(-seconds / 2) + (self.time - before, seconds)
        if start >= self._report_due:
            self._report()
            self._report_due = start + _REPORTING if self.playing else np.inf
        behind = self.playing and self._owed >= dt
        idle = self.present(_SPARING * behind)
        return min(idle, max(dt - self._owed - (time.monotonic() - start), 0.0)) if self.playing else idle

    def _advance(self) -> None:
        # A step that raises leaves the scene paused, so that it is reported once.
        source, playing, self.playing, self.stale = self.source, self.playing, False, True
        try:
            for _ in range(self._every):
                steps, fell = source.rollout.steps, source.step(self.tuning)
                self.time, self.falls = self.time + source.rollout.dt, self.falls + int(fell.sum())
                if fell[self._instance] or source.rollout.steps <= steps:
                    self._inks = ()
                    self._trace.restart()
        except Exception:
            self.channel.tell("paused")
            raise
        self.playing = playing
        self._trace.add(self._row())

    @property
    def _instance(self) -> int:
        return min(self.viewing.instance, self.source.bodies[0].count - 1)

    def _row(self) -> dict[str, NDArray]:
        body = self.source.bodies[self.source.chosen]
        row = {"activation": body.muscles.activation, "force": body.muscles.force}
        if walker := self.source.walker:
            legs = walker[0].legs
            if self._lab is None or self._lab[0] is not walker[0]:
                self._lab = walker[0], Lab(body.muscles, legs.names, body.rig.body)
            row |= {"CPG output": walker[0].cpg.output, "legs": self._lab[1].curves(legs), "speed": legs.velocity[:, 0]}
        return {name: each[self._instance].cpu().numpy().copy() for name, each in row.items()}

    def _report(self) -> None:
        body, name = self.source.bodies[self.source.chosen].whole.body, self.viewing.muscle
        pace = self._pace[0] / max(self._pace[1], 1e-6)
        self.channel.tell("status", Status(self.time, self.falls, pace, self.source.outcome))
        index = body.muscle_names.index(name) if name in body.muscle_names else None
        muscle = None if index is None else self._trace.muscle(name, index, body.muscles[index].max_isometric_force)
        self.channel.tell("plots", muscle, *self._trace.gait(self._lab[1].channels if self._lab else ()))

    def _wearing(self) -> NDArray[np.bool_]:
        return self.viewing.everyone | (np.arange(self.source.bodies[0].count) == self._instance)

    def _note_look(self) -> None:
        if self._take and (self.look or self._take[1]):
            moment = self._take[0][0].times[-1] if self._take[0][0].times else 0.0
            excitation = self.look.excitation if self.look else 0 * self._take[1][-1][1]
            self._take[1].append((moment, excitation, self._wearing()))

    def _with_looks(
        self, recording: Recording, looks: list[tuple[float, NDArray, NDArray]], number: int = 0
    ) -> Recording:
        """With the Expression panel's face added to that of each who wore it."""
        others = tuple(self._with_looks(each, looks, at) for at, each in enumerate(recording.others, 1))
        if (
            not looks
            or SKULL not in recording.body.bone_index
            or not (self.viewing.everyone or number == self.source.chosen)
        ):
            return replace(recording, others=others)
        grid, muscles = recording.poses.shape[:2], load_face().muscles
        face = recording.face or Face(
            muscles, np.zeros((*grid, len(muscles)), np.float32), np.tile(NO_ROTATION, (*grid, 2, 1))
        )
        times, excitations, wearing = map(np.array, zip(*looks, strict=True))
        held = np.searchsorted(times, recording.times, "right") - 1
        added = np.float32(excitations[held, None] * (held >= 0)[:, None, None]) * wearing[held, :, None]
        return replace(
            recording, face=replace(face, excitations=np.minimum(face.excitations + added, 1)), others=others
        )


def _continued(before: Ink, now: Ink) -> Ink:
    if not (before.down[-1].any() or now.down.any()):
        return before
    return replace(
        now, points=np.concatenate([before.points, now.points]), down=np.concatenate([before.down, now.down])
    )


def simulate(channel: Channel, plan: TaskPlan, tuning: Tuning) -> None:
    """Start a task, tell ``ready`` its facts, and serve it."""
    with open_task(plan, tuning.speed) as (source, notes):
        simulation = Simulation(channel, source, tuning)
        channel.tell("ready", simulation.facts(notes))
        channel.serve(simulation)
