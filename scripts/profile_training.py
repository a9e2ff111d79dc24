"""Split an iteration of `sinew train Sinew-Walk-v0` into CPU seconds of simulating, acting and updating."""

import argparse
import contextlib
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch

from sinew.anatomy.library import load_body
from sinew.control.locomotion.policy import shipped_policy
from sinew_tasks.launch import open_env, task_cfg
from sinew_tasks.locomotion.walk.agents import WalkRunnerCfg
from sinew_tasks.training.learners import DEFAULT, LEARNERS
from sinew_tasks.training.precision import fuse_adam
from sinew_tasks.training.ranks import Ranks
from sinew_tasks.training.session import Session

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--body", default="walker")
parser.add_argument("--iterations", type=int, default=4, help="in float32")
arguments = parser.parse_args()
spent: Counter[str] = Counter()


def timed(part: str, function: Callable, *values: Any) -> Any:
    start = time.process_time()
    result = function(*values)
    spent[part] += time.process_time() - start
    return result


def iterate(env: Any, algorithm: Any, steps: int) -> None:
    with torch.inference_mode():
        seen = env.get_observations()
        for _ in range(steps):
            seen, *outcome = timed("simulate", env.step, timed("act", algorithm.act, seen))
            timed("act", algorithm.process_env_step, seen, *outcome)
        timed("act", algorithm.compute_returns, seen)
    timed("update", algorithm.update)


cfg, learner = task_cfg("Sinew-Walk-v0", seed=1, device="cpu"), LEARNERS[DEFAULT]
cfg.scene.robot.spawn.body = arguments.body
recipe = learner.settle(WalkRunnerCfg(), cfg.scene.num_envs, "cpu", 1)
with contextlib.redirect_stdout(sys.stderr), open_env("Sinew-Walk-v0", cfg) as env:
    runner = learner.runner(env, recipe, Session(Path(), DEFAULT, {}, Ranks(), "cpu"))
    ppo = runner.alg
    runner.start_from(shipped_policy(load_body(arguments.body), "walk"))
    ppo.updates = ppo.cooling // 2
    iterate(runner.env, ppo, recipe.num_steps_per_env)
    fuse_adam(ppo.optimizer)
    turns = ["bfloat16", *["float32"] * arguments.iterations]
    totals = {way: Counter() for way in turns}
    for way in turns:
        spent.clear()
        ppo.use_mixed_precision = way == "bfloat16"
        iterate(runner.env, ppo, recipe.num_steps_per_env)
        totals[way] += spent
for way, parts in totals.items():
    print(f"{way}:", *(f"{part} {total / turns.count(way):.2f} s" for part, total in parts.items()))
