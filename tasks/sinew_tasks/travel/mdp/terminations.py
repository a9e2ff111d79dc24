"""What ends an episode. Each term is (N,)."""

from typing import Any

import torch

from sinew_tasks.travel.mdp.access import errors


def fallen(env: Any, lowest: float, most_lean: float) -> torch.Tensor:
    """The pelvis is under the share ``lowest`` of its height, or leans ``most_lean`` (a sine) beyond the taught."""
    off = errors(env)
    low = off.height < (lowest - 1) * off.taught.height[:, 0]
    return (low | (off.lean.norm(dim=1) > most_lean)) & ~off.legs.exploded


def stumbled(env: Any, most_error: float) -> torch.Tensor:
    """The pelvis's velocity is off by ``most_error`` m/s. It spares training the fall that follows."""
    off = errors(env)
    return (off.velocity[:, :2].norm(dim=1) > most_error) & ~off.legs.exploded
