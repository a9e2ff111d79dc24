"""Which lane of the terrain each instance walks."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import torch
from isaaclab.managers import ManagerTermBase, ManagerTermBaseCfg
from torch import Tensor

from sinew_tasks.locomotion.mdp.terms import controller_of

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew.motion.scene.terrain import Terrain

MARGIN = 1.5
"""An episode ends this many metres from its lane's edge."""
STARTS = (0.06, 0.45), 0.3
"""Episodes start between these shares of the lane's length, and within this share of its width from its middle."""


def _terrain(env: ManagerBasedRLEnv, action_name: str) -> Terrain:
    return cast("Terrain", controller_of(env, action_name).terrain)


def place_in_lanes(env: ManagerBasedRLEnv, terrain: Terrain, instances: Tensor, lanes: Tensor) -> None:
    """Move the origins of K ``instances`` to random places in ``lanes`` (K,)."""
    along, across = torch.empty(2, len(instances), device=env.device)
    along, across = along.uniform_(*STARTS[0]) * terrain.length, across.uniform_(-STARTS[1], STARTS[1]) * terrain.width
    places = torch.stack([along, terrain.center(lanes) + across], dim=1)
    env.scene.env_origins[instances] = torch.cat([places, terrain.height(places)[:, None]], dim=1)


class Lanes(ManagerTermBase):
    """The lanes come in runs of ``levels``, each run one kind of ground from easy to hard.

    An instance keeps its kind. It moves up a level when it lasts an episode and down when it falls, and from the
    top it goes to any level. ``lane`` (N,) is where each is.
    """

    def __init__(self, cfg: ManagerTermBaseCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        levels, count = cast(int, cfg.params["levels"]), len(vars(env.cfg.scene)["ground"].spawn.lanes)
        self.lane = torch.arange(env.num_envs, device=env.device) % max(count // levels, 1) * levels
        self._last = count - 1

    def __call__(
        self, env: ManagerBasedRLEnv, env_ids: Tensor | slice | None, levels: int, action_name: str = "cpg"
    ) -> Tensor:
        instances = torch.arange(env.num_envs, device=env.device)[slice(None) if env_ids is None else env_ids]
        lane, ended = self.lane[instances], env.termination_manager
        level = lane % levels + ended.time_outs[instances].long() - ended.terminated[instances].long()
        level = torch.where(level >= levels, torch.randint_like(level, levels), level.clamp(min=0))
        self.lane[instances] = (lane - lane % levels + level).clamp(max=self._last)
        place_in_lanes(env, _terrain(env, action_name), instances, self.lane[instances])
        return (self.lane % levels).float().mean()


def left_lane(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """Whether each instance is near the edge of the lane that it started in, (N,)."""
    terrain, legs = _terrain(env, action_name), controller_of(env, action_name).legs
    lanes = (env.scene.env_origins[:, 1] / terrain.width + len(terrain.lanes) / 2).long()
    return ~terrain.inside(legs.position[:, :2], lanes, MARGIN) & ~legs.exploded
