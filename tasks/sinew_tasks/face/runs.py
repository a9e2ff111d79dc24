"""What ``sinew play`` and ``sinew eval`` do with the face task."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch

from sinew.face.outputs import SUFFIXES
from sinew.face.performance import Cue, Performance
from sinew.face.playback import play as play_performance
from sinew.face.units import PAPER_UNITS, unit_matrix
from sinew_tasks.face.mdp import terms
from sinew_tasks.launch import Run, open_env, task_cfg
from sinew_tasks.plain_actor import Policy, load_actor

OUTPUT_SUFFIXES = SUFFIXES
_SUCCESS = 0.35
"""An episode succeeds if its squared marker error is at most this share of a motionless face's."""
_UNSEEN_SEED = 1_000_003


def _config(task: str, run: Run, instances: int) -> Any:
    cfg = task_cfg(task, run.num_envs or instances, _UNSEEN_SEED if run.seed is None else run.seed, run.device)
    cfg.actions.muscles.head = run.body or ""
    cfg.episode_length_s = run.seconds or cfg.episode_length_s
    return cfg


def _policy(env: Any, path: Path | None) -> Policy:
    """A trained actor, or without one the table that gives each action unit its own muscles."""
    action = env.action_manager.get_term("muscles")
    if path is None:
        table = torch.tensor(
            unit_matrix(PAPER_UNITS, action.faces.model.muscles), dtype=torch.float32, device=env.device
        )
        return lambda observation: terms.goal(env) @ table / action.cfg.scale
    sizes = env.observation_manager.group_obs_dim["policy"][0], action.action_dim
    return load_actor(path, sizes, env.device, "the face")


def _episode(env: Any, policy: Policy, update: Callable[[int, int], None]) -> Iterator[int]:
    """Step through one episode, stopping short of the reset that ends it."""
    observation, steps = env.reset()[0], max(env.max_episode_length - 1, 1)
    for step in range(steps):
        observation = env.step(policy(observation["policy"]))[0]
        update(step + 1, steps)
        yield step


def evaluate(task: str, run: Run, progress: Any) -> dict:
    """One episode of unseen goals in each instance."""
    with open_env(task, _config(task, run, 16)) as env, progress("Evaluating") as update:
        goal, missed, asked = env.command_manager.get_term("expression"), 0, 0
        for _ in _episode(env, _policy(env, run.policy), update):
            missed = missed + terms.marker_errors(env).square().sum(dim=1)
            asked = asked + goal.markers().square().sum(dim=(1, 2))
        ratios = torch.as_tensor(missed / asked)
    figures = {"success_rate": (ratios <= _SUCCESS).float().mean().item(), "error_ratio": ratios.mean().item()}
    return figures | {"episodes": len(ratios), "policy": run.policy or "none: each unit excites its own muscles"}


def play(task: str, run: Run, outputs: list[Path], progress: Any) -> dict:
    """Record the first instance's excitations, and draw the face that they make."""
    with open_env(task, _config(task, run, 1)) as env, progress("Playing") as update:
        action, cues, rate = env.action_manager.get_term("muscles"), [], 1 / env.step_dt
        for step in _episode(env, _policy(env, run.policy), update):
            levels = dict(zip(PAPER_UNITS, terms.goal(env)[0].tolist(), strict=True))
            cues.append(Cue(step / rate, np.array(action.processed_actions[0].tolist()), np.zeros(3), levels))
        model, device = action.faces.model, action.faces.device
    with progress("Drawing") as update:
        performance = Performance(iter(cues), rate, len(cues), PAPER_UNITS)
        return play_performance(performance, model, outputs, device=device, update=update)
