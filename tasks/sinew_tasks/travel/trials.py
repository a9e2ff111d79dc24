"""The trials by which the travel policies are judged. Each starts every instance afresh."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

from sinew.anatomy.kinematics import Array
from sinew.anatomy.limbs import SAGITTAL_ROLES
from sinew.motion.gait.comparison import pearson
from sinew.motion.gait.cycles import LIFTED, cycles
from sinew_tasks.locomotion.trace import Trace, finite_mean
from sinew_tasks.travel.mdp.commands import BREAKING
from sinew_tasks.travel.recordings import gait_of
from sinew_tasks.travel.travelling import Travel

SPEEDS, RUNNING, FLYING = (0.4, 3.0), BREAKING, 2.5
"""The speeds tried, in m/s. Above the second figure a gait counts as running, and above the third it must fly."""
WALKING_ERROR, RUNNING_ERROR, STILL = 0.08, 0.15, 0.05
"""In m/s."""
LEAST_FLIGHT = 0.05
"""The share of the time with both feet off the ground that makes a flight phase."""
TURN, TURN_ERROR, TURNING_SPEEDS = 0.6, 0.1, (0.6, 1.4)
PUSH, NEAR = 25.0, 0.3
"""In N s, and in metres."""
LIKENESS = 0.9, 0.8
"""The least correlation with a recorded walk, and with a run, at hip, knee and ankle."""

Go = Callable[..., Trace]
"""Runs for the trial's time, and takes ``lab=True``."""


@dataclass(frozen=True)
class Outcome:
    """Which instances met the trial's figure (N,), its other figures, and the gaits for a report."""

    succeeded: Any
    figures: dict[str, Any]
    sections: dict[str, Trace] = field(default_factory=dict)


def _spread(travel: Travel, span: tuple[float, float]) -> Array:
    """Speeds (N,) evenly over ``span``, as far as the policy was trained."""
    low, high = max(span[0], travel.speeds[0]), min(span[1], travel.speeds[1])
    count = travel.env.num_envs
    return np.linspace(low, high, count) if count > 1 else np.array([(low + high) / 2])


def speeds(travel: Travel, go: Go, seconds: float) -> Outcome:
    """Each instance keeps one speed."""
    asked = _spread(travel, SPEEDS)
    travel.set_goal(asked)
    travel.reset()
    trace = go(lab=True)
    error, running, flying = np.abs(trace.speeds() - asked), asked > RUNNING, asked > FLYING
    flight = ((trace.load < LIFTED).all(axis=2) & trace.counted).sum(axis=0) / trace.counted.sum(axis=0).clip(min=1)
    succeeded = trace.up[-1] & (error <= np.where(running, RUNNING_ERROR, WALKING_ERROR))
    figures = {"upright_fraction": trace.up[-1].mean(), "walking_error": finite_mean(error[~running])}
    if flying.any():
        figures |= {"running_error": finite_mean(error[running]), "flight_fraction": finite_mean(flight[flying])}
    gaits = {"Walking": (asked >= 1.1) & (asked <= 1.5), "Running": flying}
    sections = {name: trace.of(chosen) for name, chosen in gaits.items() if chosen.any()}
    return Outcome(succeeded & (~flying | (flight >= LEAST_FLIGHT)), figures, sections)


def starts_and_stops(travel: Travel, go: Go, seconds: float) -> Outcome:
    """Each stands for a fifth of the time, reaches a speed, and from three fifths on stops and stands again."""
    asked = _spread(travel, (SPEEDS[0], min(SPEEDS[1], 0.25 * seconds * travel.goal.cfg.acceleration)))
    travel.set_goal(0.0)
    travel.reset()
    travel.cue(0.2 * seconds, lambda: travel.set_goal(asked))
    travel.cue(0.6 * seconds, lambda: travel.set_goal(0.0))
    trace = go()
    tenths = np.array_split(trace.speed, 10) if len(trace.speed) >= 10 else [trace.speed] * 10
    reached, rest = np.abs(tenths[5].mean(axis=0) - asked), np.abs(tenths[9].mean(axis=0))
    stepping = trace.stepped[-len(tenths[9]) :].any(axis=(0, 2))
    succeeded = trace.up[-1] & (reached <= RUNNING_ERROR) & (rest <= STILL) & ~stepping
    figures = {"upright_fraction": trace.up[-1].mean(), "speed_at_rest": finite_mean(rest[trace.up[-1]])}
    return Outcome(succeeded, figures)


