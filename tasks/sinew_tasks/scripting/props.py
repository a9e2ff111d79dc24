"""A world's loose rigid bodies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import torch

from sinew.anatomy.kinematics import Array

if TYPE_CHECKING:
    from isaaclab.assets import RigidObject


class Prop:
    """A rigid body of the stage, in each of a world's N copies."""

    def __init__(self, asset: RigidObject, start: Array, origins: torch.Tensor) -> None:
        self._asset, self._origins = asset, origins
        self._start = origins.new_tensor(np.broadcast_to(start, (len(origins), 13)).copy())
        self._start[:, :3] += origins

    def position(self) -> torch.Tensor:
        """Its origin in the stage, in metres, (N, 3)."""
        return self._asset.data.root_link_pos_w.torch - self._origins

    def rotation(self) -> torch.Tensor:
        """As x, y, z and w, (N, 4)."""
        return self._asset.data.root_link_pose_w.torch[:, 3:].clone()

    def velocity(self) -> torch.Tensor:
        """That of its centre of mass, in m/s, (N, 3)."""
        return self._asset.data.root_com_lin_vel_w.torch.clone()

    def _reset(self) -> None:
        self._asset.write_root_link_pose_to_sim_index(root_pose=self._start[:, :7].contiguous())
        self._asset.write_root_com_velocity_to_sim_index(root_velocity=self._start[:, 7:].contiguous())
