"""Where the eyes are, and how they are turned. Frames are x forward, y left, z up; quaternions are x y z w."""

import torch

from sinew.motion import props

EYE_CENTRES = props.EYE_CENTRES


def rotate(rotation: torch.Tensor, vector: torch.Tensor) -> torch.Tensor:
    """Vectors (..., 3) turned by quaternions (..., 4)."""
    axis, vector = torch.broadcast_tensors(rotation[..., :3], vector)
    twice = 2 * torch.linalg.cross(axis, vector)
    return vector + rotation[..., 3:] * twice + torch.linalg.cross(axis, twice)


def multiply(first: torch.Tensor, second: torch.Tensor) -> torch.Tensor:
    """The product of quaternions (..., 4), which broadcast."""
    (u, a), (v, b) = first.split(3, -1), second.split(3, -1)
    return torch.cat([a * v + b * u + torch.linalg.cross(u, v), a * b - (u * v).sum(-1, keepdim=True)], -1)


def facing(direction: torch.Tensor) -> torch.Tensor:
    """The shortest turn (..., 4) from +x to ``direction`` (..., 3), which is the one that Listing's law asks for."""
    x, y, z = direction.unbind(-1)
    turn = torch.stack([torch.zeros_like(x), -z, y, direction.norm(dim=-1) + x], -1)
    return torch.nn.functional.normalize(turn, dim=-1)


def angle_between(first: torch.Tensor, second: torch.Tensor) -> torch.Tensor:
    """The angle between vectors (..., 3), rad."""
    first, second = torch.broadcast_tensors(first, second)
    return torch.atan2(torch.linalg.cross(first, second).norm(dim=-1), (first * second).sum(-1))


def eye_poses(skull_pose: torch.Tensor, rotations: torch.Tensor, centres: torch.Tensor) -> torch.Tensor:
    """The eyes' poses (N, 2, 7), from the skull's (N, 7) and their ``rotations`` (N, 2, 4) and ``centres`` in it."""
    position, rotation = skull_pose[:, None, :3], skull_pose[:, None, 3:]
    return torch.cat([position + rotate(rotation, centres), multiply(rotation, rotations)], -1)
