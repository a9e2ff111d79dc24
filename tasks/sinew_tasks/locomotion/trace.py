"""Running a walk for a while, and the figures of its gait."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch

from sinew.anatomy.kinematics import Array
from sinew.motion.gait.cycles import LIFTED, cycles
from sinew.motion.recording import Recording
from sinew.rotations import about_vertical
from sinew_tasks.launch import Report
from sinew_tasks.locomotion.lab import Lab
from sinew_tasks.locomotion.rollout import Walk
from sinew_tasks.rollout.recorder import Recorder

SETTLING = 2.0
"""Figures leave out this many seconds at the start, or the first quarter of a shorter run."""
STANDING = 0.1
"""Below this mean speed, in m/s, there is no cost of transport."""


@dataclass(frozen=True)
class Trace:
    """T steps of N instances. Sides are right, left.

    Args:
        step: Seconds.
        names: The L coordinates in ``angles``.
        up: Whether the instance has yet to fall, (T, N).
        speed: The pelvis's, along the goal's direction, in m/s, (T, N).
        stepped: Whether each foot came down from a swing, (T, N, 2); ``alternated`` (T, N), after the other.
        load: The vertical ground force in body weights, (T, N, 2); ``peak`` is its most in any physics step.
        slip: The speed of each sole over the ground, in m/s, (T, N, 2).
        angles: Radians, (T, N, L).
        heading: The pelvis's angle about the vertical, in radians, (T, N).
        feet: Each ankle's x and y in the world, in metres, (T, N, 2, 2).
        power: From the lab: the gross metabolic rate, in W/kg, (T, N).
        curves: From the lab: each leg's K ``channels``, (T, N, 2, K). See :meth:`Lab.curves`.
    """

    step: float
    names: list[str]
    up: np.ndarray
    speed: Array
    stepped: np.ndarray
    alternated: np.ndarray
    load: Array
    peak: Array
    slip: Array
    angles: Array
    heading: Any = None
    feet: Any = None
    power: Any = None
    curves: Any = None
    channels: tuple[str, ...] = ()

    def of(self, instances: np.ndarray | torch.Tensor | list[int]) -> "Trace":
        """The trace of some instances, given as a mask (N,) or as indices, in NumPy or torch."""
        chosen = np.atleast_1d(instances.cpu().numpy() if isinstance(instances, torch.Tensor) else instances)
        arrays = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return replace(self, **{name: each[:, chosen] for name, each in arrays.items() if isinstance(each, np.ndarray)})

    @cached_property
    def counted(self) -> np.ndarray:
        """The steps that figures are taken over: after settling and before any fall, (T, N)."""
        start = min(round(SETTLING / self.step), len(self.up) // 4)
        return self.up & (np.arange(len(self.up)) >= start)[:, None]

    def speeds(self) -> Array:
        """Each instance's mean speed, or NaN if it fell at once, (N,)."""
        return _ratio((self.speed * self.counted).sum(axis=0), self.counted.sum(axis=0))

    def turn_rates(self) -> Array:
        """Each instance's mean rate of turning left, in rad/s, or NaN if it fell at once, (N,)."""
        turns = (np.diff(self.heading, axis=0) + np.pi) % (2 * np.pi) - np.pi
        return _ratio(np.where(self.counted[1:], turns, 0.0).sum(axis=0), self.counted[1:].sum(axis=0) * self.step)

    def steps(self) -> tuple[Array, Array]:
        """Each instance's mean right and left step: its length (m) and its duration (s), or NaN, each (N, 2).

        A step runs from the other foot's landing to this one's, along the line of the stride that it completes.
        """
        totals = [np.zeros(self.stepped.shape[1:]) for _ in range(3)]
        instance, time, side = np.nonzero((self.stepped & self.counted[..., None]).swapaxes(0, 1))
        places = self.feet[time, instance, side]
        whole = (instance[2:] == instance[:-2]) & (side[2:] != side[1:-1]) & (side[2:] == side[:-2])
        step, stride = places[2:] - places[1:-1], places[2:] - places[:-2]
        length = (step * stride).sum(axis=1) / np.maximum(np.linalg.norm(stride, axis=1), 1e-6)
        for total, amount in zip(totals, (length, np.diff(time)[1:] * self.step, np.ones(len(length))), strict=True):
            np.add.at(total, (instance[2:][whole], side[2:][whole]), amount[whole])
        return _ratio(totals[0], totals[2]), _ratio(totals[1], totals[2])

    def strikes(self, instance: int, side: int) -> np.ndarray:
        """The counted steps at which a foot landed."""
        return np.flatnonzero(self.stepped[:, instance, side] & self.counted[:, instance])

    def lab_cycles(self, instance: int, side: int) -> Array:
        """One leg's ``channels`` from each of its landings to the next, (cycles, 100, K)."""
        values = self.curves[:, instance, side].astype(float)
        return cycles(np.arange(len(values), dtype=float), values, self.strikes(instance, side) - 0.5)

    def figures(self) -> dict[str, float]:
        """The gait in numbers; NaN for what did not happen. See docs/walking.md and docs/gait-report.md."""
        counted, peaks = self.counted, [np.zeros(0)]
        for instance, side in np.ndindex(counted.shape[1], 2):
            if len(strikes := self.strikes(instance, side)) > 1:
                peaks.append(np.maximum.reduceat(self.peak[:, instance, side], strikes)[:-1])
        landings = (self.stepped.any(axis=2) & counted).T
        gaps = np.concatenate([[], *(np.diff(np.flatnonzero(each)) for each in landings)]) * self.step
        peak, load = np.concatenate(peaks), self.load * counted[..., None]
        down = self.load[counted] > LIFTED
        figures = {
            "upright_fraction": finite_mean(self.up[-1]),
            "speed_mean": _ratio(self.speed[counted].sum(), counted.sum()),
            "cadence": 60 / gaps.mean() if len(gaps) else 0.0,
            "alternation": _ratio(self.alternated[counted].sum(), self.stepped[counted].sum()),
            "foot_slip": _ratio((self.slip * load).sum(), load.sum()),
            "peak_ground_force": _ratio(peak.sum(), len(peak)),
            "duty_factor": finite_mean(down),
            "flight_fraction": finite_mean(~down.any(axis=1)),
        }
        if self.heading is not None:
            figures["turn_rate"] = finite_mean(self.turn_rates())
        if self.feet is not None:
            lengths, durations = self.steps()
            figures["step_length"] = finite_mean(lengths)
            figures["symmetry"], figures["time_symmetry"] = _symmetry(lengths), _symmetry(durations)
        if self.power is not None:
            speed = figures["speed_mean"]
            figures["metabolic_rate"] = rate = finite_mean(self.power[counted])
            figures["cost_of_transport"] = rate / speed if speed > STANDING else np.nan
        return figures


