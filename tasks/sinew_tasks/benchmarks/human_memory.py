"""The memory that 512 instances of ``human`` take to step."""

import resource
import time
from typing import Any

import torch

from sinew.errors import SinewError
from sinew_tasks.benchmarks._random_excitation import randomly_excited

INSTANCES = 512
SECONDS = 0.2


def run(device: str) -> dict[str, Any]:
    """``ratio`` is simulated seconds, summed over the instances, per CPU second. Memory is the process's peak."""
    with randomly_excited(["human"], INSTANCES, device) as scene:
        start = time.process_time()
        scene.play(SECONDS)
        spent = time.process_time() - start
        if not torch.isfinite(scene.bodies[0].link_poses()).all():
            raise SinewError("human: the simulation diverged, so its figures mean nothing.")
        figures = {
            "ratio": INSTANCES * SECONDS / spent,
            "instances": INSTANCES,
            "peak_memory_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
            "device": device,
        }
        if device != "cpu":
            free, total = torch.cuda.mem_get_info(device)
            figures["device_memory_gb"] = (total - free) / 1e9
    return figures
