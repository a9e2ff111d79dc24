"""Where the eyes are, and how they are turned. Frames are x forward, y left, z up; quaternions are x y z w."""

import torch

from sinew.rotations import multiply, rotate


def eye_poses(skull_pose: torch.Tensor, rotations: torch.Tensor, centres: torch.Tensor) -> torch.Tensor:
    """The eyes' poses (N, 2, 7), from the skull's (N, 7) and their ``rotations`` (N, 2, 4) and ``centres`` in it."""
    position, rotation = skull_pose[:, None, :3], skull_pose[:, None, 3:]
    return torch.cat([position + rotate(rotation, centres), multiply(rotation, rotations)], -1)
