"""The benchmarks' clock: CPU seconds over all threads on a CPU, and wall seconds on a GPU."""

import resource
import time
from collections.abc import Callable

import warp as wp


def timed(device: str, work: Callable[[], object]) -> float:
    """The seconds that ``work`` takes on ``device``."""
    clock = time.process_time if device == "cpu" else time.perf_counter
    start = clock()
    work()
    if device != "cpu":
        wp.synchronize_device(device)
    return clock() - start


def peak_gb() -> float:
    """The most memory that the process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
