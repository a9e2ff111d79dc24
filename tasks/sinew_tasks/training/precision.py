"""The arithmetic that pays on this hardware."""

import torch


def has_bfloat16(device: str) -> bool:
    """Whether ``device`` multiplies bfloat16 natively. Where torch emulates it, float32 is many times faster."""
    if torch.device(device).type == "cuda":
        return torch.cuda.get_device_capability(device)[0] >= 8
    return torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported()


def fuse_adam(optimizer: torch.optim.Optimizer) -> None:
    """If it is Adam on a CPU, have it update all weights in one kernel."""
    for group in optimizer.param_groups if type(optimizer) is torch.optim.Adam else ():
        if not group["foreach"] and all(weight.is_cpu for weight in group["params"]):
            group["fused"] = True
