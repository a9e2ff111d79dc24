"""The registered tasks, as things that the studio can step, draw and record."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sinew.control.locomotion.controller import CpgController
from sinew.control.locomotion.joint_space.controller import JointSpaceController
from sinew.control.locomotion.policy import WalkPolicy, load_walk_policy
from sinew.control.locomotion.presets import Tuning
from sinew.errors import SinewError
from sinew.motion.recording import Recording
from sinew_tasks.launch import Figures, task_cfg, task_spec
from sinew_tasks.locomotion.rollout import Walk, start_walk
from sinew_tasks.locomotion.selection import GOAL, IMITATE, TERRAIN, Choice, choose
from sinew_tasks.muscles.runs import MuscleRollout, open_muscle_task
from sinew_tasks.rollout.actor import load_actor
from sinew_tasks.rollout.body import SimulatedBody
from sinew_tasks.rollout.loop import Rollout
from sinew_tasks.rollout.recorder import Recorder
from sinew_tasks.skills.rollout import SkillRollout, open_skill, skill_cfg
from sinew_tasks.studio.plans import WALKS, TaskPlan
from sinew_tasks.studio.remote import Channel

if TYPE_CHECKING:
    from sinew_tasks.skills.mdp.cfgs import SkillCfg

EPISODE = 20.0
"""The seconds after which a walk to a point, or along a lane, begins again."""
_LANE_SPEED = 1.6
"""A lane is long enough for so many m/s."""
_NOT_SETTINGS = (
    "class_type",
    "resampling_time_range",
    "debug_vis",
    "cmd_kind",
    "element_names",
    "asset_name",
    "sensor_name",
)


class Source(ABC):
    """A running simulation of ``bodies``, of which number ``chosen`` is plotted and tuned.

    Attributes:
        outcome: How the last episode or order went, in words.
        own_face: Whether a face in its recordings does more than the studio tells it.
    """

    own_face = True

    def __init__(self, rollout: Rollout, bodies: Sequence[SimulatedBody]) -> None:
        self.rollout, self.bodies, self.chosen, self.outcome = rollout, bodies, 0, ""

    @property
    def walker(self) -> tuple[CpgController, WalkPolicy] | None:
        """What walks the chosen body, if anything does."""
        return None

    @abstractmethod
    def recorders(self, spool: bool) -> list[Recorder]:
        """New ones, which keep what :meth:`recording` needs."""

    @abstractmethod
    def recording(self, recorders: Sequence[Recorder]) -> Recording:
        """What they kept."""

    def step(self, tuning: Tuning) -> NDArray[np.bool_]:
        """Move on by the rollout's ``dt``. Returns which instances began again after a fall, (N,)."""
        return self.rollout.step().cpu().numpy()

    def reset(self) -> None:
        self.rollout.reset()

    def turn_heads(self, angles: NDArray, everyone: bool) -> None:
        """Have the necks hold a yaw, a pitch and a roll (N, 3), in radians, where something controls them so."""
        if self.walker and isinstance(controller := self.walker[0], JointSpaceController):
            controller.turn_head(angles)

    def adopt(self, policy: str) -> None:
        """Go on with another checkpoint of the same training run."""
        raise SinewError(f"{policy}: this scene has no policy to replace.")


class WalkSource(Source):
    """Instances that walk until they fall."""

    def __init__(self, walk: Walk, choice: Choice) -> None:
        super().__init__(walk, [walk.simulated])
        self._walk, self._choice, self._policy = walk, choice, choice.policy

    @property
    def walker(self) -> tuple[CpgController, WalkPolicy]:
        return self._walk.controller, self._policy

    def recorders(self, spool: bool) -> list[Recorder]:
        return [Recorder(self._walk.simulated, self._walk.origins, spool=spool, kinetics=spool)]

    def recording(self, recorders: Sequence[Recorder]) -> Recording:
        return self._walk.recording(recorders[0])

    def step(self, tuning: Tuning) -> NDArray[np.bool_]:
        task = self._choice.task
        if task in (GOAL, TERRAIN) and self._walk.time >= EPISODE * min(_LANE_SPEED / max(tuning.speed, 0.1), 1):
            self._walk.reset()
        if task not in (GOAL, IMITATE):
            self._walk.steer(tuning.speed, np.radians(tuning.heading))
        return super().step(tuning)

    def adopt(self, policy: str) -> None:
        self._policy = load_walk_policy(policy, self._walk.body)
        self._walk.policy = self._policy.network.to(self._walk.env.device)


