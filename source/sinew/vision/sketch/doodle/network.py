"""The pen agent's two-stream network, how it acts, and its file."""

from pathlib import Path
from typing import Any

import torch
from torch import nn

from sinew.control.policy_file import load_policy, save_policy
from sinew.errors import SinewError
from sinew.files import CONFIG
from sinew.vision.sketch.doodle.paper import ACTIONS, GLOBAL_INPUTS, LOCAL_INPUTS, MOVES

SHIPPED = CONFIG / "policies" / "doodle.safetensors"
KIND = "doodle-sdq"


class PenNetwork(nn.Module):
    """Scores the 242 actions. Demonstrations train the scores as logits, and Q-learning as advantages."""

    def __init__(self) -> None:
        super().__init__()
        self.local_stream = nn.Linear(LOCAL_INPUTS, 192)
        self.global_stream = nn.Linear(GLOBAL_INPUTS, 128)
        self.hidden = nn.Linear(192 + 128, 320)
        self.scores = nn.Linear(320, ACTIONS)

    @property
    def device(self) -> str:
        """Where the weights are."""
        return str(self.scores.weight.device)

    def forward(self, seen: torch.Tensor) -> torch.Tensor:
        """(N, 242) scores for (N, inputs) observations. The best action has the highest."""
        streams = [self.local_stream(seen[:, :LOCAL_INPUTS]), self.global_stream(seen[:, LOCAL_INPUTS:])]
        return self.scores(self.hidden(torch.cat(streams, dim=1).relu()).relu())

    @torch.no_grad()
    def act(self, seen: torch.Tensor, stuck: torch.Tensor, generator: torch.Generator) -> torch.Tensor:
        """(N,) the best actions; where the pen is ``stuck`` (N,), a random move with the pen up."""
        random = torch.randint(MOVES, stuck.shape, generator=generator).to(stuck.device)
        return torch.where(stuck, random, self(seen).argmax(1))


def save_network(network: PenNetwork, metadata: dict[str, Any], path: str | Path) -> None:
    """Write the network, with ``metadata`` about its training."""
    save_policy(network.state_dict(), metadata | {"kind": KIND}, path)


def load_network(path: str | Path | None = None, device: str = "cpu") -> PenNetwork:
    """The network in a file that ``sinew sketch-train`` wrote. Default: the shipped one."""
    file, network = load_policy(path or SHIPPED), PenNetwork()
    shapes = {name: weight.shape for name, weight in network.state_dict().items()}
    if file.kind != KIND or shapes != {name: weight.shape for name, weight in file.weights.items()}:
        raise SinewError(f"{path or SHIPPED}: not a pen agent. Make one with `sinew sketch-train`.")
    network.load_state_dict(file.weights)
    return network.to(device)
