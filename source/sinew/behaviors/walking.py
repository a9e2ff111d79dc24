"""Walking and standing in one behaviour: the walking and the voluntary controllers hand the muscles to each other."""

import torch
import warp as wp

from sinew.anatomy.body import GRAVITY
from sinew.behaviors.behavior import ease
from sinew.behaviors.standing import CENTER, FEET, HEAD, PELVIS, Standing
from sinew.control.locomotion.policy import load_walk_policy, shipped_policy
from sinew.control.locomotion.walker import Walker
from sinew.control.motor.inverse_kinematics import LAG
from sinew.control.motor.mechanics import ROOT
from sinew.control.state import BodyState
from sinew.errors import SinewError, closest
from sinew.rotations import from_euler, nlerp

STILL = 0.06
"""The voluntary controllers take the legs once the steps have ended and the centre of mass is this slow, in m/s."""
FALLING = (0.085, 0.03)
"""They give them up if the capture point is so many metres ahead of or behind the soles' middles, or outside them."""
RELAXING = 1.2
"""The seconds in which the posture that they are handed fades into their own."""


class Walking(Standing):
    """Stands by the voluntary controllers, and walks or catches a fall by the body's shipped policy.

    Call :meth:`drive` before each physics step. A subclass adds its goals after this one's :meth:`plan`.

    Attributes:
        walker: Its ``command`` says where to go, and may change at any time.
        walking: Whether the walker has the legs, (N,).
        since: The seconds since it gave them up, (N, 1).
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        self.walker, columns = self.new_walker(), self.controller.columns
        self.walking, self.since, self._held = self.zeros().bool(), self.zeros(1), self.zeros(len(columns))
        self._working, self._at_work = self.zeros(len(columns)).bool(), self.zeros(len(self.body.muscles)).bool()
        legs = set(self.walker.controller.legs.names)
        self._parts = {
            pool.controller.part.name: pool
            for pool in self.controller.pools
            if not legs & {*pool.controller.part.joints}
        }
        self._pose, self._turns, self._center = self.goals.posture.clone(), self.goals.rotation.clone(), self.zeros(3)
        self._heading, self._planted = self.zeros(3), (self.tensor((1.0, 1.0, 0.0)), self.tensor((0.0, 0.0, 1.0, 1.0)))
        if self.walker.controller.legs.arrays.ground.columns:
            self._planted = self.tensor(1.0), self.tensor(1.0)  # On uneven ground the feet stay as they have come down.
        self.easy["weight"][PELVIS, 3:] = 300.0

    def new_walker(self) -> Walker:
        """The walker to hand the legs to."""
        return Walker(self.state, load_walk_policy(shipped_policy(self.body), self.body))

    def work(self, part: str, working: bool | torch.Tensor = True) -> None:
        """Give a complex such as ``arm_r`` to its voluntary controller while the legs walk, or take it back."""
        if part not in self._parts:
            raise SinewError(f"{self.body.name} has no {part} to work with as it walks.{closest(part, self._parts)}")
        pool, chosen = self._parts[part], torch.as_tensor(working, device=self.state.device).reshape(-1, 1)
        self._working[:, self.column(*pool.controller.part.joints)], self._at_work[:, pool.muscles] = chosen, chosen

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        for each in (self.walking, self.since, self._working, self._at_work, self._heading, self._center):
            each[instances] = 0
        self._held[instances], self._pose[instances], self._turns[instances] = (
            RELAXING,
            self.easy["posture"],
            self.easy["rotation"],
        )
        command = self.walker.command
        command.target_speed[instances] = command.target_turn[instances] = command.target_sideways[instances] = 0.0

    def drive(self, excitation: torch.Tensor) -> None:
        """Write the walker's share of the ``excitation`` (N, M), over that of :meth:`excite`."""
        if self.walking.any():
            walks = self.walking[:, None] & ~self._at_work
            excitation.copy_(torch.where(walks, self.walker.step() * self.effort, excitation))

    def sense(self) -> None:
        super().sense()
        command, velocity = self.walker.command, self.actual.velocity[:, CENTER, :2]
        told = (command.target_speed != 0) | (command.target_turn != 0) | (command.target_sideways != 0)
        rests = self.walking & ~told & (command.stepping == 0) & (velocity.norm(dim=1) < STILL)
        if len(starting := (~self.walking & (told | self._falls())).nonzero()[:, 0]):
            self.walker.take_over(starting)
            self.walking[starting] = True
        self.walking &= ~rests
        self.since = (self.since + self.dt) * ~self.walking[:, None]
        followed = self.walking[:, None] & ~self._working
        self._held = (self._held + self.dt) * ~followed
        if (self.walking | rests).any():
            self._follow(followed | rests[:, None] & ~self._working, self.walking | rests)

    def relax(self, instances: torch.Tensor) -> None:
        """Let some ``instances`` (N,) come from their pose into the easy one, as they do after a walk."""
        columns = instances[:, None] & ~self._working
        self._follow(columns, instances)
        self._held *= ~columns
        self.since *= ~instances[:, None]

    def _falls(self) -> torch.Tensor:
        """Whether each capture point has left the feet, (N,)."""
        center, (right, left) = self.actual.position[:, CENTER], self.actual.position[:, FEET, :2].unbind(1)
        capture = (
            center[:, :2] + self.actual.velocity[:, CENTER, :2] * (center[:, 2:] / GRAVITY).sqrt() - (right + left) / 2
        )
        across, half = torch.nn.functional.normalize(left - right, dim=1), (left - right).norm(dim=1) / 2
        ahead = capture[:, 0] * across[:, 1] - capture[:, 1] * across[:, 0]
        return (ahead.abs() > FALLING[0]) | ((capture * across).sum(dim=1).abs() > half + FALLING[1])

    def _follow(self, columns: torch.Tensor, instances: torch.Tensor) -> None:
        """Want the actual movement, for some ``columns`` (N, D) and for the sites of some ``instances`` (N,)."""
        ik, actual, wanted, goals = self.controller.ik, self.actual, self.controller.ik.wanted, self.goals

        def take(target: torch.Tensor, values: torch.Tensor | float, where: torch.Tensor) -> None:
            target.copy_(torch.where(where.view(*where.shape, *[1] * (target.dim() - where.dim())), values, target))

        take(ik.aim.pose, actual.pose + LAG * actual.speed, columns)
        take(self._pose, actual.pose, columns)
        ik.aim.update()
        for name, values in (("pose", actual.pose), ("speed", actual.speed), ("acceleration", 0.0)):
            take(wp.to_torch(getattr(wanted, name)), values, columns)
        for name in ("position", "rotation", "velocity", "rate"):
            take(wp.to_torch(getattr(wanted, name)), getattr(actual, name, 0.0), instances)
        take(
            wp.to_torch(wanted.load)[:, FEET],
            self.walker.controller.legs.ground_force[..., 2].clamp(0.0, 1.0),
            instances,
        )
        take(goals.position[:, FEET], actual.position[:, FEET] * self._planted[0], instances)
        take(
            goals.rotation[:, FEET],
            torch.nn.functional.normalize(actual.rotation[:, FEET] * self._planted[1], dim=2),
            instances,
        )
        take(self._turns, actual.rotation, instances)
        take(self._center, actual.position[:, CENTER], instances)
        take(self._heading[:, 0], actual.pose[:, ROOT.index("root:yaw")], instances)

    def plan(self) -> None:
        super().plan()
        goals, easy, relaxed = self.goals, self.easy, ease(self._held[:, :1] / RELAXING)
        pinned, aim, walks = (
            self.walking[:, None] & ~self._working,
            self.controller.ik.aim.pose,
            self.walking[:, None, None],
        )
        goals.posture[:] = torch.lerp(self._pose, easy["posture"], ease(self._held / RELAXING))
        goals.low[:], goals.high[:] = torch.where(pinned, aim, easy["low"]), torch.where(pinned, aim, easy["high"])
        goals.position[:, CENTER] = torch.lerp(self._center, goals.position[:, CENTER], relaxed)
        for site in (PELVIS, HEAD):
            goals.rotation[:, site] = nlerp(self._turns[:, site], from_euler(self._heading), relaxed)
        for sites in (slice(CENTER, HEAD), FEET):
            goals.weight[:, sites] = easy["weight"][sites] * ~walks
        goals.task_weight[:, :HEAD] = easy["task_weight"][:HEAD] * ~walks
