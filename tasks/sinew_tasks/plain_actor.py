"""Running the actor of a stock rsl-rl policy: linear layers with ELUs between them."""

from collections.abc import Callable
from pathlib import Path

import torch

from sinew.control.policy_file import load_policy
from sinew.errors import SinewError

Policy = Callable[[torch.Tensor], torch.Tensor]


def load_actor(path: Path, sizes: tuple[int, int], device: str, what: str) -> Policy:
    """The actor in a file. It must have these ``sizes`` of input and output, to be a policy for ``what``."""
    weights = {name: weight.float().to(device) for name, weight in load_policy(path)[0].items()}
    names = [f"mlp.{at}" for at in range(0, 64, 2) if f"mlp.{at}.weight" in weights]
    layers = [(weights[f"{name}.weight"], weights.get(f"{name}.bias")) for name in names]

    def act(observation: torch.Tensor) -> torch.Tensor:
        for layer in layers[:-1]:
            observation = torch.nn.functional.elu(torch.nn.functional.linear(observation, *layer))
        return torch.nn.functional.linear(observation, *layers[-1])

    try:
        if act(torch.zeros(1, sizes[0], device=device)).shape == (1, sizes[1]):
            return act
    except (IndexError, RuntimeError):
        pass
    raise SinewError(f"{path}: not a policy for {what}.")
