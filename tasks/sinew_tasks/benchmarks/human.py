"""One ``human`` against the clock, with all its controllers and on an errand, and the memory that 512 take to step."""

import time
from typing import Any

import torch

from sinew.files import ASSETS
from sinew.threads import cores
from sinew_tasks.benchmarks._random_excitation import randomly_excited
from sinew_tasks.benchmarks._timing import peak_gb, timed
from sinew_tasks.launch import Run
from sinew_tasks.scripting.stage import HumanCfg
from sinew_tasks.scripting.world import open_world
from sinew_tasks.skills.rollout import open_skill, skill_cfg

TASK, SECONDS = "Sinew-Calisthenics-v0", 10.0
ZHOU = 0.03 / 10
"""The simulated seconds of each second of Zhou's (2019) data synthesis."""


def real_time(device: str) -> dict[str, Any]:
    """Time the whole environment step, with physics, muscles, the six controllers and balance."""
    with open_skill(TASK, *skill_cfg(TASK, Run(num_envs=1, seed=0, device=device))) as rollout:
        rollout.run(1.0)
        wall, cpu = time.perf_counter(), time.process_time()
        rollout.run(SECONDS)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        skill, figures = rollout.skill, rollout.figures()
        return {
            "ratio": SECONDS / wall,
            "ratio_by_cpu_time": SECONDS / cpu,
            "ratio_to_zhou": SECONDS / wall / ZHOU,
            "cores": cores(),
            "controllers": len(skill.controller.pools),
            "muscles": len(skill.body.muscles),
            "stayed_up": not skill.fallen().item(),
            "error_degrees": figures["error_degrees"],
        }


def errand(device: str) -> dict[str, float | bool]:
    """Time the README's errand from its first step to its last, with the robot in the scene and the recording on."""
    kitchen = ASSETS / "scenes" / "kitchen.usda"
    with open_world(kitchen, {"human": HumanCfg("human")}, record=True, device=device) as world:
        human = world.humans["human"]
        human.stand()
        world.step(0.1)
        wall, began = time.perf_counter(), world.time
        done = world.wait(human.pick_up("box")) & world.wait(human.put_down((4.0, 2.0, 0.9)))
        done &= world.wait(human.sit("chair"))
        wall, seconds = time.perf_counter() - wall, world.time - began
    return {"ratio": seconds / wall, "simulated_seconds": seconds, "succeeded": bool(done), "cores": cores()}


def memory(device: str, count: int = 512, seconds: float = 0.2) -> dict[str, Any]:
    """``ratio`` is simulated seconds, summed over the instances, per CPU second. Memory is the process's peak."""
    with randomly_excited(["human"], count, device) as scene:
        spent = timed("cpu", lambda: scene.play(seconds))
        scene.check_finite()
        figures = {"ratio": count * seconds / spent, "instances": count, "peak_memory_gb": peak_gb(), "device": device}
        if device != "cpu":
            free, total = torch.cuda.mem_get_info(device)
            figures["device_memory_gb"] = (total - free) / 1e9
    return figures
