"""The action: what a policy adds to the controllers' own moments. With none, the controllers work alone."""

from typing import Any

import torch
from isaaclab.managers import ActionTerm

from sinew_tasks.skills.mdp.terms import skill


class Refinement(ActionTerm):
    """Steps the controllers, and hands their excitations to the muscles. It has an input for each driven joint."""

    cfg: Any

    def __init__(self, cfg: Any, env: Any) -> None:
        super().__init__(cfg, env)
        mover = skill(env).mover
        self._joints = mover.strength.nonzero()[:, 0]
        self._reach = cfg.scale * mover.strength[self._joints]
        self._raw = torch.zeros(self.num_envs, len(self._joints), device=self.device)

    @property
    def action_dim(self) -> int:
        return len(self._joints)

    @property
    def raw_actions(self) -> torch.Tensor:
        return self._raw

    @property
    def processed_actions(self) -> torch.Tensor:
        return skill(self._env).muscles.excitation

    def process_actions(self, actions: torch.Tensor) -> None:
        own = skill(self._env)
        self._raw = actions.nan_to_num().clamp(-5.0, 5.0)
        own.mover.nudge.index_copy_(1, self._joints, self._raw * self._reach)
        torch.mul(own.mover.step(), own.effort, out=own.muscles.excitation)

    def apply_actions(self) -> None:
        skill(self._env).disturb()

    def reset(self, env_ids: Any = None) -> None:
        self._raw[slice(None) if env_ids is None else env_ids] = 0.0
