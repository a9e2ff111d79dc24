"""Rotations in torch. Quaternions are x y z w, and frames are x forward, y left, z up."""

import functools

import torch


def rotate(rotation: torch.Tensor, vector: torch.Tensor) -> torch.Tensor:
    """Vectors (..., 3) turned by quaternions (..., 4)."""
    axis, vector = torch.broadcast_tensors(rotation[..., :3], vector)
    twice = 2 * torch.linalg.cross(axis, vector)
    return vector + rotation[..., 3:] * twice + torch.linalg.cross(axis, twice)


def multiply(first: torch.Tensor, second: torch.Tensor) -> torch.Tensor:
    """The product of quaternions (..., 4), which broadcast."""
    (u, a), (v, b) = (each.split(3, -1) for each in torch.broadcast_tensors(first, second))
    return torch.cat([a * v + b * u + torch.linalg.cross(u, v), a * b - (u * v).sum(-1, keepdim=True)], -1)


def inverse(rotation: torch.Tensor) -> torch.Tensor:
    """Of unit quaternions (..., 4)."""
    return torch.cat([-rotation[..., :3], rotation[..., 3:]], -1)


def shortest_arc(direction: torch.Tensor) -> torch.Tensor:
    """The shortest turn (..., 4) from +x to ``direction`` (..., 3), which is the one that Listing's law asks for."""
    x, y, z = direction.unbind(-1)
    turn = torch.stack([torch.zeros_like(x), -z, y, direction.norm(dim=-1) + x], -1)
    return torch.nn.functional.normalize(turn, dim=-1)


def angle_between(first: torch.Tensor, second: torch.Tensor) -> torch.Tensor:
    """The angle between vectors (..., 3), rad."""
    first, second = torch.broadcast_tensors(first, second)
    return torch.atan2(torch.linalg.cross(first, second).norm(dim=-1), (first * second).sum(-1))


def from_euler(angles: torch.Tensor) -> torch.Tensor:
    """The xyzw rotation (..., 4) of a yaw to the left, a pitch down and a roll to the right (..., 3), in radians."""
    half = angles / 2
    yaw, pitch, roll = torch.stack([half.cos(), half.sin()], dim=-1).unbind(-2)
    products = yaw[..., None, None] * pitch[..., None, :, None] * roll[..., None, None, :]
    return products.flatten(-3) @ _euler_terms(angles.device, products.dtype)


@functools.cache
def _euler_terms(device: torch.device, dtype: torch.dtype) -> torch.Tensor:
    """What each product of the half angles' cosines and sines adds to the quaternion, (8, 4)."""
    x, y, z, w = torch.eye(4, device=device, dtype=dtype)
    return torch.stack([w, x, y, -z, z, y, -x, w])


def yaw_and_pitch(direction: torch.Tensor) -> torch.Tensor:
    """The yaw, pitch and roll (..., 3) that turn x towards ``direction`` (..., 3), without rolling."""
    x, y, z = direction.unbind(-1)
    return torch.stack([torch.atan2(y, x), torch.atan2(-z, torch.hypot(x, y)), torch.zeros_like(x)], dim=-1)


def rotation_distance(first: torch.Tensor, second: torch.Tensor) -> torch.Tensor:
    """The angle (...) of the turn from one rotation (..., 4) to another, in radians."""
    apart = torch.minimum((first - second).norm(dim=-1), (first + second).norm(dim=-1))
    return 4 * torch.asin((apart / 2).clamp(max=1.0))


def about_vertical(vectors: torch.Tensor, angle: torch.Tensor) -> torch.Tensor:
    """Turn ``vectors`` (N, ..., 3) about z by ``angle`` (N,)."""
    cos, sin = (each.view(-1, *[1] * (vectors.dim() - 2)) for each in (angle.cos(), angle.sin()))
    x, y, z = vectors.unbind(-1)
    return torch.stack([cos * x - sin * y, sin * x + cos * y, z], dim=-1)


def nlerp(first: torch.Tensor, second: torch.Tensor, share: torch.Tensor) -> torch.Tensor:
    """The rotation (..., 4) that is about the ``share`` (..., 1) of the way from one to another."""
    nearer = torch.where((first * second).sum(dim=-1, keepdim=True) < 0, -first, first)
    return torch.nn.functional.normalize(torch.lerp(nearer, second, share), dim=-1)


def from_small_vector(spin: torch.Tensor) -> torch.Tensor:
    """The rotation (N, 4) of a small rotation vector (N, 3)."""
    return torch.nn.functional.normalize(torch.nn.functional.pad(spin / 2, (0, 1), value=1.0), dim=1)
