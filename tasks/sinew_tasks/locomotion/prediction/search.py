"""Searching for a gait in the forward simulation: each instance walks one candidate of an evolution strategy."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from sinew.anatomy.kinematics import Array
from sinew.control.evolution import Evolution
from sinew.control.locomotion.joint_space.controller import JointSpaceController
from sinew.control.locomotion.joint_space.plan import Plan
from sinew.control.prediction.planning import ANCHORS
from sinew.tensors import floats
from sinew_tasks.locomotion.lab import Lab
from sinew_tasks.locomotion.prediction.policies import SPREADS, multipliers
from sinew_tasks.locomotion.rollout import Walk

CANDIDATES = 64
SECONDS, SETTLING, FADING = 4.5, 1.0, 1.0
"""A trial's length; the seconds at its start that do not count; and those over which the rest fades in and out, so
that it hardly matters where in a step they fall."""
FATIGUE = 100.0
"""The watts for each kilogram that a mean squared activation of 1 counts as."""
SCRAPING = 10.0
"""The same for a body's weight on a sole that slides at 1 m/s. A foot that scuffs the ground is about to trip."""
STRAINING = 150.0
"""The same for a squared radian by which the legs' joints are past their ligaments' limits."""
NEAR = 0.08
"""A hard stop stands for ligaments that tighten this many radians before it. Leaning on it would otherwise be free."""
MEASURES: tuple[str, ...] = ("power", "activation", "scraping", "strain", "speed")
"""The gross metabolic rate in W/kg, the three things above, and m/s."""
PUSH = 0.25
"""Each trial has a push from some side as it settles, of this many N s for each kilogram."""
MISSING = 60.0
"""With a speed that is asked, the J/kg/m that the square of the share by which it is missed counts as."""
FALLEN = 1000.0
"""The cost of a fall at the end of a trial. One at its start costs twice this."""


def objective(measures: Mapping[str, Array], asked: float | None = None) -> Array:
    """The effort of a metre, in J/kg, from the means that ``MEASURES`` names. A speed may be ``asked``, in m/s."""
    rate = measures["power"] + FATIGUE * measures["activation"] + SCRAPING * measures["scraping"]
    rate = rate + STRAINING * measures["strain"]
    missing = MISSING * (measures["speed"] / asked - 1) ** 2 if asked else 0.0
    return rate / np.maximum(measures["speed"], 0.05) + missing


