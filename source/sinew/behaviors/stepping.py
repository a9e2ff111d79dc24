"""Slow steps onto chosen footprints, by the voluntary controllers.

The centre of pressure is planned to pass from one foot to the other, and the centre of mass follows as a linear
inverted pendulum must (Kajita et al. 2003).
"""

import math

import numpy as np
import torch

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.behaviors.behavior import ease
from sinew.behaviors.standing import CENTER, FEET, HEAD, PELVIS, TOE_OUT, Standing
from sinew.control.state import BodyState
from sinew.motion.scene.routes import ahead, beside, wrapped
from sinew.rotations import from_euler

BOTH = 0.28
"""The share of each step that both feet are down."""
WIDTH, HEIGHT = 0.095, 0.96
"""Each foot's distance from the midline at the end, and the height of the centre of mass, in metres."""
STRIDE, BACKWARDS, ASIDE, TURN = 0.24, 0.2, 0.11, 0.55
"""The most by which one step carries the body, in metres and radians. It goes aside and turns by the leading foot."""


def footprints(feet: Array, goal: Array) -> tuple[int, Array]:
    """The steps from the right and the left of ``feet`` (2, 3) to a square stance at ``goal`` (3,): x, y and heading.

    Returns the side that moves first, and the prints (S + 2, 3): where that foot is, the other, and each landing.
    """

    def beginning_with(side: int) -> Array:
        prints, arrived = [feet[side], feet[1 - side]], 0
        while arrived < 2:
            way, standing = 2 * side - 1, prints[-1] + (0.0, 0.0, (2 * side - 1) * TOE_OUT)
            body = np.append(beside(standing, 0.0, way * WIDTH), standing[2])
            gap = goal[:2] - body[:2]
            wanted = np.array(
                [gap @ ahead(body[2]), way * gap @ ahead(body[2] + np.pi / 2), way * wrapped(goal[2] - body[2])]
            )
            move = wanted.clip((-BACKWARDS, -0.015, -0.1), (STRIDE, ASIDE, TURN))
            arrived = arrived + 1 if np.allclose(move, wanted) else 0
            body = np.append(beside(body, move[0], way * move[1]), body[2] + way * move[2])
            prints.append(np.append(beside(body, 0.0, way * WIDTH), body[2] + way * TOE_OUT))
            side = 1 - side
        return np.array(prints)

    return min(((side, beginning_with(side)) for side in (0, 1)), key=lambda each: len(each[1]))


