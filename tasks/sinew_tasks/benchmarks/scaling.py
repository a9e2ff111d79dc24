"""How the walking task's time and memory grow from 512 instances to 5,120, each in a process of its own."""

import json
import subprocess
import sys
from typing import Any

COUNTS = (512, 5120)


def _measure(count: int, device: str) -> dict[str, float]:
    command = [sys.executable, "-m", "sinew_tasks.benchmarks._walk_timer", str(count), device]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(next(line for line in printed.splitlines() if line.startswith('{"speed"')))


def run(device: str) -> dict[str, Any]:
    """``ratio`` is the larger run's speed over the smaller's: 1 if time grows as the count does."""
    few, many = (_measure(count, device) for count in COUNTS)
    growth = {"ratio": many["speed"] / few["speed"], "memory_growth": many["memory_gb"] / few["memory_gb"]}
    return growth | {str(COUNTS[0]): few, str(COUNTS[1]): many}
