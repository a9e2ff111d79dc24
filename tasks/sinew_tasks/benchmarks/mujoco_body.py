"""myo-sim's 416-muscle full body, against MuJoCo."""

from typing import Any

from sinew_tasks.benchmarks._mujoco_race import race


def run(device: str) -> dict[str, Any]:
    """``ratio`` is Sinew's simulated seconds per CPU second over MuJoCo's."""
    return race("myofullbody", 32, device)
