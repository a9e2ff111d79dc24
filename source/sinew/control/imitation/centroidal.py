"""A body's momentum about its centre of mass (Orin, Goswami and Lee 2013), for each kilogram of it."""

import torch

from sinew.control.imitation.figure import CENTER, PELVIS
from sinew.control.motor.mechanics import Mechanics


def centroidal(model: Mechanics) -> tuple[torch.Tensor, torch.Tensor]:
    """The matrix (N, 6, D) from speeds to linear and angular momentum, and the wrench (N, 6) that holds the speeds.

    The wrench about the centre of mass that gives some accelerations is the matrix times them, plus that.
    """
    rows = torch.cat([model.inertia[:, :6], model.bias[:, :6, None]], dim=2) / model.inertia[:, :1, :1]
    # The root's rows are a force, and moments about its three axes of turning.
    moments = torch.linalg.solve_ex(model.jacobian[:, PELVIS, 3:6, 3:], rows[:, 3:])[0]
    lever = (model.position[:, PELVIS] - model.position[:, CENTER])[..., None]
    both = torch.cat([rows[:, :3], moments + torch.linalg.cross(lever, rows[:, :3], dim=1)], dim=1)
    return both[..., :-1], both[..., -1]