class Search:
    """Tries points on a ``walk`` whose policy has this ``plan``, at a speed that is ``asked`` in m/s or at any."""

    def __init__(self, walk: Walk, plan: Plan, asked: float | None, seed: int) -> None:
        assert isinstance(walk.controller, JointSpaceController) and walk.policy
        self._walk, self._controller, self._plan, self._asked, self._seed = walk, walk.controller, plan, asked, seed
        self._lab = Lab(walk.simulated.muscles, walk.controller.legs.names, walk.simulated.rig.body)
        self._gains, network = torch.ones_like(walk.controller.action), walk.policy
        ranges = {each.name: np.add(each.range, [NEAR, -NEAR]) for each in walk.body.coordinates if each.clamped}
        ranges |= {each.coordinate: np.array(each.range) for each in walk.body.limits}
        ends = [ranges.get(name, (-np.inf, np.inf)) for name in walk.controller.legs.names]
        self._low, self._high = floats(ends, walk.env.device).T
        walk.policy = lambda seen: network(seen) * self._gains

    def _take(self, points: Array, speeds: Array) -> None:
        controller, device = self._controller, self._walk.env.device
        _, amplitudes, reflexes, built_in = floats(multipliers(points), device).T
        self._walk.set_goal(speeds)
        self._gains[:, 1:] = torch.stack([amplitudes, reflexes], 1).repeat_interleave(self._gains.shape[1] // 2, 1)
        controller.reflex_scale[:], controller.varied[:] = built_in, floats(points[:, len(SPREADS) :], device)

    def _measures(self) -> Tensor:
        legs, activations = self._controller.legs, self._walk.simulated.muscles.activation
        error = self._controller.command.error(legs.heading)
        speed = legs.velocity[:, 0] * error.cos() + legs.velocity[:, 1] * error.sin()
        scraping = (legs.slip * legs.ground_force[..., 2]).sum(dim=1)
        strain = (legs.angles - legs.angles.clamp(self._low, self._high)).square().sum(dim=1)
        return torch.stack([self._lab.power(), activations.square().mean(dim=1), scraping, strain, speed])

    def trial(self, points: Array, speeds: Array, number: int, alike: bool = True) -> tuple[Array, dict[str, float]]:
        """The costs (N,) of ``points`` (N, P) at commanded ``speeds`` (N,), and the medians of those that stay up.

        The ``number`` decides the push and the starts. Those are ``alike`` so that luck does not rank the points.
        """
        walk, random = self._walk, np.random.default_rng([self._seed, number])
        self._take(points, speeds)
        self._controller.alike = alike
        # Seeds from 2**31 are left for judging.
        walk.reset(seed=int(random.integers(2**31)))
        angle = random.uniform(0, 2 * np.pi)
        impulse = PUSH * walk.body.mass * np.array([np.cos(angle), np.sin(angle), 0.0])
        walk.cue(random.uniform(0.0, SETTLING / 2), lambda: walk.push(impulse))
        times = np.arange(round(SECONDS / walk.dt)) * walk.dt
        weights = np.clip(np.minimum(times - SETTLING, SECONDS - times) / FADING, 0.0, 1.0)
        up, lived, sums = torch.ones_like(walk.controller.rejected), 0 * self._gains[:, 0], 0 * self._measures()
        for weight, fell in zip((weights / weights.sum()).tolist(), walk.loop(SECONDS), strict=True):
            up &= ~fell
            lived += up
            if weight:
                sums = sums.nan_to_num() + weight * self._measures()
        measures, stood = dict(zip(MEASURES, sums.cpu().numpy(), strict=True)), up.cpu().numpy()
        costs = np.where(stood, objective(measures, self._asked), FALLEN * (2 - lived.cpu().numpy() / len(times)))
        measures = {"objective": costs} | measures
        medians = {name: float(np.median(each[stood])) for name, each in measures.items() if stood.any()}
        return costs, {"up": float(stood.mean())} | medians

    def best_proposal(self) -> tuple[int, int]:
        """The places of the speed and the anchor that walk best, when the plan is a planner's proposals."""
        proposals, count = self._plan.variations, self._walk.env.num_envs
        tried = np.arange(2 * count) % len(proposals)
        points = np.pad(np.eye(len(proposals))[tried], [(0, 0), (len(SPREADS), 0)])
        speeds = np.array([each.stride.speed for each in proposals])[tried]
        halves = enumerate(np.split(np.arange(2 * count), 2), 2**31)
        costs = np.concatenate([self.trial(points[each], speeds[each], number, False)[0] for number, each in halves])
        # The search cures most falls, so here one counts only as a very poor walk.
        costs = np.minimum(costs, 2.5 * costs.min() * np.maximum(costs / FALLEN, 1.0))
        means = (np.bincount(tried, costs) / np.bincount(tried)).reshape(-1, len(ANCHORS))
        speed, anchor = np.unravel_index(means.argmin(), means.shape)
        return (len(means) // 2, int(means[len(means) // 2].argmin())) if self._asked else (int(speed), int(anchor))

    def advance(self, evolution: Evolution, widest: float) -> dict[str, float]:
        """Move on by a generation whose spread is no more than ``widest``, and give its medians."""
        evolution.step = min(evolution.step, widest)
        points = evolution.ask(self._walk.env.num_envs, self._seed)
        speeds = np.clip(self._plan.speed * multipliers(points)[:, 0], *self._plan.speeds)
        costs, medians = self.trial(points, speeds, evolution.generation)
        evolution.tell(points, costs)
        return medians
