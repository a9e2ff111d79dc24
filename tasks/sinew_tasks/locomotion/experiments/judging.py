"""Judging policies on starts that no training saw, without their noise."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch

from sinew_tasks.launch import open_env, task_cfg
from sinew_tasks.locomotion.experiments.arms import GOAL
from sinew_tasks.locomotion.mdp.access import drive, legs
from sinew_tasks.locomotion.policy import load_walk_policy
from sinew_tasks.locomotion.runs import UNSEEN_SEED
from sinew_tasks.locomotion.walking import TASK
from sinew_tasks.overrides import apply_overrides

SETTLING = 1.0
"""Speed and cadence leave out this many seconds at the start."""


@contextmanager
def open_trials(body: str, instances: int, device: str | None) -> Iterator[Any]:
    """The task, with rough starts, in which only a fall ends an episode, as in ``sinew eval``."""
    cfg = task_cfg(TASK, instances, UNSEEN_SEED, device)
    apply_overrides(cfg, GOAL, "the experiments")
    cfg.scene.robot.spawn.body = body
    cfg.terminations.time_out = cfg.terminations.stumbled = cfg.events.shove = None
    cfg.terminations.fallen.params = {"lowest": 0.7, "most_lean": 0.7}
    # These would charge a policy with no CPG for the excitation that the CPG gives the others for nothing.
    cfg.rewards.action_size = cfg.rewards.action_change = cfg.rewards.detuning = None
    with open_env(TASK, cfg) as env:
        yield env


@torch.no_grad()
def judge(env: Any, path: Path, phase_mode: str, frequencies: Sequence[float], seconds: float) -> list[dict[str, Any]]:
    """Walk a policy from the starts that every policy gets, with an equal share of them at each frequency multiplier.

    Returns:
        For each multiplier: the mean ``reward`` earned and ``seconds_up`` before any fall, and the share that
        ``stay_up``; the ``speed`` in m/s and the ``cadence`` in steps a minute, which are ``None`` if all fell at
        once; and the ``cpg_cadence`` that was asked for.
    """
    action = drive(env)
    policy = load_walk_policy(path, action.muscles.body)
    for name, value in ({"rhythm_gain": 1.0, "phase_mode": phase_mode} | policy.action).items():
        setattr(action.cfg, name, value)
    action.frequency_scale.view(len(frequencies), -1)[:] = torch.tensor(frequencies)[:, None]
    network, observations = policy.network.to(env.device), env.reset(seed=UNSEEN_SEED)[0]
    up, totals = torch.ones(env.num_envs, dtype=torch.bool, device=env.device), torch.zeros((), device=env.device)
    for step in range(max(round(seconds / env.step_dt), 1)):
        observations, reward, fell, _, _ = env.step(network(observations["policy"]))
        up &= ~fell
        state, settled = legs(env), up * float(step * env.step_dt >= SETTLING)
        gait = [settled, settled * state.velocity[:, 0], settled * state.stepped.sum(dim=1)]
        totals = totals + torch.stack([up.float(), reward.where(up, 0.0), *gait])
        if not up.any():
            break
    means = torch.vstack([totals, up, action.asked_rate]).view(7, len(frequencies), -1).mean(dim=2)
    return [
        {
            "frequency": frequency,
            "reward": reward,
            "seconds_up": steps * env.step_dt,
            "stay_up": stayed,
            "speed": speeds / counted if counted else None,
            "cadence": 60 * landings / (counted * env.step_dt) if counted else None,
            "cpg_cadence": 60 * rate / math.pi,
        }
        for frequency, (steps, reward, counted, speeds, landings, stayed, rate) in zip(
            frequencies, means.T.tolist(), strict=True
        )
    ]
