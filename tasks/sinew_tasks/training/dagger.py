"""DAgger (Ross et al. 2011): a policy copies a teacher in the states that the policy itself reaches."""

from collections import deque
from collections.abc import Callable

import torch
from torch import Tensor

STEPS, BATCH, RATE = 120, 512, 2e-3
"""Of the regression in each iteration."""
MEMORY = 200
"""The most environment steps that are kept."""

Regression = tuple[Callable[[Tensor], Tensor], Tensor, Tensor]
"""A model, its inputs (T, K), and the outputs (T, A) that it should give."""


class Dagger:
    """Gathers the actions of a ``teacher``, which sees the environment as it is."""

    def __init__(self, teacher: Callable[[], Tensor] | None) -> None:
        self._teacher = teacher
        self.examples: deque[tuple[Tensor, Tensor]] = deque(maxlen=MEMORY)

    def label(self, observations: Tensor) -> None:
        """Keep these ``observations`` (N, K), with what the teacher would do now."""
        if self._teacher:
            self.examples.append((observations, self._teacher().to(observations.device)))

    def regression(self, policy: Callable[[Tensor], Tensor]) -> Regression:
        """What ``policy`` is to be fitted to."""
        observations, actions = zip(*self.examples, strict=True)
        return policy, torch.cat(observations), torch.cat(actions)


def fit(
    regressions: dict[str, Regression], optimizer: torch.optim.Optimizer, reduce: Callable[[], None] | None = None
) -> dict[str, float]:
    """Lower each mean squared error, and give the last by name. ``reduce`` pools gradients among processes."""
    optimizer.param_groups[0]["lr"], losses = RATE, {}
    for _ in range(STEPS):
        for name, (model, inputs, targets) in regressions.items():
            batch = torch.randint(len(targets), (BATCH,), device=targets.device)
            losses[name] = (model(inputs[batch]) - targets[batch]).square().mean()
        optimizer.zero_grad()
        torch.stack(list(losses.values())).sum().backward()
        if reduce:
            reduce()
        optimizer.step()
    optimizer.zero_grad()
    return {name: loss.item() for name, loss in losses.items()}
