"""One ``human`` with all its controllers, against the clock."""

import time
from typing import Any

from sinew.physx_threads import cores
from sinew_tasks.launch import Run
from sinew_tasks.skills.performing import open_skill, performing_cfg

TASK, SECONDS = "Sinew-Calisthenics-v0", 10.0
ZHOU = 0.03 / 10
"""The simulated seconds of each second of Zhou's (2019) data synthesis."""


def run(device: str) -> dict[str, Any]:
    """Time the whole environment step, with physics, muscles, the six controllers and balance."""
    with open_skill(TASK, *performing_cfg(TASK, Run(num_envs=1, seed=0, device=device))) as performance:
        performance.run(1.0)
        wall, cpu = time.perf_counter(), time.process_time()
        performance.run(SECONDS)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        skill, figures = performance.skill, performance.figures()
        return {
            "ratio": SECONDS / wall,
            "ratio_by_cpu_time": SECONDS / cpu,
            "ratio_to_zhou": SECONDS / wall / ZHOU,
            "cores": cores(),
            "controllers": len(skill.mover.pools),
            "muscles": len(skill.body.muscles),
            "stayed_up": not skill.fallen().item(),
            "error_degrees": figures["error_degrees"],
        }
