"""A walking policy in the form that Isaac Lab's own ``play`` reads."""

import shlex
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch

from sinew.control.policy_file import load_policy
from sinew.errors import SinewError
from sinew.files import atomic_path, check_output
from sinew.motion.gait.recorded import load_gait, save_gait
from sinew_tasks.launch import Figures, Run, task_spec
from sinew_tasks.locomotion.rollout import start_walk
from sinew_tasks.locomotion.runs import CASES
from sinew_tasks.locomotion.selection import PURPOSES, choose

_ANY_SPEED = 0.3
"""In m/s. Every policy accepts it, and the task is only built, never stepped."""


def write_checkpoint(
    task: str, folder: str | Path, policy: str | Path | None = None, body: str | None = None
) -> Figures:
    """Write a policy, by default the shipped one, as an rsl-rl checkpoint with a new optimiser.

    Returns the ``checkpoint`` and the ``command`` that plays it, whose overrides give the task the body, the gaits and
    the controller's settings that the policy was trained with.
    """
    task_spec(task)
    if task not in PURPOSES:
        raise SinewError(f"{task}: no policy ships for it. Run: isaaclab zero_agent --task {task}")
    path = check_output(Path(folder) / "model_0.pt", (".pt",), policy)
    if path.exists():
        raise SinewError(f"{path}: a checkpoint is there already. Name a new folder.")
    if policy and load_policy(policy).metadata.get("action", {}).get("plan"):
        raise SinewError(f"{policy}: the strides of a predicted gait do not fit on a command line. Use `sinew walk`.")
    choice = choose(Run(policy, body, device="cpu", speed=_ANY_SPEED), task)
    stored = load_policy(choice.policy.path)
    metadata = stored.metadata
    actor = {"hidden_dims": metadata["network"]["widths"]}
    actor |= {} if choice.policy.joint_space else {"architecture": metadata.get("architecture", "dual")}

    with start_walk(choice, CASES.get(task, ())[:1]) as walk:
        from isaaclab_rl.rsl_rl import RslRlVecEnvWrapper, create_rsl_rl_runner, handle_deprecated_rsl_rl_cfg
        from isaaclab_tasks.utils import load_cfg_from_registry

        recipe: Any = load_cfg_from_registry(task, "rsl_rl_cfg_entry_point")
        recipe = handle_deprecated_rsl_rl_cfg(recipe, version("rsl-rl-lib"))
        recipe.device = "cpu"
        vars(recipe.actor).update(actor)
        algorithm: Any = create_rsl_rl_runner(RslRlVecEnvWrapper(walk.env), recipe).alg
        algorithm.start_from(choice.policy.path)
        checkpoint = algorithm.save() | {
            "actor_state_dict": stored.weights,
            "sinew": metadata,
            "iter": 0,
            "infos": None,
        }

    action = dict(choice.policy.action)
    for name in action.keys() & {"gait", "run"}:
        gait = path.with_name(f"{name}.json")
        save_gait(load_gait(str(action[name])), gait)
        action[name] = str(gait)
    with atomic_path(path) as scratch:
        torch.save(checkpoint, scratch)

    overrides = {"env.scene.robot.spawn.body": body or "walker", "env.commands.goal.speed": choice.policy.speeds}
    overrides |= {"env.scene.robot.spawn.contact": "all"} if choice.policy.balances else {}
    overrides |= {f"env.actions.cpg.{name}": value for name, value in action.items()}
    overrides |= {f"agent.actor.{name}": value for name, value in actor.items()}
    settings = [f"{key}={value}" for key, value in overrides.items()]
    command = shlex.join(["isaaclab", "play", "--task", task, "--checkpoint", str(path), *settings])
    return {"checkpoint": path, "policy": choice.policy.path, "command": command}
