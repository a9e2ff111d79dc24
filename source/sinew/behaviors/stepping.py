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
STRIDE, BACKWARDS, ASIDE, TURN, TOE_IN = 0.33, 0.2, 0.11, 0.55, 0.18
"""The most by which one step carries the body, in metres and radians. Only the leading foot goes far aside or round."""
HEEL_OFF, BALL = 1.3, 0.08
"""The radians by which a heel rises for each metre of the step, and the metres from a sole's middle to its ball."""
CROUCH = 0.18
"""The pelvis keeps lower by this times the square of a step's length, so that it need not bob, in 1/m."""
MAKING_UP = 0.3
"""The rate at which steps that have strayed come back to their prints, in 1/s."""
LOOKAHEAD = 0.55
"""Steps along a route head for the point this far along it, in metres."""


def footprints(feet: Array, goal: Array, route: Array | None = None, most: int = 200) -> tuple[int, Array]:
    """The steps from the right and the left of ``feet`` (2, 3) to a square stance at ``goal`` (3,): x, y and heading.

    They first follow the close points (K, 2) of any ``route``. A heading of NaN is any, and there are ``most`` at most.
    Returns the side that moves first, and the prints (S + 2, 3): where that foot is, the other, and each landing.
    """

    def beginning_with(side: int) -> Array:
        prints, arrived, rest = [feet[side], feet[1 - side]], 0, np.zeros((0, 2)) if route is None else route
        while arrived < 2 and len(prints) < most + 2:
            way = 2 * side - 1
            standing = prints[-1] + (0.0, 0.0, way * TOE_OUT)
            body = np.append(beside(standing, 0.0, way * WIDTH), standing[2])
            rest = rest[np.append(np.linalg.norm(rest - body[:2], axis=1) > LOOKAHEAD, True).argmax() :]
            gap = (rest[0] if len(rest) else goal[:2]) - body[:2]
            turn = np.nan_to_num(wrapped((np.arctan2(gap[1], gap[0]) if len(rest) else goal[2]) - body[2]))
            wanted = np.array([gap @ ahead(body[2]), way * gap @ ahead(body[2] + np.pi / 2), way * turn])
            if len(rest):
                wanted[:2] = STRIDE * np.clip(1.3 - 1.2 * abs(turn), 0.0, 1.0), 0.0
            longest = STRIDE if len(prints) > 2 else 0.7 * STRIDE
            move = wanted.clip((-BACKWARDS, -0.015, -TOE_IN), (longest, ASIDE, TURN))
            arrived = arrived + 1 if np.allclose(move, wanted) and not len(rest) else 0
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

    most_steps = 96

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        # A print is x, y, a heading and the heel's rise.
        # A pressure has the first three, the left foot's share and a crouch.
        self._prints, self._pressures = (self.zeros(self.most_steps + 2, size) for size in (4, 5))
        self._tall = self.controller.ik.solve()[1][0, PELVIS, 2]
        self._period, self._lift, self._first = self.zeros(1) + 1, self.zeros(1), self.zeros(1)
        self._stepping_from, self._steps, self._drift = self.zeros(1), self.zeros(1) + 1, self.zeros(2)
        self._made_up, self._places = self.zeros(2), torch.arange(self.most_steps + 2, device=state.device)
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
        self._stepping_from[instances] = self.time[instances, None] + delay
        self._drift[instances] = self._made_up[instances] = 0.0
        count = prints.shape[1]
        left = (self._first[instances] + torch.arange(count, device=prints.device)) % 2
        marks = torch.cat([prints, left[..., None]], dim=2)
        ends = marks[:, :2].mean(dim=1, keepdim=True), marks[:, -2:].mean(dim=1, keepdim=True)
        (x, y, _), heading = prints.diff(dim=1, append=prints[:, -1:]).unbind(2), prints[..., 2]
        strides = x * heading.cos() + y * heading.sin()
        heels = HEEL_OFF * (strides - BALL).clamp(min=0)
        heels[:, 0] = heels[:, -2] = 0.0
        self._prints[instances, :count], self._steps[instances] = (
            torch.cat([prints, heels[..., None]], dim=2),
            count - 2,
        )
        self._pressures[instances, :count, :4] = torch.cat([ends[0], marks[:, 1:-1], ends[1]], dim=1)
        self._pressures[instances, :count, 4] = CROUCH * strides.square().maximum(strides.roll(1, dims=1).square())
        self._pressures[instances, 0, 4] = self._pressures[instances, count - 1, 4] = 0.0

    def cut_steps(self, instance: int) -> None:
        """End an instance's steps with the next: its weight is already on its way there."""
        last = int(min(max(float(self.steps_by(self.time[:, None])[instance]), 0.0) + 2, float(self._steps[instance])))
        self._steps[instance], self._pressures[instance, last + 1] = last, self.tensor((0.0, 0.0, 0.0, 0.5, 0.0))
        self._pressures[instance, last + 1, :3] = self._prints[instance, last : last + 2, :3].mean(dim=0)
        self._prints[instance, last, 3] = 0.0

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
        now, left = counts[:, middle, None], pressures[:, middle, 3:4]
        loads, step = torch.cat([1 - left, left], dim=1), now.floor().clamp(min=0).minimum(self._steps - 1)
        share, swings = ((now - step) / (1 - BOTH)).clamp(0, 1), (step + self._first) % 2 == self._sides
        lifted, standing, landing = row(self._prints, step + self.tensor([0.0, 1.0, 2.0])).split(1, dim=1)
        feet = torch.where(swings[..., None], lifted.lerp(landing, ease(share)[..., None]), standing)
        arch = self._lift * swings * (math.pi * share).sin() ** 2
        # The heel of the foot that is left behind rises as its load goes, and it rolls on its ball.
        leaving, rolled = ease((now - step - 0.55) / 0.45), 1 - ease(1.2 * share)
        heel = torch.where(swings, lifted[..., 3] * rolled, standing[..., 3] * leaving)
        rise = arch + BALL * heel.sin()
        # The whole plan follows the standing foot if it lands off its mark, and later steps make that up.
        slipped = self.actual.position[:, FEET, :2] - self.controller.ik.position[:, FEET, :2]
        self._drift += 4.0 * self.dt * (loads[..., None] * slipped).sum(dim=1) * (self.time > 0)[:, None]
        back = MAKING_UP * self.dt * (self._drift - self._made_up) * (step + 4 < self._steps)
        self._made_up += back
        for table in (self._prints, self._pressures):
            table[..., :2].addcmul_(back[:, None], (self._places > step + 3)[..., None], value=-1)
        goals.position[:, FEET] = torch.cat([feet[..., :2] + self._drift[:, None], rise[..., None]], dim=2)
        center = self._kernel @ pressures
        goals.position[:, CENTER, :2] = center[:, :2] + self._drift
        goals.position[:, PELVIS, 2], goals.weight[:, PELVIS, 2] = (
            self._tall - center[:, 4],
            2e4 * ease(center[:, 4] / 0.01),
        )
        facing = (feet[..., 2].mean(dim=1, keepdim=True) + center[:, 2:3] - TOE_OUT * (2 * center[:, 3:4] - 1)) / 2
        goals.rotation[:, PELVIS] = goals.rotation[:, HEAD] = from_euler(facing * self.tensor([1.0, 0.0, 0.0]))
        goals.rotation[:, FEET] = from_euler(torch.stack([feet[..., 2], 2.5 * arch + heel, 0 * rise], dim=2))
        goals.load[:, FEET], goals.weight[:, PELVIS, 3:] = loads, 300.0
        goals.stiffness[:, FEET] = 300.0 * (1 - 3 * loads).clamp(min=0)[..., None]
        goals.damping[:, FEET] = 15.0 + goals.stiffness[:, FEET] / 20
        goals.posture_weight[:, self._knees] = 0.3 + 20.0 * loads
        goals.posture[:, self._knees] = self.easy["posture"][self._knees] + 0.1 * ease(now + 1) * ease(
            self._steps + 1 - now
        )
