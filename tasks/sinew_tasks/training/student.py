"""What the learners need to know of a task whose policy is a ``DualModule``."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import torch

from sinew.control.policy_file import Metadata
from sinew.errors import SinewError


@dataclass(frozen=True)
class Student:
    """A task's recipes name a ``function(env, widths)`` that returns one.

    Args:
        metadata: What to store with the policy. ``metadata["network"]`` holds the arguments of its ``DualModule``.
        teacher: Gives the action (N, A) that DAgger copies, in the state that the environment is in.
        standardise: Whether the networks keep running statistics of the observations, or take them as they come.
    """

    metadata: Metadata
    teacher: Callable[[], torch.Tensor] | None = None
    standardise: bool = True


@contextmanager
def loading(path: Path) -> Iterator[None]:
    """Refuse the policy in ``path`` if its weights do not fit the networks that the block puts them in."""
    try:
        yield
    except (LookupError, TypeError, RuntimeError):
        raise SinewError(f"{path}: its network is not this run's. Give the same widths in --config.") from None