class EpisodeSource(Source):
    """A skill, or a task of raw excitations. Each episode is judged, and followed by another."""

    def __init__(self, rollout: SkillRollout | MuscleRollout) -> None:
        super().__init__(rollout, [rollout.skill.state if isinstance(rollout, SkillRollout) else rollout.goal.body])
        self._rollout = rollout

    def recorders(self, spool: bool) -> list[Recorder]:
        return [self._rollout.recorder(spool)]

    def recording(self, recorders: Sequence[Recorder]) -> Recording:
        return self._rollout.recording(recorders[0])

    def step(self, tuning: Tuning) -> NDArray[np.bool_]:
        rollout = self._rollout
        if rollout.steps and (rollout.time >= rollout.env.max_episode_length_s - 1e-6 or rollout.finished()):
            self.outcome = _in_words(rollout.figures())
            rollout.reset()
        return super().step(tuning)

    def adopt(self, policy: str) -> None:
        self._rollout.policy = load_actor(policy, self._rollout.env, "this task and body")


def _in_words(figures: Figures) -> str:
    count, share = figures.pop("episodes"), figures.pop("success_rate")
    rest = (f"{name.replace('_', ' ')} {value:.3g}" for name, value in figures.items() if np.isfinite(value))
    return ", ".join([f"Last episode: {round(count * share)} of {count} succeeded", *rest]) + "."


@contextmanager
def open_task(plan: TaskPlan, speed: float) -> Iterator[tuple[Source, list[str]]]:
    """Start a task with a body, and yield it with notes for the user. A walk sets off at ``speed`` m/s if it can."""
    task, run = plan.task, plan.run
    runner = task_spec(task).kwargs["sinew_entry_point"] if task else WALKS
    if runner == WALKS:
        choice = choose(replace(run, seconds=EPISODE), task or None)
        speed = speed if choice.policy.speeds[0] <= speed <= choice.policy.speeds[1] else choice.speed
        with start_walk(replace(choice, speed=_LANE_SPEED if choice.task == TERRAIN else speed)) as walk:
            yield WalkSource(walk, choice), choice.notes
    elif runner == "sinew_tasks.skills.runs":
        with open_skill(task, *skill_cfg(task, run)) as rollout:
            yield EpisodeSource(rollout), [f"Success: {rollout.skill.success}."]
    elif runner == "sinew_tasks.muscles.runs":
        with open_muscle_task(task, run) as muscles:
            yield EpisodeSource(muscles), ["It has no policy, so every action is 0."] * (not run.policy)
    else:
        raise SinewError(f"{task}: the studio cannot show this task. Use `sinew play`.")


def read_settings(channel: Channel) -> None:
    """Tell ``settings``: for each task that has any, their values as they would be typed after ``--set``."""
    settings = {}
    for task, spec in list(gym.registry.items()):
        if spec.kwargs.get("sinew_entry_point", WALKS) != WALKS:
            commands = task_cfg(task, 1, device="cpu").commands
            term: SkillCfg | None = getattr(commands, "skill", getattr(commands, "goal", None))
            values = {each.name: getattr(term, each.name) for each in dataclasses.fields(term)} if term else {}
            settings[task] = {name: _typed(each) for name, each in values.items() if _is_setting(name, each)}
    channel.tell("settings", settings)


def _is_setting(name: str, value: object) -> bool:
    items = value if isinstance(value, tuple | list) and len(value) > 1 else [value]
    return name not in _NOT_SETTINGS and all(isinstance(each, int | float | str | None) for each in items)


def _typed(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_typed, value))
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
