"""The action: what a policy adds to the controllers' own moments. With none, the controllers work alone."""

from collections.abc import Sequence

import torch
from isaaclab.envs import ManagerBasedRLEnv
from isaaclab.managers import ActionTerm

from sinew_tasks.skills.mdp.cfgs import ResidualActionCfg
from sinew_tasks.skills.mdp.terms import skill_of


class ResidualAction(ActionTerm):
    """Steps a skill's controller, and hands its excitations to the muscles. It has an input for each driven joint."""

    def __init__(self, cfg: ResidualActionCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self._skill = lambda: skill_of(env, cfg.command_name)
        strength = self._skill().controller.strength
        self._joints = strength.nonzero()[:, 0]
        self._reach = cfg.scale * strength[self._joints]
        self._raw = torch.zeros(self.num_envs, len(self._joints), device=self.device)

    @property
    def action_dim(self) -> int:
        return len(self._joints)

    @property
    def raw_actions(self) -> torch.Tensor:
        return self._raw

    @property
    def processed_actions(self) -> torch.Tensor:
        return self._skill().state.muscles.excitation

    def process_actions(self, actions: torch.Tensor) -> None:
        skill, self._raw = self._skill(), actions.nan_to_num().clamp(-5.0, 5.0)
        skill.controller.residual.index_copy_(1, self._joints, self._raw * self._reach)
        skill.state.muscles.excitation.copy_(skill.excite())

    def apply_actions(self) -> None:
        self._skill().disturb()

    def reset(self, env_ids: Sequence[int] | slice | None = None) -> None:
        self._raw[slice(None) if env_ids is None else env_ids] = 0.0