def finite_mean(values: np.ndarray) -> float:
    """The mean of the finite values, or NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(finite.mean(dtype=float)) if finite.size else np.nan


def _symmetry(sides: Array) -> float:
    """The lesser of each pair (N, 2) over the greater, averaged afterwards so that opposite limps do not cancel."""
    return finite_mean(_ratio(sides.min(axis=1).clip(min=0), sides.max(axis=1)))


def _ratio(amount: Any, count: Any) -> Any:
    return amount / np.where(count > 0, count, np.nan)


def _read(walk: Walk, lab: Lab | None) -> dict[str, torch.Tensor]:
    """One step's row of each of a trace's arrays, but ``up``."""
    legs = walk.controller.legs
    error = walk.controller.command.error(legs.heading)
    row = {name: getattr(legs, name) for name in ("stepped", "alternated", "slip", "angles", "heading")} | {
        "speed": legs.velocity[:, 0] * error.cos() + legs.velocity[:, 1] * error.sin(),
        "load": legs.ground_force[..., 2],
        "peak": (walk.simulated.contact_forces(history=True)[..., 2] @ legs.foot_weights.T).amax(dim=1),
        "feet": (legs.position[:, None] + about_vertical(legs.feet, legs.heading))[..., :2],
    }
    # Half precision is finer than any plot, and the curves are the largest of the arrays.
    return row | ({"power": lab.power(), "curves": lab.curves(legs).half()} if lab else {})


def run_walk(
    walk: Walk,
    seconds: float,
    record: bool = False,
    report: Report | None = None,
    lab: bool = False,
    kinetics: bool = True,
) -> tuple[Trace, Recording | None]:
    """Walk on for ``seconds``.

    Args:
        record: Keep every step's pose and muscles too.
        report: Is told the steps done and their total.
        lab: Keep what a gait report needs: 80 bytes more for each step of each instance, whatever the body.
        kinetics: Let the recording hold what its tables need: contact forces and metabolic power.
    """
    body, arrays = walk.simulated, {}
    instruments = Lab(body.muscles, walk.controller.legs.names, body.rig.body) if lab else None
    up = torch.ones(walk.env.num_envs, dtype=torch.bool, device=walk.env.device)
    total = max(round(seconds / walk.dt), 1)
    with walk.recorded(recorder := Recorder(walk.simulated, walk.origins, kinetics=kinetics) if record else None):
        for index, fell in enumerate(walk.loop(seconds, report)):
            up &= ~fell
            row = {name: each.cpu().numpy() for name, each in (_read(walk, instruments) | {"up": up}).items()}
            arrays = arrays or {name: np.empty((total, *each.shape), each.dtype) for name, each in row.items()}
            for name, each in row.items():
                arrays[name][index] = each
    trace = Trace(walk.dt, walk.controller.legs.names, **arrays, channels=instruments.channels if instruments else ())
    return trace, recorder and walk.recording(recorder)
