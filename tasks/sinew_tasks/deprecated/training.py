"""What commit 6c66352 offered to learners. Use ``Student`` and ``fuse_adam``."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch

from sinew.control.policy_file import Metadata
from sinew_tasks.training.precision import fuse_adam


@dataclass(frozen=True)
class Pupil:
    facts: Metadata
    teacher: Callable[[], torch.Tensor] | None = None
    standardise: bool = True

    @property
    def metadata(self) -> Metadata:
        return self.facts


@contextmanager
def quick_updates(models: list[torch.nn.Module], optimizers: list[torch.optim.Optimizer]) -> Iterator[None]:
    for optimizer in optimizers:
        fuse_adam(optimizer)
    yield
