"""A body's momentum about its centre of mass (Orin, Goswami and Lee 2013), for each kilogram of it."""

import torch
from torch import Tensor

from sinew.control.imitation.biped import CENTER, FEET, PELVIS
from sinew.control.motor.mechanics import Mechanics


def times(matrices: Tensor, vectors: Tensor) -> Tensor:
    """Each of ``matrices`` (N, A, B) times its vector (N, B)."""
    return (matrices @ vectors[..., None])[..., 0]


def centroidal(model: Mechanics) -> tuple[Tensor, Tensor]:
    """The matrix (N, 6, D) from speeds to linear and angular momentum, and the wrench (N, 6) that holds the speeds.

    The wrench about the centre of mass that gives some accelerations is the matrix times them, plus that one.
    """
    rows = torch.cat([model.inertia[:, :6], model.bias[:, :6, None]], dim=2) / model.inertia[:, :1, :1]
    # The root's rows are a force, and moments about its three axes of turning.
    moments = torch.linalg.solve_ex(model.jacobian[:, PELVIS, 3:6, 3:], rows[:, 3:])[0]
    lever = (model.position[:, PELVIS] - model.position[:, CENTER])[..., None]
    both = torch.cat([rows[:, :3], moments + torch.linalg.cross(lever, rows[:, :3], dim=1)], dim=1)
    return both[..., :-1], both[..., -1]


def task_rows(model: Mechanics, matrix: Tensor) -> Tensor:
    """The :func:`centroidal` ``matrix`` and then each foot's Jacobian, (N, 18, D)."""
    return torch.cat([matrix, model.jacobian[:, FEET].transpose(2, 3).flatten(1, 2)], dim=1)
