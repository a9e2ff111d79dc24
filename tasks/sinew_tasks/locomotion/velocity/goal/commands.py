"""The goal of ``Sinew-Goal-v0``: a point, and the speed and turn that lead to it."""

import math

import torch
from isaaclab.envs import ManagerBasedRLEnv
from torch import Tensor

from sinew_tasks.locomotion.mdp.terms import controller_of
from sinew_tasks.locomotion.velocity.commands import VelocityGoal
from sinew_tasks.locomotion.velocity.goal.env_cfg import DestinationCfg

STEERING = 2.0
"""The turn for each radian off the bearing, in rad/s."""
TURNING_SPEED = 0.45
"""The speed while the point is not ahead, in m/s."""
BRAKING = 0.4
"""In m/s^2."""
ARRIVED, STRAYED = 0.21, 0.45
"""The body stops with the point this few metres ahead, and sets off again if it ends up that far from it."""


class Destination(VelocityGoal):
    """Steers N instances to their ``point`` (N, 2), in the world, and stops them there."""

    cfg: DestinationCfg

    def __init__(self, cfg: DestinationCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self.point = torch.zeros(self.num_envs, 2, device=self.device)
        self._cruise = torch.zeros(self.num_envs, device=self.device)

    def restart(self, instances: Tensor, places: Tensor) -> None:
        super().restart(instances, places)
        distance, bearing, cruise = places.new_empty(3, len(places))
        away = torch.polar(distance.uniform_(*self.cfg.distance), bearing.uniform_(-math.pi, math.pi))
        self.point[instances] = places + torch.view_as_real(away)
        self._cruise[instances] = cruise.uniform_(*self.cfg.speed)

    def offset(self) -> Tensor:
        """From each pelvis to its point, in metres, (N, 2)."""
        return self.point - controller_of(self._env, self.cfg.action_name).legs.position[:, :2]

    def _update_command(self) -> None:
        offset = self.offset()
        distance = offset.norm(dim=1)
        bearing = -self.goal.error(torch.atan2(offset[:, 1], offset[:, 0]))
        ahead = distance * bearing.cos()
        facing = torch.lerp(torch.full_like(ahead, TURNING_SPEED), self._cruise, bearing.cos().clamp(min=0) ** 4)
        arrived = (distance < STRAYED) & ((ahead < ARRIVED) | (self.goal.speed == 0))
        self.goal.target_speed[:] = torch.minimum(facing, (2 * BRAKING * distance).sqrt()) * ~arrived
        turn = STEERING * bearing * (distance / STRAYED).clamp(max=1.0)
        self.goal.target_turn[:] = turn.clamp(*self.cfg.turn) * ~arrived
        super()._update_command()