class Stepping(Standing):
    """Call :meth:`take_steps` to begin, and :meth:`step` each step.

    Attributes:
        most_steps: That one call may ask for.
    """

    most_steps = 32

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        self._prints, self._pressures = self.zeros(self.most_steps + 2, 3), self.zeros(self.most_steps + 2, 4)
        self._period, self._lift, self._first = self.zeros(1) + 1, self.zeros(1), self.zeros(1)
        self._stepping_from, self._steps, self._drift = self.zeros(1), self.zeros(1) + 1, self.zeros(2)
        self._sides, self._knees = self.tensor([0.0, 1.0]), self.both("knee_angle")
        self._preview = torch.linspace(-2.0, 2.0, 161, device=state.device)
        self._kernel = (-math.sqrt(GRAVITY / HEIGHT) * self._preview.abs()).softmax(dim=0)

    def take_steps(
        self,
        instances: torch.Tensor,
        prints: torch.Tensor,
        first: torch.Tensor | float,
        seconds: torch.Tensor | float,
        lift: torch.Tensor | float,
        delay: float,
    ) -> None:
        """After ``delay`` seconds, have K instances step along ``prints`` (K, S + 2, 3), as :func:`footprints` gives.

        The side that moves ``first``, the ``seconds`` of a step and the ``lift`` of a sole are numbers, or (K, 1).
        """
        self._first[instances], self._period[instances], self._lift[instances] = first, seconds, lift
        self._stepping_from[instances], self._drift[instances] = self.time[instances, None] + delay, 0.0
        count = prints.shape[1]
        left = (self._first[instances] + torch.arange(count, device=prints.device)) % 2
        marks = torch.cat([prints, left[..., None]], dim=2)
        ends = marks[:, :2].mean(dim=1, keepdim=True), marks[:, -2:].mean(dim=1, keepdim=True)
        self._prints[instances, :count], self._steps[instances] = prints, count - 2
        self._pressures[instances, :count] = torch.cat([ends[0], marks[:, 1:-1], ends[1]], dim=1)

    def cut_steps(self, instance: int) -> None:
        """End an instance's steps with the next: its weight is already on its way there."""
        last = int(min(max(float(self.steps_by(self.time[:, None])[instance]), 0.0) + 2, float(self._steps[instance])))
        self._steps[instance], self._pressures[instance, last + 1] = last, self._prints.new_full((4,), 0.5)
        self._pressures[instance, last + 1, :3] = self._prints[instance, last : last + 2].mean(dim=0)

    def steps_end(self) -> torch.Tensor:
        """The time at which each instance's last step ends, (N,)."""
        return (self._stepping_from + self._steps * self._period)[:, 0]

    def steps_by(self, time: torch.Tensor) -> torch.Tensor:
        """The steps taken by ``time`` (N, T), with their fraction. Each is a swing, and then a change of weight."""
        return (time - self._stepping_from) / self._period

    def step(self) -> None:
        """Write the goals of the feet, the centre of mass, and the way to face."""
        goals, counts = self.goals, self.steps_by(self.time[:, None] + self._preview)

        def row(table: torch.Tensor, index: torch.Tensor) -> torch.Tensor:
            return table.gather(1, index.long()[..., None].expand(-1, -1, table.shape[2]))

        during, after = (row(self._pressures, (counts + at).clamp(min=0).minimum(self._steps + 1)) for at in (1, 2))
        pressures = torch.lerp(during, after, ((counts % 1 - 1 + BOTH) / BOTH).clamp(min=0)[..., None])
        middle = len(self._preview) // 2
        now, left = counts[:, middle, None], pressures[:, middle, 3:]
        loads, step = torch.cat([1 - left, left], dim=1), now.floor().clamp(min=0).minimum(self._steps - 1)
        share, swings = ((now - step) / (1 - BOTH)).clamp(0, 1), (step + self._first) % 2 == self._sides
        lifted, standing, landing = row(self._prints, step + self.tensor([0.0, 1.0, 2.0])).split(1, dim=1)
        feet = torch.where(swings[..., None], lifted.lerp(landing, ease(share)[..., None]), standing)
        rise = self._lift * swings * (math.pi * share).sin() ** 2
        # The whole plan follows the standing foot if it lands off its mark.
        slipped = self.actual.position[:, FEET, :2] - self.controller.ik.position[:, FEET, :2]
        self._drift += 4.0 * self.dt * (loads[..., None] * slipped).sum(dim=1) * (self.time > 0)[:, None]
        goals.position[:, FEET] = torch.cat([feet[..., :2] + self._drift[:, None], rise[..., None]], dim=2)
        center = self._kernel @ pressures
        goals.position[:, CENTER, :2] = center[:, :2] + self._drift
        facing = feet[..., 2].mean(dim=1, keepdim=True)
        goals.rotation[:, PELVIS] = goals.rotation[:, HEAD] = from_euler(facing * self.tensor([1.0, 0.0, 0.0]))
        goals.rotation[:, FEET] = from_euler(torch.stack([feet[..., 2], 2.5 * rise, 0 * rise], dim=2))
        goals.load[:, FEET], goals.weight[:, PELVIS, 3:] = loads, 300.0
        goals.stiffness[:, FEET] = 300.0 * (1 - 3 * loads).clamp(min=0)[..., None]
        goals.damping[:, FEET] = 15.0 + goals.stiffness[:, FEET] / 20
        goals.posture_weight[:, self._knees] = 0.3 + 20.0 * loads
        goals.posture[:, self._knees] = self.easy["posture"][self._knees] + 0.1 * ease(now + 1) * ease(
            self._steps + 1 - now
        )
