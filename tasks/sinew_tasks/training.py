"""Training a task's policy with rsl-rl, in a folder from which it can always go on."""

import math
import re
import statistics
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sinew.control.policy_file import load_checkpoint, load_policy
from sinew.errors import SinewError
from sinew.files import check_output
from sinew_tasks.launch import Progress, Run, no_progress, open_env, task_cfg, task_spec
from sinew_tasks.overrides import apply_overrides, read_overrides
from sinew_tasks.ranks import Ranks


def checkpoints(folder: Path) -> list[Path]:
    """A run's checkpoints, oldest first."""
    numbered = [path for path in folder.glob("model_*.pt") if re.fullmatch(r"model_\d+", path.stem)]
    return sorted(numbered, key=lambda path: int(path.stem[6:]))


def _merged(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    groups = {name for name, value in second.items() if isinstance(value, dict) and isinstance(first.get(name), dict)}
    return first | second | {name: _merged(first[name], second[name]) for name in groups}


def _asked(run: Run, iterations: int | None) -> dict[str, Any]:
    """The command's options, as overrides."""
    scene = {"num_envs": run.num_envs, "robot": run.body and {"spawn": {"body": run.body}}}
    agent = {"seed": run.seed, "max_iterations": iterations}
    scene, agent = ({name: value for name, value in each.items() if value is not None} for each in (scene, agent))
    return {"env": {"scene": scene}, "agent": agent}


def _configs(task: str, device: str | None, layers: dict[str, dict[str, Any]]) -> tuple[Any, Any]:
    env_cfg = task_cfg(task, device=device)
    from isaaclab_rl.rsl_rl import handle_deprecated_rsl_rl_cfg
    from isaaclab_tasks.utils import load_cfg_from_registry

    agent_cfg: Any = load_cfg_from_registry(task, "rsl_rl_cfg_entry_point")
    for source, settings in layers.items():
        apply_overrides({"env": env_cfg, "agent": agent_cfg}, settings, source)
    Run(num_envs=env_cfg.scene.num_envs, seed=agent_cfg.seed)
    if body := getattr(getattr(getattr(env_cfg.scene, "robot", None), "spawn", None), "body", None):
        from sinew.anatomy.library import load_body

        load_body(body)  # Refused now, a broken asset does not wait for the simulator.
    if agent_cfg.logger != "tensorboard":
        raise SinewError("agent.logger: `sinew train` logs to TensorBoard. For other loggers use `isaaclab train`.")
    if env_cfg.scene.num_envs * agent_cfg.num_steps_per_env < 2 * agent_cfg.algorithm.num_mini_batches:
        raise SinewError("agent.algorithm.num_mini_batches: there are too few instances and steps to fill them.")
    env_cfg.seed, agent_cfg.device = agent_cfg.seed, env_cfg.sim.device
    return env_cfg, handle_deprecated_rsl_rl_cfg(agent_cfg, version("rsl-rl-lib"))


def train(
    task: str,
    run: Run,
    folder: Path | None = None,
    config: Path | None = None,
    iterations: int | None = None,
    minutes: float | None = None,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Train until the run in ``folder`` has had so many ``iterations`` or ``minutes`` in all, and export its policy.

    A new run starts from the weights of ``run.policy``, if there is one. A run that goes on keeps the settings it had,
    except for those given now. Under torchrun every process calls this, and simulates ``num_envs`` instances of its
    own; rank 0 alone writes, and the others return nothing.
    """
    task_spec(task)
    ranks = Ranks.from_environment()
    folder = folder or Path("logs") / task / f"seed_{'default' if run.seed is None else run.seed}"
    check_output(folder / "model_0.pt", (".pt",))
    last = checkpoints(folder)[-1:]
    if run.policy and not last:
        load_policy(run.policy)  # Refused now, a broken file does not wait for the simulator.
    layers = {str(path): (load_checkpoint(path).get("infos") or {}).get("overrides", {}) for path in last}
    layers |= ({str(config): read_overrides(config)} if config else {}) | {"options": _asked(run, iterations)}
    env_cfg, agent_cfg = _configs(task, ranks.device(run.device), layers)
    env_cfg.seed = (env_cfg.seed + ranks.rank) % 2**32
    overrides: dict[str, Any] = {}
    for settings in layers.values():
        overrides = _merged(overrides, settings)
    from isaaclab_rl.rsl_rl import RslRlVecEnvWrapper

    from sinew_tasks.runner import Runner

    device, progress = agent_cfg.device, no_progress if ranks.rank else progress
    with ranks.joined(device), open_env(task, env_cfg) as env, progress(f"Training in {folder}") as report:
        if ranks.rank == 0:
            folder.mkdir(parents=True, exist_ok=True)
        wrapped = RslRlVecEnvWrapper(env, clip_actions=agent_cfg.clip_actions)
        runner = Runner(wrapped, agent_cfg.to_dict(), folder, device, overrides, ranks)
        for path in last:
            runner.resume(path)
        if run.policy and not last:
            runner.start_from(run.policy)
        started_at = runner.history["iterations"]
        if any(each != [started_at] for each in ranks.gather([started_at], device)):
            raise SinewError(f"{folder}: the nodes see different checkpoints. Use a folder that they all share.")
        runner.train(agent_cfg.max_iterations, 60 * minutes if minutes else math.inf, report)
        seeds, digests = zip(*ranks.gather([env_cfg.seed, runner.digest()], device), strict=True)
        if ranks.rank:
            return {}
        lengths, together = runner.logger.lenbuffer, {"seeds": seeds, "weights": [f"{each:014x}" for each in digests]}
        return {
            "folder": folder,
            "resumed_from": started_at,
            "iterations": runner.history["iterations"],
            "minutes": runner.history["seconds"] / 60,
            "cpu_minutes": runner.history["cpu_seconds"] / 60,
            "episode_seconds": statistics.fmean(lengths) * env.step_dt if lengths else None,
            "interrupted": runner.stopped,
            "exported": [] if runner.stopped else runner.export(),
        } | ({"ranks": together} if ranks.size > 1 else {})
