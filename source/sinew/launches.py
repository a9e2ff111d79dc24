"""Warp kernels that run again and again on the same memory, recorded once and replayed as one graph."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

import warp as wp

INLINED = {
    "enable_backward": False,
    "cpu_compiler_flags": "-march=native -default-function-attr function-inline-cost=0",
}
"""Options for a module whose functions take large structs, which a CPU copies at each call that is not inlined."""
RECORDING = threading.RLock()
"""Warp records the launches of every thread into a graph, so any other thread holds this while it launches kernels."""


class Launches:
    """Kernels to run in order on ``device``. On a GPU the replay is a CUDA graph, and on a CPU Warp's like of one.

    Arguments are fixed when a kernel is added, so whatever changes between runs must lie in an array, and be written
    in place.
    """

    def __init__(self, device: str) -> None:
        self.device = device
        self._jobs: list[Callable[[], object]] = []
        self._graph: wp.Graph | None = None
        self._warm = False

    def add(self, kernel: wp.Kernel, dim: int | Sequence[int], inputs: Sequence[object]) -> Self:
        """Append a kernel, with the arguments of ``wp.launch``."""
        return self.call(lambda: wp.launch(kernel, dim, inputs, device=self.device))

    def copy(self, target: wp.array, source: wp.array) -> Self:
        """Append a copy between two arrays."""
        return self.call(partial(wp.copy, target, source))

    def call(self, job: Callable[[], object]) -> Self:
        """Append a function that does nothing but launch kernels, the same ones every time."""
        self._jobs.append(job)
        self._graph, self._warm = None, False
        return self

    def extend(self, other: "Launches") -> Self:
        """Append what ``other`` has now."""
        for job in other._jobs:
            self.call(job)
        return self

    def run(self) -> None:
        """Run them all. The first run loads the kernels, which a capture must not do, and the second records them."""
        if self._graph is None:
            if not (self._warm and self._jobs) or wp.get_device(self.device).is_capturing:
                self._warm = True
                return self._launch()
            with RECORDING, wp.ScopedCapture(self.device, force_module_load=False) as capture:
                self._launch()
            self._graph = capture.graph
        wp.capture_launch(self._graph)  # pyright: ignore[reportArgumentType]

    def _launch(self) -> None:
        for job in self._jobs:
            job()
