"""One compromise between what the momentum, the feet and the posture ask of the joints."""

from typing import NamedTuple

import torch
from torch import Tensor

from sinew.control.imitation.biped import FEET, Biped
from sinew.control.imitation.course import Row
from sinew.control.imitation.momentum import task_rows, times
from sinew.control.motor.mechanics import ROOT, Mechanics
from sinew.tensors import floats

_MOMENTUM = (10.0, 10.0, 8.0, 33.0, 33.0, 24.0)
_SWINGING, _LOADED, _FLAT = (0.3,) * 3 + (0.0011,) * 3, (0.48,) * 3 + (0.0,) * 3, (0.0,) * 3 + (0.0019,) * 3
"""Weights of squared accelerations: the momentum's; a foot's; and what a foot gains under a load, and when flat. The
posture's are the body's own inertia for each kilogram, and these more for the root, a leg, an ankle and the rest."""
_ROOT, _LEG, _ANKLE, _OTHER = 0.0019, 0.0012, 0.0002, 0.001
_STIFFNESS, _DAMPING, _FOOT_DAMPING = 320.0, 37.0, 24.0
"""In 1/s^2 and 1/s."""
_CREEP, _FOOT_CREEP, _EASE, _FASTEST = 0.078, 0.085, 0.92, 7.6
"""The seconds in which errors should fade; the share of that velocity which muscles are set for; its most in rad/s."""
_STOP, _SOON = 0.014, 0.06
"""The weight of keeping a leg off a stop that it would reach in so many seconds."""


class Compromise(NamedTuple):
    """Accelerations a cost ``|root^T a - aim|^2``, with ``root`` (N, D, D) and ``aim`` (N, D).

    ``easing`` (N, D) is the change of speed that would let the errors fade. Muscles that are set for it resist any
    other speed by their own viscosity, which has no delay.
    """

    root: Tensor
    aim: Tensor
    easing: Tensor


class Priorities:
    """The weights for a ``model`` of a biped, which must be at rest in its default pose.

    Attributes:
        legs: Which columns carry a foot, (D,).
    """

    def __init__(self, biped: Biped, model: Mechanics) -> None:
        self._model, device = model, model.pose.device
        self.legs = model.jacobian[0, biped.spheres].any(dim=2).any(dim=0)
        light = model.inertia[0].diagonal() < 7e-4 * model.inertia[0, 0, 0]
        self._posture = torch.where(self.legs, torch.where(light, _ANKLE, _LEG), _OTHER)
        self._posture[: len(ROOT)] = _ROOT
        self._momentum = floats(_MOMENTUM, device).expand(len(model.pose), -1)
        self._feet = floats([_SWINGING, _LOADED, _FLAT], device)
        self._low, self._high = floats(biped.low, device), floats(biped.high, device)

    def weigh(
        self, row: Row, matrix: Tensor, wrench: Tensor, posture: tuple[Tensor, Tensor], feet: tuple[Tensor, Tensor]
    ) -> Compromise:
        """The compromise now.

        Args:
            matrix: The centroidal one, (N, 6, D), and the ``wrench`` (N, 6) that it should make of the accelerations.
            posture: The errors of the pose and of its speed, (N, D), and the same of the ``feet``, (N, 2, 6).
        """
        model, (error, lag), (misplaced, slip) = self._model, posture, feet
        stepping = row.foot_rate - model.drift[:, FEET] - _STIFFNESS * misplaced - _FOOT_DAMPING * slip
        tasks, goals = task_rows(model, matrix), torch.cat([wrench, stepping.flatten(1)], dim=1)
        # About the centre of pressure. When that reaches the sole's edge the force is kept, and the body bends instead.
        tasks[:, 3:6] -= torch.linalg.cross(row.lever[..., None], tasks[:, :3], dim=1)
        goals[:, 3:6] -= torch.linalg.cross(row.lever, goals[:, :3], dim=1)
        soles = self._feet[0] + row.load[..., None] * self._feet[1] + row.flat[..., None] * self._feet[2]
        weighted = tasks.mT * torch.cat([self._momentum, soles.flatten(1)], dim=1)[:, None]

        soon = model.pose + _SOON * lag
        beyond = soon - soon.clamp(self._low, self._high)
        stop = _STOP * (beyond.abs() / 0.03).clamp(max=1.0) * self.legs
        braking = stop * beyond / _SOON
        metric = model.inertia / model.inertia[:, :1, :1] + torch.diag(self._posture)
        root = torch.linalg.cholesky_ex(metric + weighted @ tasks + torch.diag_embed(stop))[0]

        holding = row.acceleration - _STIFFNESS * error - _DAMPING * lag
        pulls = times(metric, holding) + times(weighted, goals) - 20 * braking
        returning = -slip - misplaced / _FOOT_CREEP * (1 - 0.3 * row.load[..., None])
        drifts = times(metric, -lag - error / _CREEP) + times(weighted[..., 6:], returning.flatten(1)) - braking
        aim = torch.linalg.solve_triangular(root, pulls[..., None], upper=False)[..., 0]
        easing = torch.cholesky_solve(drifts[..., None], root)[..., 0]
        return Compromise(root, aim, _EASE * easing.clamp(-_FASTEST, _FASTEST))
