"""Running a walk for a while, and the figures of its gait."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch

from sinew.anatomy.kinematics import Array
from sinew.motion.gait_comparison import SAGITTAL
from sinew.motion.gait_cycles import cycles
from sinew.motion.recording import Recording
from sinew_tasks.locomotion.walking import Walk

SETTLING = 2.0
"""Figures leave out this many seconds at the start, or the first quarter of a shorter run."""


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
    """

    step: float
    names: list[str]
    up: Any
    speed: Array
    stepped: Any
    alternated: Any
    load: Array
    peak: Array
    slip: Array
    angles: Array

    @cached_property
    def counted(self) -> Any:
        """The steps that figures are taken over: after settling and before any fall, (T, N)."""
        start = min(round(SETTLING / self.step), len(self.up) // 4)
        return self.up & (np.arange(len(self.up)) >= start)[:, None]

    def speeds(self) -> Array:
        """Each instance's mean speed, or NaN if it fell at once, (N,)."""
        return _ratio((self.speed * self.counted).sum(axis=0), self.counted.sum(axis=0))

    def strikes(self, instance: int, side: int) -> Any:
        """The counted steps at which a foot landed."""
        return np.flatnonzero(self.stepped[:, instance, side] & self.counted[:, instance])

    def cycles(self) -> Array:
        """Every right cycle of every instance: hip, knee and ankle angles, and the foot's load, (cycles, 100, 4)."""
        values = np.concatenate(
            [self.angles[..., [self.names.index(name) for name in SAGITTAL]], self.load[..., :1]], 2
        )
        steps = np.arange(len(values), dtype=float)
        # A landing is seen at the end of the step in which it happens.
        return np.concatenate([cycles(steps, values[:, n], self.strikes(n, 0) - 0.5) for n in range(values.shape[1])])

    def figures(self) -> dict[str, Any]:
        """The gait in numbers. See docs/walking.md."""
        counted, peaks = self.counted, [np.zeros(0)]
        for instance, side in np.ndindex(counted.shape[1], 2):
            if len(strikes := self.strikes(instance, side)) > 1:
                peaks.append(np.maximum.reduceat(self.peak[:, instance, side], strikes)[:-1])
        landings = (self.stepped.any(axis=2) & counted).T
        gaps = np.concatenate([np.diff(np.flatnonzero(each)) for each in landings]) * self.step
        peak, load = np.concatenate(peaks), self.load * counted[..., None]
        return {
            "upright_fraction": self.up[-1].mean(),
            "speed_mean": _ratio(self.speed[counted].sum(), counted.sum()),
            "cadence": 60 / gaps.mean() if len(gaps) else 0.0,
            "alternation": _ratio(self.alternated[counted].sum(), self.stepped[counted].sum()),
            "foot_slip": _ratio((self.slip * load).sum(), load.sum()),
            "peak_ground_force": _ratio(peak.sum(), len(peak)),
        }


def _ratio(amount: Any, count: Any) -> Any:
    return amount / np.where(count > 0, count, np.nan)


def run_walk(
    walk: Walk, seconds: float, record: bool = False, report: Callable[[int, int], None] | None = None
) -> tuple[Trace, Recording | None]:
    """Walk on for ``seconds``. With ``record``, keep every step's pose and muscles too."""
    step, muscles = walk.env.step_dt, walk.drive.muscles
    steps, rows, frames = max(round(seconds / step), 1), [], []
    up = torch.ones(walk.env.num_envs, dtype=torch.bool, device=walk.env.device)
    for index in range(steps + 1):
        if index:
            up = up & ~walk.step()
            legs = walk.drive.legs.now()
            error = walk.goal.error(legs.heading)
            speed = legs.velocity[:, 0] * error.cos() + legs.velocity[:, 1] * error.sin()
            loads = legs.ground_force[..., 2], legs.peak_load()
            row = (up, speed, legs.stepped, legs.alternated, *loads, legs.slip, legs.angles)
            rows.append([each.cpu().numpy().copy() for each in row])
        if record:
            frames.append([walk.state(), *(each.cpu().numpy().copy() for each in (muscles.activation, muscles.force))])
        if report:
            report(index, steps)
    trace = Trace(step, walk.drive.reference.names, *map(np.stack, zip(*rows, strict=True)))
    if not record:
        return trace, None
    states, activations, forces = map(np.stack, zip(*frames, strict=True))
    poses = walk.poses_of(states).astype(np.float32)
    return trace, Recording(walk.body, np.arange(steps + 1) * step, poses, activations, forces, walk.origins)
