"""What ``sinew play`` and ``sinew eval`` do with the face task."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
import torch

from sinew.face.outputs import SUFFIXES
from sinew.face.performance import Cue, Performance
from sinew.face.playback import play as play_performance
from sinew.face.units import PAPER_UNITS, unit_matrix
from sinew.tensors import floats
from sinew_tasks.face import terms
from sinew_tasks.launch import Figures, Progress, Run, open_env, task_cfg
from sinew_tasks.rollout.actor import load_actor
from sinew_tasks.rollout.loop import TaskRollout
from sinew_tasks.rollout.play import setting_pairs, unseen
from sinew_tasks.training.overrides import apply_overrides

if TYPE_CHECKING:
    from sinew_tasks.face.actions import FaceAction
    from sinew_tasks.face.commands import ExpressionGoal

OUTPUT_SUFFIXES, SETTINGS = SUFFIXES, True
_SHIPPED, _UNITS = "face_expression", "units"
_SUCCESS = 0.35
"""An episode succeeds if its squared marker error is at most this share of a motionless face's."""


@contextmanager
def open_faces(task: str, run: Run, instances: int) -> Iterator[tuple[TaskRollout, FaceAction, ExpressionGoal]]:
    """With the run's policy or else the shipped one. The policy ``units`` gives each action unit its own muscles."""
    cfg = task_cfg(task, run.num_envs or instances, unseen(run).seed, run.device)
    cfg.actions.muscles.head, cfg.episode_length_s = run.body or "", run.seconds or cfg.episode_length_s
    apply_overrides(cfg.commands.expression, setting_pairs(run.settings, "the goal", "source=clip.mp4"), "--set")
    with open_env(task, cfg) as env:
        action = cast("FaceAction", env.action_manager.get_term("muscles"))
        goal = cast("ExpressionGoal", env.command_manager.get_term("expression"))
        table = floats(unit_matrix(PAPER_UNITS, action.faces.model.muscles), env.device)
        actor = None if str(run.policy) == _UNITS else load_actor(run.policy or _SHIPPED, env, "the face")
        yield TaskRollout(env, actor or (lambda _: goal.command @ table / action.cfg.scale)), action, goal


def _episode(rollout: TaskRollout) -> float:
    """Its seconds, stopping short of the reset that ends it."""
    return (rollout.env.max_episode_length - 1) * rollout.dt


def evaluate(task: str, run: Run, progress: Progress) -> Figures:
    """One episode of unseen goals in each instance."""
    missed, asked = 0, 0
    with open_faces(task, run, 16) as (rollout, _, goal), progress("Evaluating") as update:
        for _ in rollout.loop(_episode(rollout), update):
            missed = missed + terms.marker_errors(rollout.env).square().sum(dim=1)
            asked = asked + goal.markers().square().sum(dim=(1, 2))
    ratios = torch.as_tensor(missed / asked)
    figures = {"success_rate": (ratios <= _SUCCESS).float().mean().item(), "error_ratio": ratios.mean().item()}
    return figures | {"episodes": len(ratios), "policy": run.policy or _SHIPPED}


def play(task: str, run: Run, outputs: list[Path], progress: Progress) -> Figures:
    """Record the first instance's excitations, and draw the face that they make."""
    cues: list[Cue] = []
    with open_faces(task, run, 1) as (rollout, action, goal), progress("Playing") as update:
        for step, _ in enumerate(rollout.loop(_episode(rollout), update)):
            levels = dict(zip(PAPER_UNITS, goal.command[0].tolist(), strict=True))
            cues.append(Cue(step * rollout.dt, np.array(action.processed_actions[0].tolist()), np.zeros(3), levels))
    with progress("Drawing") as update:
        performance = Performance(iter(cues), 1 / rollout.dt, len(cues), PAPER_UNITS)
        return play_performance(performance, action.faces.model, outputs, device=action.faces.device, update=update)
