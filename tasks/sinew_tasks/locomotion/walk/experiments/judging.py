"""Judging policies on starts that no training saw, without their noise."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import torch

from sinew.control.locomotion.policy import load_walk_policy
from sinew_tasks.launch import Figures, open_env, task_cfg
from sinew_tasks.locomotion.rollout import Walk
from sinew_tasks.locomotion.selection import WALK
from sinew_tasks.locomotion.walk.experiments.arms import GOAL
from sinew_tasks.rollout.play import UNSEEN_SEED
from sinew_tasks.training.overrides import apply_overrides

SETTLING = 1.0
"""Speed and cadence leave out this many seconds at the start."""


@contextmanager
def open_trials(body: str, instances: int, device: str | None) -> Iterator[Walk]:
    """The task, with rough starts, in which only a fall ends an episode, as in ``sinew eval``."""
    cfg = task_cfg(WALK, instances, UNSEEN_SEED, device)
    apply_overrides(cfg, GOAL, "the experiments")
    cfg.scene.robot.spawn.body = body
    cfg.only_falls()
    # These would charge a policy with no CPG for the excitation that the CPG gives the others for nothing.
    cfg.rewards.action_size = cfg.rewards.action_change = cfg.rewards.detuning = None
    with open_env(WALK, cfg) as env:
        yield Walk(env, None)


def judge(walk: Walk, path: Path, phase_mode: str, frequencies: Sequence[float], seconds: float) -> list[Figures]:
    """Walk a policy from the starts that every policy gets, with an equal share of them at each frequency multiplier.

    Returns:
        For each multiplier: the mean ``reward`` earned and ``seconds_up`` before any fall, and the share that
        ``stay_up``; the ``speed`` in m/s and the ``cadence`` in steps a minute, which are ``None`` if all fell at
        once; and the ``cpg_cadence`` that was asked for.
    """
    controller, env, policy = walk.controller, walk.env, load_walk_policy(path, walk.body)
    vars(controller.cfg).update({"rhythm_gain": 1.0, "phase_mode": phase_mode} | policy.action)
    controller.frequency_scale.view(len(frequencies), -1)[:] = torch.tensor(frequencies)[:, None]
    walk.policy = policy.network.to(env.device)
    walk.reset(UNSEEN_SEED)
    up, totals = torch.ones(env.num_envs, dtype=torch.bool, device=env.device), torch.zeros((), device=env.device)
    for step, fell in enumerate(walk.loop(seconds)):
        up &= ~fell
        state, settled, reward = controller.legs, up * float(step * env.step_dt >= SETTLING), env.reward_buf
        gait = [settled, settled * state.velocity[:, 0], settled * state.stepped.sum(dim=1)]
        totals = totals + torch.stack([up.float(), reward.where(up, 0.0), *gait])
        if not up.any():
            break
    means = torch.vstack([totals, up, controller.rate]).view(7, len(frequencies), -1).mean(dim=2)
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
