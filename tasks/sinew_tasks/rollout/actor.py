"""Running the actor of a stock rsl-rl policy: linear layers with ELUs between them."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

import torch

from sinew.control.policy_file import load_policy
from sinew.errors import SinewError
from sinew_tasks.rollout.loop import Policy

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv


def load_actor(path: str | Path, env: "ManagerBasedRLEnv", what: str) -> Policy:
    """The actor in a file. It must fit the observations and actions of ``env``, to be a policy for ``what``."""
    device, shape = env.device, cast(tuple[int, ...], env.observation_manager.group_obs_dim["policy"])
    weights = {name: weight.float().to(device) for name, weight in load_policy(path).weights.items()}
    names = [f"mlp.{at}" for at in range(0, 64, 2) if f"mlp.{at}.weight" in weights]
    layers = [(weights[f"{name}.weight"], weights.get(f"{name}.bias")) for name in names]

    def act(observation: torch.Tensor) -> torch.Tensor:
        for layer in layers[:-1]:
            observation = torch.nn.functional.elu(torch.nn.functional.linear(observation, *layer))
        return torch.nn.functional.linear(observation, *layers[-1])

    try:
        if act(torch.zeros(1, *shape, device=device)).shape == (1, env.action_manager.total_action_dim):
            return act
    except (IndexError, RuntimeError):
        pass
    raise SinewError(f"{path}: not a policy for {what}.")
