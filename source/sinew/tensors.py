"""Constants as torch tensors."""

import numpy as np
import torch
from numpy.typing import ArrayLike


def floats(values: ArrayLike | list, device: str | torch.device) -> torch.Tensor:
    """A copy of ``values`` in float32 on ``device``."""
    return torch.tensor(np.array(values), dtype=torch.float32, device=device)
