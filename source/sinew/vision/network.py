"""The learned part of perception: which photoreceptors see the wanted colour, and which blobs of them are a ball."""

from pathlib import Path

import torch
from torch import nn

from sinew.control.policy_file import load_policy, save_policy
from sinew.errors import SinewError
from sinew.files import CONFIG
from sinew.vision.blobs import FEATURES

SHIPPED = CONFIG / "policies" / "vision.safetensors"
_CELLS = 12


class VisionNetwork(nn.Module):
    """Two small networks. Neither depends on the number of photoreceptors."""

    def __init__(self) -> None:
        super().__init__()
        self.cells = nn.Linear(4, _CELLS)
        self.attention = nn.Sequential(nn.Linear(3, 32), nn.ELU(), nn.Linear(32, 2 * _CELLS + 1))
        self.judge = nn.Sequential(nn.Linear(FEATURES, 48), nn.ELU(), nn.Linear(48, 48), nn.ELU(), nn.Linear(48, 1))

    def attend(self, colors: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """The weights of the colour-opponent cells behind each photoreceptor, when ``colors`` (N, 3) are sought."""
        length = colors.norm(dim=-1)[:, None, None].clamp(min=0.05)
        along = colors[:, :, None] / length
        # The cells read the brightness along the colour and what is left over, so shading moves only one input.
        basis = torch.cat([along, 10 * (torch.eye(3, device=colors.device) - along * along.mT)], -1) / length
        bias, gain, threshold = self.attention(2 * colors - 1)[:, :, None].split(_CELLS, 1)
        return self.cells.weight @ basis.mT, self.cells.bias[:, None] + bias, gain.mT.contiguous(), threshold

    def mark(self, signal: torch.Tensor, attention: tuple[torch.Tensor, ...]) -> torch.Tensor:
        """Logits (N, P) that each of ``signal`` (N, P, 3) comes from a surface of the colour."""
        weight, bias, gain, threshold = attention
        return torch.baddbmm(threshold, gain, torch.baddbmm(bias, weight, signal.mT).relu_())[:, 0]

    def score(self, features: torch.Tensor) -> torch.Tensor:
        """Logits (...) that blobs with these ``features`` (..., FEATURES) are the ball."""
        return self.judge(features)[..., 0]


def save_network(network: VisionNetwork, path: str | Path) -> None:
    """Write a ``.safetensors`` file."""
    save_policy(dict(network.state_dict()), {"network": "vision"}, path)


def load_network(path: str | Path | None = None) -> VisionNetwork:
    """Read what ``sinew vision-train`` wrote. Default: the shipped network."""
    network, weights = VisionNetwork(), load_policy(path or SHIPPED).weights
    try:
        network.load_state_dict(weights)
    except RuntimeError:
        raise SinewError(f"{path or SHIPPED}: not a vision network. Make one with `sinew vision-train`.") from None
    return network.requires_grad_(False)
