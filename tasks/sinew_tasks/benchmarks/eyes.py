"""The eyes, on targets and scenes that perception was not trained on. The head moves by script: there is no body.

``ratio`` is the rate of one pair of retinas over 100 Hz. Times are CPU seconds on a CPU, and wall seconds on a GPU.
"""

from collections.abc import Callable

import torch

from sinew.vision import trials
from sinew.vision.chair import Chair
from sinew.vision.network import load_network
from sinew.vision.training import UNSEEN, evaluate
from sinew_tasks.benchmarks._timing import timed

_TIMED_STEPS = 200


def _rate(device: str, work: Callable[[], object]) -> float:
    return _TIMED_STEPS / timed(device, lambda: [work() for _ in range(_TIMED_STEPS)])


def _speed(device: str) -> dict:
    """With a ball in the fovea, and eleven other shapes about it."""
    chair = Chair(1, UNSEEN, device, 0.11, 3.0)
    chair.step(chair.home + 3 * chair.forward)
    still = torch.zeros(1, 3, device=device)
    retinas = _rate(device, lambda: chair.caster(chair.poses))
    whole = _rate(device, lambda: chair.eyes.step(chair.skull, still, chair.caster(chair.eyes.poses(chair.skull))))
    return {"ratio": retinas / 100, "retinas_hz": retinas, "retinas_perception_and_muscles_hz": whole}


def _share(truths: torch.Tensor) -> float:
    return float(truths.float().mean())


def _main_sequence(made: dict[str, torch.Tensor]) -> dict:
    ratios = (made["peak_speed"] / trials.human_peak_speed(made["amplitude"]))[made["amplitude"].isfinite()]
    return {
        "saccades_made": _share(made["amplitude"].isfinite()),
        "peak_speed_over_human": [float(ratios.min()), float(ratios.mean()), float(ratios.max())],
    }


def _tasks(device: str, covered: bool) -> dict:
    made, gains = trials.saccades(24, device, covered), trials.pursuit(12, device, covered)
    misses, errors = trials.sway(12, device, covered), trials.shots(32, device, covered)
    return ({} if covered else _main_sequence(made)) | {
        "fixated_within_1_degree": _share(made["miss"] < 1),
        "pursuit_gain_mean": float(gains.mean()),
        "pursuit_gain_least": float(gains.min()),
        "sway_time_within_2_degrees": _share(misses < 2),
        "sway_runs_always_within_2_degrees": _share(misses.amax(0) < 2),
        "sway_median_degrees": float(misses.median()),
        "shots_within_10_cm": {f"{left} s ahead": _share(error < 0.1) for left, error in errors.items()},
        "shots_median_error_m": {f"{left} s ahead": float(error.median()) for left, error in errors.items()},
    }


def run(device: str) -> dict:
    """The figures. ``peak_speed_over_human`` is the least, the mean and the greatest."""
    torch.set_num_threads(1)
    return _speed(device) | {
        "head_motion": "scripted",
        "open": _tasks(device, covered=False),
        "covered": _tasks(device, covered=True),
        "vor_gain_in_the_dark": {f"{hertz} Hz": float(trials.reflex(hertz, device).mean()) for hertz in (0.5, 2, 5)},
        "vergence_worst_error_degrees": float(trials.vergence(6, device).abs().max()),
        "single_glances": evaluate(load_network(), device=device),
    }
