"""The processes that torchrun starts to train one policy together."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import torch
import warp as wp

from sinew.compute import pick_device
from sinew.errors import SinewError, first_line

# torch does not declare half of this module's names as exported.
dist: Any = torch.distributed


@dataclass(frozen=True)
class Ranks:
    """This process is number ``rank`` of ``size`` in all, and number ``local`` on its node."""

    rank: int = 0
    local: int = 0
    size: int = 1

    @classmethod
    def from_environment(cls) -> "Ranks":
        """What torchrun says; without it, a process alone."""
        names = ("RANK", "LOCAL_RANK", "WORLD_SIZE")
        if os.environ.get("WORLD_SIZE", "1") == "1":
            return cls()
        values = [os.environ.get(name, "") for name in names]
        if not all(value.isdecimal() for value in values) or int(values[0]) >= int(values[2]):
            given = ", ".join(f"{name}={value}" for name, value in zip(names, values, strict=True))
            raise SinewError(f"{given}: not a place among processes. Start them with torchrun, or unset WORLD_SIZE.")
        return cls(*map(int, values))

    def device(self, requested: str | None) -> str | None:
        """The device to ask for: among several processes, each takes the GPU of its number on the node."""
        if self.size == 1 or requested == "cpu":
            return requested
        if requested not in (None, "cuda"):
            raise SinewError(f"--device {requested}: under torchrun use cpu or cuda. CUDA_VISIBLE_DEVICES picks GPUs.")
        if pick_device(requested) == "cpu":
            return "cpu"
        if self.local >= (count := wp.get_cuda_device_count()):
            raise SinewError(f"--nproc-per-node: each process needs its own GPU, and this node has {count}.")
        return f"cuda:{self.local}"

    @contextmanager
    def joined(self, device: str) -> Iterator[None]:
        """Wait for the other processes, and stay connected to them inside the block."""
        if self.size == 1:
            yield
            return
        if device != "cpu":
            torch.cuda.set_device(device)
            wp.set_device(device)
        try:
            store, _, _ = next(dist.rendezvous("env://", self.rank, self.size))
        except (ValueError, dist.DistError) as error:
            raise SinewError(f"rank {self.rank}: cannot reach the other processes: {first_line(error)}") from None
        # torchrun's store outlives a restart, and still holds the addresses of the processes that died.
        # Each node counts its own restarts, so only on a lone node does that count name the attempt.
        if os.environ.get("LOCAL_WORLD_SIZE") == str(self.size):
            store = dist.PrefixStore(f"attempt_{os.environ.get('TORCHELASTIC_RESTART_COUNT', 0)}", store)
        backend = "gloo" if device == "cpu" else "nccl"
        dist.init_process_group(backend, store=store, rank=self.rank, world_size=self.size)
        try:
            yield
        finally:
            dist.destroy_process_group()

    def gather(self, numbers: Sequence[int], device: str) -> list[list[int]]:
        """Every process's ``numbers``, by rank. All of them must call it."""
        if self.size == 1:
            return [list(numbers)]
        own = torch.tensor(numbers, dtype=torch.int64, device=device)
        everyone = [torch.empty_like(own) for _ in range(self.size)]
        dist.all_gather(everyone, own)
        return [each.tolist() for each in everyone]
