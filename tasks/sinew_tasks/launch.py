"""Starting a registered task from Python."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym

from sinew.compute import pick_device
from sinew.errors import SinewError, closest

MAX_INSTANCES = 65536


def task_spec(task: str) -> Any:
    """A task's entry in Gymnasium's registry."""
    if task not in gym.registry or "env_cfg_entry_point" not in gym.registry[task].kwargs:
        known = [name for name in gym.registry if name.startswith("Sinew-")]
        raise SinewError(f"{task}: no such task.{closest(task, known)} The tasks are {', '.join(known)}.")
    return gym.registry[task]


def task_cfg(task: str, num_envs: int | None = None, seed: int | None = None, device: str | None = None) -> Any:
    """A task's config, to change and then pass to :func:`open_env`. The device defaults to a GPU if there is one."""
    task_spec(task)
    if num_envs is not None and not 1 <= num_envs <= MAX_INSTANCES:
        raise SinewError(f"--num-envs {num_envs}: must be from 1 to {MAX_INSTANCES}.")
    if seed is not None and not 0 <= seed < 2**32:
        raise SinewError(f"--seed {seed}: must be from 0 to {2**32 - 1}.")
    device = pick_device(device)
    from isaaclab_tasks.utils import parse_env_cfg

    cfg: Any = parse_env_cfg(task, device=device, num_envs=num_envs)
    cfg.seed = cfg.seed if seed is None else seed
    return cfg


@contextmanager
def open_env(task: str, cfg: Any) -> Iterator[Any]:
    """Start the simulator, and yield the task's ``ManagerBasedRLEnv``. One can be open at a time."""
    from isaaclab.app import launch_simulation

    with launch_simulation(cfg, {"device": cfg.sim.device}):
        env = gym.make(task, cfg=cfg).unwrapped
        try:
            yield env
        finally:
            env.close()
