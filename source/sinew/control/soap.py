"""SOAP (Vyas et al. 2024): Adam in the eigenvectors of each layer's gradients."""

from collections.abc import Iterable
from typing import Any

import torch

REFRESH = 20
"""The steps between two updates of the eigenvectors."""


class Soap(torch.optim.Optimizer):
    """Unlike Adam, it is not slowed by inputs that are correlated, as a body's senses are."""

    def __init__(self, parameters: Iterable[Any], lr: float, betas: tuple[float, float] = (0.9, 0.99)) -> None:
        super().__init__(parameters, {"lr": lr, "betas": betas})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is not None:
                    weight -= group["lr"] * self._direction(weight.grad, self.state[weight], *group["betas"])

    def _direction(self, slope: torch.Tensor, state: dict[str, Any], first: float, second: float) -> torch.Tensor:
        matrix = slope.dim() == 2
        if not state:
            state |= {"steps": 0, "mean": torch.zeros_like(slope), "square": torch.zeros_like(slope)}
            for side, size in zip(("rows", "columns"), slope.shape if matrix else (), strict=False):
                state |= {side: slope.new_zeros(size, size), f"{side}_axes": torch.eye(size, device=slope.device)}
        state["steps"] += 1
        mean = state["mean"].lerp_(slope, 1 - first) / (1 - first ** state["steps"])
        if matrix:
            state["rows"].addmm_(slope, slope.T, beta=second)
            state["columns"].addmm_(slope.T, slope, beta=second)
            if state["steps"] % REFRESH == 0:
                self._refresh(state)
            slope, mean = (state["rows_axes"].T @ each @ state["columns_axes"] for each in (slope, mean))
        square = state["square"].lerp_(slope.square(), 1 - second) / (1 - second ** state["steps"])
        direction = mean / (square.sqrt() + 1e-8)
        return state["rows_axes"] @ direction @ state["columns_axes"].T if matrix else direction

    @staticmethod
    def _refresh(state: dict[str, Any]) -> None:
        """Turn to the new eigenvectors, and carry the mean squares over to them."""
        turns = []
        for side in ("rows", "columns"):
            spread = state[side] / (state[side].trace() + 1e-30)
            axes = torch.linalg.eigh(spread + 1e-6 * torch.eye(len(spread), device=spread.device))[1]
            turns.append((axes.T @ state[f"{side}_axes"]).square())
            state[f"{side}_axes"] = axes
        state["square"] = turns[0] @ state["square"] @ turns[1].T
