"""The gait in an analysis: its events, its cycles, and the figures of each stride."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.motion.analysis import Analysis
from sinew.motion.axes import anatomical_axes, unit
from sinew.motion.feet import Foot, find_feet
from sinew.motion.gait.bands import load_bands
from sinew.motion.gait.channels import FORCES, JOINTS
from sinew.motion.gait.comparison import pearson
from sinew.motion.gait.curves import CONTACTS, at_frames, leg_curves, own_mass
from sinew.motion.gait.cycles import cycles
from sinew.motion.gait.events import FORCE, OFF, STRIKE, Event, force_events, merge_events, motion_events
from sinew.motion.residuals import UNEXPLAINED, residual_sizes
from sinew.motion.signals import FEWEST_FRAMES, resample, smooth
from sinew.muscle.metabolism import BASAL_RATE

SIDE_NAMES = ("right", "left")
LIKENESS = {"r_hip": "hip_flexion", "r_knee": "knee_flexion", "r_ankle": "ankle_dorsiflexion", "r_force": FORCES[2]}
_ANGLES, _PEAKS = [joint.angle for joint in JOINTS], [*(joint.moment for joint in JOINTS), FORCES[2], *CONTACTS]
STRIDE_COLUMNS = (
    *("side", "stride", "events", "start", "end", "duration", "cadence", "duty_factor", "double_support"),
    *("speed", "stride_length", "step_length", "step_width"),
    *(f"{angle}_{part}" for angle in _ANGLES for part in ("at_strike", "min", "max", "stance_max", "swing_max")),
    *(f"{channel}_peak" for channel in _PEAKS),
    *("metabolic_power", "metabolic_rate", "cost_of_transport", "residual_force_rms", *LIKENESS),
)
_PERIODS = (0.3, 4.0)
_SETTLING = 0.1
"""A simulated foot that takes load within these seconds of a start was put there, and has not stepped."""
_STANDING, _LEAST_BELT = 0.1, 0.2
"""In m/s: there is no cost of transport below the first, and no treadmill below the second."""
_RUNNING_DUTY, _RUNNING_SPEED = 0.485, 2.5

Columns = dict[str, NDArray[np.generic]]


@dataclass(frozen=True, eq=False)
class Gait:
    """The S strides of both legs, each from a foot's landing to its next, in order of time.

    Args:
        strides: The ``STRIDE_COLUMNS``, each (S,), with NaN for what is not known. See docs/loads.md.
        cycles: Each of ``leg_curves`` over each stride, (S, 100). It is NaN where its forces were not measured.
        notes: What was assumed.
    """

    events: list[Event]
    strides: Columns
    cycles: dict[str, Array]
    notes: tuple[str, ...] = ()


def measure_gait(analysis: Analysis) -> Gait:
    """Find the events and strides. A motion with no steps, or a body with no feet, has none."""
    feet, times = find_feet(analysis.body), analysis.trial.times
    if not feet or len(times) < FEWEST_FRAMES:
        return Gait([], {name: np.zeros(0) for name in STRIDE_COLUMNS}, {})
    walk, rows, curves = _Walk(analysis, feet), [], []
    episodes = [walk.events(each) for each in analysis.episodes or [slice(0, len(times))]]
    events = [event for episode in episodes for event in episode]
    belt = np.zeros(2) if analysis.episodes else walk.belt(events)
    for episode, side in itertools.product(episodes, range(2)):
        for first, last in itertools.pairwise(each for each in episode if (each.side, each.kind) == (side, STRIKE)):
            within = [each for each in episode if first.time <= each.time <= last.time]
            offs = [each for each in within if (each.side, each.kind) == (side, OFF)]
            if len(offs) == 1 and _PERIODS[0] < last.time - first.time < _PERIODS[1]:
                row, cycle = walk.stride(first, offs[0], last, within, belt)
                rows.append(row | {"stride": sum(each["side"] == row["side"] for each in rows)})
                curves.append(cycle)
    order = np.argsort([row["start"] for row in rows])
    strides: Columns = {name: np.array([rows[at].get(name, np.nan) for at in order]) for name in STRIDE_COLUMNS}
    stacked = {name: np.reshape([curves[at][name] for at in order], (-1, 100)) for name in walk.curves}
    bands = load_bands(kind_of_gait(strides))
    for column, channel in LIKENESS.items():
        if channel in stacked and channel in bands:
            strides[column] = pearson(stacked[channel][..., None], bands[channel].mean[:, None])[:, 0]
    treadmill = f"The standing feet move at {np.linalg.norm(belt):.2f} m/s, so strides are measured on a treadmill."
    short = "No whole stride: neither foot lands twice."
    return Gait(events, strides, stacked, (treadmill,) * bool(belt.any()) if rows else (short,) * bool(events))


def kind_of_gait(strides: Columns) -> str:
    """The recorded bands that suit these strides: ``running`` if they have a flight or are fast, or ``walking``."""
    if not len(strides["side"]):
        return "walking"
    duty, speed = (np.median(strides[name].astype(float)) for name in ("duty_factor", "speed"))
    return "running" if duty < _RUNNING_DUTY or speed > _RUNNING_SPEED else "walking"


def _pelvis(body: Body, feet: list[Foot]) -> int:
    """The last bone that both legs hang from."""
    parents, lines = {joint.child: joint.parent for joint in body.joints}, []
    for foot in feet:
        lines.append([body.bones[foot.heel].name])
        while parents[lines[-1][-1]] in parents:
            lines[-1].append(parents[lines[-1][-1]])
    return body.bone_index[next((name for name in lines[0] if name in lines[1]), lines[0][-1])]


class _Walk:
    """The signals that strides are cut from. Places are on the ground, forwards and to the left."""

    def __init__(self, analysis: Analysis, feet: list[Foot]) -> None:
        body, effort, self.times = analysis.body, analysis.effort, analysis.trial.times
        self.simulated, self.curves, self.mass = bool(analysis.episodes), leg_curves(analysis), own_mass(body)
        frames, axes, pelvis = bone_frames(body, analysis.trial.poses), anatomical_axes(body), _pelvis(body, feet)
        forward = axes[:, 0] @ bone_frames(body, body.default_pose)[pelvis, :3, :3]
        self.facing, self.pelvis = (
            each @ axes[:, :2] for each in (frames[:, pelvis, :3, :3] @ forward, frames[:, pelvis, :3, 3])
        )
        self.heels, self.toes = np.stack([foot.ends(body, frames) for foot in feet], axis=2) @ axes[:, :2]
        self.power = self.residual = np.full(len(self.times), np.nan)
        if effort and effort.power is not None:
            self.power = at_frames(analysis, effort.power.sum(axis=1) + BASAL_RATE * self.mass)
        if effort and not self.simulated:
            self.residual = at_frames(analysis, residual_sizes(body, effort.moments)[0])

    def events(self, episode: slice) -> list[Event]:
        times, felt, seen = self.times[episode], [], []
        loads = self.curves.get(FORCES[2], np.full((len(self.times), 2), np.nan))[episode]
        known = np.isfinite(loads).all(axis=1) & (times >= times[0] + _SETTLING * self.simulated)
        for side in range(2):
            felt += force_events(times[known], loads[known, side], side)
            if not self.simulated:
                ends = np.stack([self.heels[:, side], self.toes[:, side]], axis=1) - self.pelvis[:, None]
                ahead = np.matvec(ends, unit(smooth(times, self.facing, 1.0)[0]))
                heel, toe = smooth(times, ahead, 10.0)[0].T
                seen += motion_events(times, heel, toe, side)
        return merge_events(felt, seen, (times[0], times[-1]))

    def belt(self, events: list[Event]) -> Array:
        """The ground's velocity (2,): that of the forefeet in mid-stance, if they all move alike."""
        velocities = []
        for side in range(2):
            for first, last in itertools.pairwise(each for each in events if each.side == side):
                if (first.kind, last.kind) == (STRIKE, OFF):
                    span = first.time + (last.time - first.time) * np.array([0.3, 0.6])
                    velocities.append(np.diff(resample(self.times, self.toes[:, side], span), axis=0)[0] / np.ptp(span))
        if not velocities:
            return np.zeros(2)
        velocity = np.median(velocities, axis=0)
        scatter = np.median(np.linalg.norm(velocities - velocity, axis=1))
        return velocity * (np.linalg.norm(velocity) > max(_LEAST_BELT, 5 * scatter))

    def stride(
        self, first: Event, off: Event, last: Event, events: list[Event], belt: Array
    ) -> tuple[dict[str, float | str], dict[str, Array]]:
        """A row of the table, and each channel's cycle (100,)."""
        side, duration, span = first.side, last.time - first.time, np.array([first.time, last.time])
        whole = np.column_stack([self.facing, self.power, self.residual])
        *facing, power, residual = cycles(self.times, whole, span)[0].T
        legs = np.reshape([each[:, side] for each in self.curves.values()], (-1, len(self.times))).T
        cycle = dict(zip(self.curves, cycles(self.times, legs, span)[0].T, strict=True)) if self.curves else {}
        if FORCES[0] in cycle:
            (x, y), forward, left = unit(np.mean(facing, axis=1)), cycle[FORCES[0]], cycle[FORCES[1]]
            cycle[FORCES[0]], cycle[FORCES[1]] = x * forward + y * left, (x * left - y * forward) * (1 - 2 * side)
        felt = first.source == off.source == FORCE
        cycle = {name: each if felt or name in _ANGLES else each * np.nan for name, each in cycle.items()}

        duty = (off.time - first.time) / duration
        row: dict[str, float | str] = {"side": SIDE_NAMES[side], "start": first.time, "end": last.time}
        row["events"] = first.source if first.source == off.source == last.source else "mixed"
        row |= {"duration": duration, "cadence": 120 / duration, "duty_factor": duty}
        row |= (steps := self._steps(first, off, last, events, belt))
        frames = (self.times >= first.time) & (self.times <= last.time)
        stance = np.arange(100) <= min(100 * duty, 98)
        for name in cycle.keys() & _ANGLES:
            row |= {f"{name}_at_strike": cycle[name][0], f"{name}_min": cycle[name].min()}
            row |= {f"{name}_stance_max": cycle[name][stance].max(), f"{name}_swing_max": cycle[name][~stance].max()}
            row[f"{name}_max"] = cycle[name].max()
        if felt and frames.any():
            row |= {f"{name}_peak": self.curves[name][frames, side].max() for name in cycle.keys() & _PEAKS}
        row["residual_force_rms"] = np.sqrt(np.mean(residual**2))
        if felt and np.mean(residual > UNEXPLAINED * GRAVITY * self.mass) <= 0.05:
            row |= {"metabolic_power": power.mean(), "metabolic_rate": (rate := power.mean() / self.mass)}
            row["cost_of_transport"] = rate / steps["speed"] if steps["speed"] > _STANDING else np.nan
        return row, cycle

    def _steps(self, first: Event, off: Event, last: Event, events: list[Event], belt: Array) -> dict[str, float]:
        """The stride's length, and the figures of the step that ends it, if the other foot steps once in between."""

        def print_of(event: Event) -> Array:
            return np.array([np.interp(event.time, self.times, each) for each in self.heels[:, event.side].T]) - (
                belt * event.time
            )

        stride, duration = print_of(last) - print_of(first), last.time - first.time
        figures = {"stride_length": (length := float(np.linalg.norm(stride))), "speed": length / duration}
        other = {
            kind: [each for each in events if each.side != first.side and each.kind == kind] for kind in (STRIKE, OFF)
        }
        if len(other[STRIKE]) == 1:
            (x, y), step = unit(stride), print_of(last) - print_of(other[STRIKE][0])
            figures |= {"step_length": x * step[0] + y * step[1], "step_width": abs(x * step[1] - y * step[0])}
            if len(other[OFF]) == 1:
                lifted, landed = other[OFF][0].time, other[STRIKE][0].time
                early = lifted - first.time if lifted < landed else 0.0
                figures["double_support"] = (
                    early + max(min(off.time, lifted if lifted > landed else np.inf) - landed, 0)
                ) / duration
        return figures
