"""The goals of ``Sinew-Velocity-v0``: a speed and a turn."""

import torch
from isaaclab.envs import ManagerBasedRLEnv
from torch import Tensor

from sinew_tasks.locomotion.mdp.commands import GoalCommand, Instances
from sinew_tasks.locomotion.velocity.env_cfg import VelocityGoalCfg

WANDERING = 0.3
"""The share of an instance's later goals that are sampled from all speeds, and not from near its own."""


class VelocityGoal(GoalCommand):
    """Each instance keeps near a speed of its own, so that the hard speeds, which end episodes, get their share."""

    cfg: VelocityGoalCfg

    def __init__(self, cfg: VelocityGoalCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self.goal.acceleration, self.goal.easing, self.goal.stopping = cfg.acceleration, cfg.easing, cfg.stopping
        self._home = torch.arange(self.num_envs, device=self.device) * 0.618034 % 1

    def restart(self, instances: Tensor, places: Tensor) -> None:
        super().restart(instances, places)
        if not self._held:
            self.sample(instances, wandering=0.0)

    def sample(self, instances: Instances, wandering: float = WANDERING) -> None:
        like, cfg = self._home[instances], self.cfg
        near = (like + 0.2 * (torch.rand_like(like) - 0.5)).clamp(0.0, 1.0)
        share = torch.where(torch.rand_like(like) < wandering, torch.rand_like(like), near)
        speed = (cfg.speed[0] + share * (cfg.speed[1] - cfg.speed[0])) * (torch.rand_like(like) >= cfg.standing)
        turn = torch.empty_like(like).uniform_(*cfg.turn) * (torch.rand_like(like) >= cfg.straight)
        self.goal.target_speed[instances] = speed
        self.goal.target_turn[instances] = turn * (cfg.turning_speed / speed.clamp(min=cfg.turning_speed)).square()
