"""Starting a registered task from Python."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym

from sinew.errors import SinewError, closest
from sinew.physx_threads import frugal_physx

MAX_INSTANCES = 65536
MAX_SECONDS = 3600.0

Progress = Callable[[str], AbstractContextManager[Callable[[int, int], None]]]
"""Given a label, shows a bar and yields ``update(done, total)``."""


@contextmanager
def no_progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A :data:`Progress` that shows nothing."""
    yield lambda done, total: None


@dataclass(frozen=True)
class Run:
    """What a user asked of a run. ``None`` leaves a choice to the task."""

    policy: Path | None = None
    body: str | None = None
    num_envs: int | None = None
    seconds: float | None = None
    seed: int | None = None
    device: str | None = None
    settings: tuple[str, ...] = ()
    """Each is ``NAME=VALUE``. Only a runner with ``SETTINGS`` takes them."""

    def __post_init__(self) -> None:
        limits = {"num_envs": (1, MAX_INSTANCES), "seconds": (0.1, MAX_SECONDS), "seed": (0, 2**32 - 1)}
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise SinewError(f"--{name.replace('_', '-')} {value}: must be from {low} to {high}.")


def task_spec(task: str) -> Any:
    """A task's entry in Gymnasium's registry."""
    if task not in gym.registry or "env_cfg_entry_point" not in gym.registry[task].kwargs:
        known = [name for name in gym.registry if name.startswith("Sinew-")]
        raise SinewError(f"{task}: no such task.{closest(task, known)} The tasks are {', '.join(known)}.")
    return gym.registry[task]


def task_cfg(task: str, num_envs: int | None = None, seed: int | None = None, device: str | None = None) -> Any:
    """A task's config, to change and then pass to :func:`open_env`. The device defaults to a GPU if there is one."""
    task_spec(task)
    Run(num_envs=num_envs, seed=seed)
    from sinew.compute import pick_device

    device = pick_device(device)
    from isaaclab_tasks.utils import parse_env_cfg

    cfg: Any = parse_env_cfg(task, device=device, num_envs=num_envs)
    cfg.seed = cfg.seed if seed is None else seed
    return cfg


@contextmanager
def open_env(task: str, cfg: Any) -> Iterator[Any]:
    """Start the simulator, and yield the task's ``ManagerBasedRLEnv``. One can be open at a time."""
    from isaaclab.app import launch_simulation
    from isaaclab.sim import SimulationContext

    refusal = None
    with launch_simulation(cfg, {"device": cfg.sim.device}), ExitStack() as cleanup:
        cleanup.callback(SimulationContext.clear_instance)
        try:
            with frugal_physx() if cfg.sim.device == "cpu" else nullcontext():
                env = gym.make(task, cfg=cfg).unwrapped
            cleanup.callback(env.close)
            yield env
        except (SinewError, OSError) as error:
            # The launcher prints the traceback of whatever passes through it.
            refusal = error
    if refusal:
        raise refusal


def task_runner(task: str, run: Run | None = None) -> Any:
    """The module that plays and evaluates a task.

    It has ``play(task, run, outputs, progress)`` and ``evaluate(task, run, progress)``, which return figures, and
    ``OUTPUT_SUFFIXES``. If it has ``REPORT_SUFFIXES``, ``evaluate`` also takes ``report``, a file to write.
    """
    name = task_spec(task).kwargs.get("sinew_entry_point")
    if name is None:
        raise SinewError(f"{task}: Sinew cannot play this task. Use `isaaclab play`.")
    runner = importlib.import_module(name)
    if run and run.settings and not getattr(runner, "SETTINGS", False):
        raise SinewError(f"--set: {task} has no settings of this kind.")
    return runner
