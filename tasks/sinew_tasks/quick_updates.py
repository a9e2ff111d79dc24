"""Cheaper ways to compute the same gradient steps on a CPU."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import nn


class _Elu(torch.autograd.Function):
    """ELU by ``exp``, which torch computes several times faster than ``expm1``. The two differ by 1e-7 at most."""

    @staticmethod
    def forward(ctx: Any, inputs: torch.Tensor) -> torch.Tensor:
        slope = inputs.clamp(max=0).exp_()
        ctx.save_for_backward(slope)
        return inputs.clamp(min=0).add_(slope - 1)

    @staticmethod
    def backward(ctx: Any, *gradients: torch.Tensor) -> torch.Tensor:
        return gradients[0] * ctx.saved_tensors[0]


@contextmanager
def quick_updates(models: list[nn.Module], optimizers: list[torch.optim.Optimizer]) -> Iterator[None]:
    """Speed up the ELUs of float32 ``models``, and fuse Adam. Export models only outside this block."""
    layers = [layer for model in models for layer in model.modules() if type(layer) is nn.ELU and layer.alpha == 1]
    if all(weight.is_cpu for model in models for weight in model.parameters()):
        for layer in layers:
            layer.forward = _Elu.apply  # type: ignore[method-assign]
    for group in (group for each in optimizers if type(each) is torch.optim.Adam for group in each.param_groups):
        if not group["foreach"] and all(weight.is_cpu for weight in group["params"]):
            group["fused"] = True
    try:
        yield
    finally:
        for layer in layers:
            vars(layer).pop("forward", None)
