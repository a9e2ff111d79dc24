"""The action: an excitation for every muscle of the face."""

from collections.abc import Sequence

import numpy as np
import torch
import warp as wp
from isaaclab.envs import ManagerBasedRLEnv
from isaaclab.managers import ActionTerm

from sinew.face.asset import load_face
from sinew.face.simulation import FaceSimulation
from sinew_tasks.face.cfgs import FaceActionCfg

_LEFT = [(13, 17, 24), (30, 19, 20), (46, 16, 10), (31, 5, 17), (31, -5, 16), (42, -28, 12), (15, -36, 30)]
_LEFT += [(30, -48, 19), (25, -67, 15), (11, -63, 32), (11, -72, 28), (28, -86, 12)]
_MARKERS = np.array([*_LEFT, *np.multiply(_LEFT, [-1, 1, 1]), (0, -63, 34), (0, -72, 32), (0, -101, 24)])
"""Places on the chart: brows, lids, cheeks, nostrils, lips and chin."""


class FaceAction(ActionTerm):
    """Owns the faces, and steps them with the physics."""

    cfg: FaceActionCfg

    def __init__(self, cfg: FaceActionCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        model = load_face(cfg.head or None)
        self.faces = FaceSimulation(model, self.num_envs, self.device)
        self.activation, self._excitation = wp.to_torch(self.faces.activation), wp.to_torch(self.faces.excitation)
        self._nodes = torch.as_tensor(model.skin.node[model.skin.nearest(_MARKERS)], device=self.device).long()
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

    def markers(self, faces: FaceSimulation | None = None) -> torch.Tensor:
        """How far 27 places on the skin have moved, (N, 27, 3) in metres: on ``faces``, or the task's own."""
        return wp.to_torch((faces or self.faces).tissue.moved)[:, self._nodes]

    def process_actions(self, actions: torch.Tensor) -> None:
        self._raw[:] = actions
        self._excitation[:] = (self.cfg.scale * actions).nan_to_num().clamp(0, 1)

    def apply_actions(self) -> None:
        self.faces.step(None, self._env.physics_dt)

    def reset(self, env_ids: Sequence[int] | slice | None = None) -> None:
        chosen = slice(None) if env_ids is None else env_ids
        on_cpu = isinstance(chosen, torch.Tensor) and not chosen.is_cuda
        self.faces.reset(chosen.numpy() if on_cpu else chosen)  # pyright: ignore[reportAttributeAccessIssue]
        self._raw[chosen] = 0