def turns(travel: Travel, go: Go, seconds: float) -> Outcome:
    """Each keeps turning, left or right by turns. Half are at the full rate, and the rest at less."""
    order = np.arange(travel.env.num_envs)
    asked = TURN * (1 - 2 * (order % 2)) * np.where(order % 4 < 2, 1.0, order * 0.618 % 1)
    travel.set_goal(_spread(travel, TURNING_SPEEDS), asked)
    travel.reset()
    trace = go()
    error = np.abs(trace.turn_rates() - asked)
    figures = {"turn_error": finite_mean(error), "full_turn_error": finite_mean(error[order % 4 < 2])}
    return Outcome(trace.up[-1] & (error <= TURN_ERROR), {"upright_fraction": trace.up[-1].mean()} | figures)


def pushes(travel: Travel, go: Go, seconds: float) -> Outcome:
    """Each walks, and is pushed at the pelvis a quarter of the way through, from a side of its own."""
    sides = torch.rand(travel.env.num_envs) * 2 * math.pi
    travel.set_goal(_spread(travel, TURNING_SPEEDS))
    travel.reset()
    travel.cue(seconds / 4, lambda: travel.push(PUSH * torch.stack([sides.cos(), sides.sin(), 0 * sides], dim=1)))
    trace = go()
    return Outcome(trace.up[-1], {"upright_fraction": trace.up[-1].mean()})


def goals(travel: Travel, go: Go, seconds: float) -> Outcome:
    """Each walks to a point 5 m away, and is measured where it is when the time is up."""
    travel.reset()
    trace = go()
    miss = travel.goal.offset().norm(dim=1).cpu().numpy()
    figures = {"upright_fraction": trace.up[-1].mean(), "miss": finite_mean(miss[trace.up[-1]])}
    return Outcome(trace.up[-1] & (miss <= NEAR), figures)


def lane(travel: Travel, go: Go, place: int) -> Outcome:
    """Each walks along one lane. To succeed it must also keep half of its speed."""
    travel.enter_lane(place)
    trace = go(lab=True)
    moving = trace.speeds() >= travel.goal.asked_speed.cpu().numpy() / 2
    figures = {"upright_fraction": trace.up[-1].mean(), "speed_mean": finite_mean(trace.speeds())}
    return Outcome(trace.up[-1] & moving, figures, {f"Walking on {travel.drive.terrain.lanes[place]}": trace})


def likeness(travel: Travel, go: Go, seconds: float) -> Outcome:
    """Each follows a recording. Its mean cycle is compared with the recording's own angles."""
    travel.reset()
    trace, reference, chosen = go(lab=True), travel.drive.reference, travel.goal.chosen.cpu().numpy()
    places = [reference.legs.places(role)[0] for role in SAGITTAL_ROLES]
    angles = trace.angles[..., places] * np.array(reference.legs.signs)[places]
    recordings, steps = travel.drive.cfg.recordings, np.arange(len(angles), dtype=float)
    recorded = [gait_of(each).curves("angles", [f"{role}_r" for role in SAGITTAL_ROLES], 100) for each in recordings]
    alike = np.full((len(chosen), len(places)), np.nan)
    for instance, which in enumerate(chosen):
        if len(own := cycles(steps, angles[:, instance], trace.strikes(instance, 0) - 0.5)):
            alike[instance] = pearson(own.mean(axis=0), recorded[which])
    least = np.array(LIKENESS)[reference.flight.cpu().numpy().astype(int)[chosen]]
    figures = {f"r_{role.split('_')[0]}": finite_mean(alike[:, place]) for place, role in enumerate(SAGITTAL_ROLES)}
    figures["speed_error"] = finite_mean(np.abs(trace.speeds() - travel.goal.asked_speed.cpu().numpy()))
    sections = {f"Following {name[:60]}": trace.of(chosen == at) for at, name in enumerate(recordings) if at in chosen}
    succeeded = trace.up[-1] & (alike >= least[:, None]).all(axis=1)
    return Outcome(succeeded, {"upright_fraction": trace.up[-1].mean()} | figures, sections)
