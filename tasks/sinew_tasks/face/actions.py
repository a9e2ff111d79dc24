"""The action: an excitation for every muscle of the face."""

from collections.abc import Sequence

import torch
import warp as wp
from isaaclab.envs import ManagerBasedRLEnv
from isaaclab.managers import ActionTerm

from sinew.face.asset import load_face
from sinew.face.simulation import FaceSimulation
from sinew_tasks.face.cfgs import FaceActionCfg
from sinew_tasks.face.markers import PLACES


class FaceAction(ActionTerm):
    """Owns the faces, and steps them with the physics."""

    cfg: FaceActionCfg

    def __init__(self, cfg: FaceActionCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        model = load_face(cfg.head or None)
        self.faces = FaceSimulation(model, self.num_envs, self.device)
        self.activation, self._excitation = wp.to_torch(self.faces.activation), wp.to_torch(self.faces.excitation)
        self._nodes = torch.as_tensor(model.skin.node[model.skin.nearest(PLACES)], device=self.device).long()
        self._raw = torch.zeros_like(self._excitation)

    @property
    def action_dim(self) -> int:
        return len(self.faces.model.muscles)

    @property
    def raw_actions(self) -> torch.Tensor:
        return self._raw

    @property
    def processed_actions(self) -> torch.Tensor:
        return self._excitation

    def markers(self) -> torch.Tensor:
        """How far 27 places on the skin have moved, (N, 27, 3) in metres."""
        return wp.to_torch(self.faces.tissue.moved)[:, self._nodes]

    def excitations(self, actions: torch.Tensor) -> torch.Tensor:
        """Those from 0 to 1 that ``actions`` (N, M) ask for."""
        return (self.cfg.scale * actions).nan_to_num().clamp(0, 1)

    def process_actions(self, actions: torch.Tensor) -> None:
        self._raw[:] = actions
        self._excitation[:] = self.excitations(actions)

    def apply_actions(self) -> None:
        self.faces.step(None, self._env.physics_dt)

    def reset(self, env_ids: Sequence[int] | slice | None = None) -> None:
        chosen = slice(None) if env_ids is None else env_ids
        on_cpu = isinstance(chosen, torch.Tensor) and not chosen.is_cuda
        self.faces.reset(chosen.numpy() if on_cpu else chosen)  # pyright: ignore[reportAttributeAccessIssue]
        self._raw[chosen] = 0
