"""The face task, whose instances are heads with no body."""

import time

import numpy as np

from sinew.control.locomotion.presets import Tuning
from sinew.face.appearance.portrait import globe_turns
from sinew_tasks.face.actions import FaceAction
from sinew_tasks.face.runs import open_faces
from sinew_tasks.rollout.actor import load_actor
from sinew_tasks.rollout.loop import TaskRollout
from sinew_tasks.studio.drawing import Drawing
from sinew_tasks.studio.plans import Facts, Status, TaskPlan
from sinew_tasks.studio.remote import Channel
from sinew_tasks.studio.services.heads import HeadModels, Worn
from sinew_tasks.studio.services.player import PORTRAIT, UPRIGHT
from sinew_tasks.studio.services.show import Show
from sinew_tasks.studio.services.staging import Stager

MOST_SHOWN, SPACING = 8, 0.45
"""So many heads from the chosen one on stand in a row, so many metres apart."""


class Faces(Show):
    """Steps the task no faster than real time."""

    def __init__(self, channel: Channel, rollout: TaskRollout, action: FaceAction) -> None:
        super().__init__(channel, Stager())
        self._rollout, self._faces, self._playing, self._heads, self._pace = rollout, action.faces, False, None, 1.0

    def play(self, playing: bool) -> None:
        self._playing = playing

    def step(self) -> None:
        self._playing = False
        self._advance()

    def reset(self) -> None:
        self._rollout.reset()
        self._report()

    def adopt(self, policy: str) -> None:
        self._rollout.policy = load_actor(policy, self._rollout.env, "the face")

    def tick(self) -> float:
        start, dt = time.monotonic(), self._rollout.dt
        if not self._playing:
            return self.present(0.0)
        self._advance()
        self.present(1.0)
        self._pace += 0.1 * (dt / max(time.monotonic() - start, dt) - self._pace)
        return max(start + dt - time.monotonic(), 0.0)

    def drawing(self) -> Drawing:
        self._heads = self._heads or HeadModels(self._faces.model, 1.0, self.viewing.plain, whole=True)
        states = [self._faces.state(each) for each in range(self._faces.count)[self.viewing.instance :][:MOST_SHOWN]]
        frames = np.tile(UPRIGHT, (len(states), 1, 1))
        frames[:, 1, 3] = SPACING * np.arange(len(states))
        turns = np.reshape([globe_turns(each.joints) for each in states], (-1, 2, 3, 3))
        worn = [Worn(each.points, each.jaw, np.array([at])) for at, each in enumerate(states)]
        models = self._heads.models(worn, frames, turns)
        return Drawing(self._rollout.time, np.zeros(3), PORTRAIT, False, models)

    def _advance(self) -> None:
        self._rollout.step()
        self._report()

    def _report(self) -> None:
        self.stale = True
        self.channel.tell("status", Status(self._rollout.time, 0, self._pace))


def simulate(channel: Channel, plan: TaskPlan, _: Tuning) -> None:
    """Start the task, tell ``ready`` its facts, and serve it."""
    with open_faces(plan.task, plan.run, 1) as (rollout, action, _goal):
        channel.tell("ready", Facts("face", action.faces.count, True))
        channel.serve(Faces(channel, rollout, action))
