"""Searching for a gait in the forward simulation: each instance walks one candidate of an evolution strategy."""

import numpy as np
import torch
from torch import Tensor

from sinew.anatomy.kinematics import Array
from sinew.control.evolution import Evolution
from sinew.control.locomotion.joint_space.controller import JointSpaceController
from sinew.control.locomotion.joint_space.plan import Plan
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
PUSH = 0.25
"""Each trial has a push from some side as it settles, of this many N s for each kilogram."""
MISSING = 30.0
"""With a speed that is asked, the J/kg/m that the square of the share by which it is missed counts as."""
FALLEN = 1000.0
"""The cost of a fall at the end of a trial. One at its start costs twice this."""


def objective(power: Array, activation: Array, speed: Array, asked: float | None = None) -> Array:
    """The effort of a metre, in J/kg, from the gross metabolic ``power`` (W/kg) and the mean squared ``activation``."""
    effort = (power + FATIGUE * activation) / np.maximum(speed, 0.05)
    return effort if asked is None else (power + FATIGUE * activation) / asked + MISSING * (speed / asked - 1) ** 2


class Search:
    """Tries points on a ``walk`` whose policy has this ``plan``, at a speed that is ``asked`` in m/s or at any."""

    def __init__(self, walk: Walk, plan: Plan, asked: float | None, seed: int) -> None:
        assert isinstance(walk.controller, JointSpaceController) and walk.policy
        self._walk, self._controller, self._plan, self._asked, self._seed = walk, walk.controller, plan, asked, seed
        self._lab = Lab(walk.simulated.muscles, walk.controller.legs.names, walk.simulated.rig.body)
        self._gains, network = torch.ones_like(walk.controller.action), walk.policy
        walk.policy = lambda seen: network(seen) * self._gains
        self.size = len(SPREADS) + len(plan.variations)

    def _take(self, points: Array) -> None:
        controller, device = self._controller, self._walk.env.device
        speed, amplitudes, reflexes, built_in = floats(multipliers(points), device).T
        self._walk.goal.hold((self._plan.speed * speed).clamp(*self._plan.speeds), 0.0)
        self._gains[:, 1:] = torch.stack([amplitudes, reflexes], 1).repeat_interleave(self._gains.shape[1] // 2, 1)
        controller.reflex_scale[:], controller.varied[:] = built_in, floats(points[:, len(SPREADS) :], device)

    def _measures(self) -> Tensor:
        legs = self._controller.legs
        error = self._controller.command.error(legs.heading)
        speed = legs.velocity[:, 0] * error.cos() + legs.velocity[:, 1] * error.sin()
        return torch.stack([self._lab.power(), self._walk.simulated.muscles.activation.square().mean(dim=1), speed])

    def trial(self, points: Array, number: int) -> tuple[Array, dict[str, float]]:
        """The costs (N,) of ``points`` (N, P), and the medians of those that stay up.

        All get the start and the push of this ``number``, so that luck does not rank them.
        """
        walk, random = self._walk, np.random.default_rng([self._seed, number])
        self._take(points)
        self._controller.alike = True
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
        (power, activation, speed), stood = sums.cpu().numpy(), up.cpu().numpy()
        costs = objective(power, activation, speed, self._asked)
        costs = np.where(stood, costs, FALLEN * (2 - lived.cpu().numpy() / len(times)))
        measures = {"objective": costs, "power": power, "activation": activation, "speed": speed}
        medians = {name: float(np.median(each[stood])) for name, each in measures.items() if stood.any()}
        return costs, {"up": float(stood.mean())} | medians

    def begin(self) -> Evolution:
        """A search about the planned strides, at the best of their speeds unless one is asked."""
        points = np.zeros((self._walk.env.num_envs, self.size))
        if self._asked is None:
            points[:, 0] = np.log(np.linspace(*self._plan.speeds, len(points)) / self._plan.speed) / SPREADS[0]
            costs = np.mean([self.trial(points, 2**31 + each)[0] for each in range(2)], axis=0)
            points[0, 0] = np.median(points[np.argsort(costs)[: len(points) // 4], 0])
        return Evolution.around(points[0], 1.0)

    def advance(self, evolution: Evolution) -> dict[str, float]:
        """Move on by a generation, and give its medians."""
        points = evolution.ask(self._walk.env.num_envs, self._seed)
        costs, medians = self.trial(points, evolution.generation)
        evolution.tell(points, costs)
        return medians
