"""How a foot's load is shared among the springs of its sole."""

import torch


def share_load(load: torch.Tensor, heights: torch.Tensor, stiffness: torch.Tensor) -> torch.Tensor:
    """The forces (..., K) of K springs that together bear ``load`` (...), in newtons.

    The ground rises through their ``heights`` (..., K) until they do. Those with no ``stiffness`` (..., K) bear none.
    """
    load = load.clamp(min=0.0)[..., None]
    heights = heights.double() - heights.amin(dim=-1, keepdim=True)
    # With any lowest few in contact the level would be this, and the true one is the least of those.
    lower = (heights[..., None, :] <= heights[..., None]) * stiffness[..., None, :]
    levels = (load + (lower * heights[..., None, :]).sum(dim=-1)) / lower.sum(dim=-1)
    level = levels.nan_to_num(torch.inf).amin(dim=-1, keepdim=True)
    return (stiffness * (level - heights).clamp(min=0.0) * (load > 0)).float()
