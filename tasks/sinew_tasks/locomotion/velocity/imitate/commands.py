"""The goals of ``Sinew-Imitate-v0``."""

from __future__ import annotations

from typing import cast

import torch

from sinew.control.locomotion.joint_space.controller import JointSpaceController
from sinew_tasks.locomotion.mdp.commands import Instances
from sinew_tasks.locomotion.mdp.terms import controller_of
from sinew_tasks.locomotion.velocity.commands import WANDERING, VelocityGoal


class MotionCommand(VelocityGoal):
    """Each instance follows one of the recordings, at that recording's speed. They are dealt out in turn."""

    def sample(self, instances: Instances, wandering: float = WANDERING) -> None:
        super().sample(instances, wandering)
        speeds = cast(JointSpaceController, controller_of(self._env, self.cfg.action_name)).library.speeds
        self.goal.motion[:] = torch.arange(self.num_envs, device=self.device) % len(speeds)
        self.goal.target_speed[instances] = speeds[self.goal.motion[instances]]
