"""Where the feet should be: the motion's places, moved by the regulator's steps and by where they really stand."""

import torch
from torch import Tensor

from sinew.control.imitation.biped import CENTER, FEET
from sinew.control.imitation.course import Row
from sinew.control.motor.mechanics import Mechanics
from sinew.rotations import inverse, multiply

_PRESS = 0.003
"""A foot that should stand and does not is aimed so many metres under the floor."""
_SWIVEL, _SETTLE, _GIVE = 0.7, 0.6, 0.65
"""The shares of a standing foot's errors that are left to the floor: of its heading, its tilt, and its sinking."""


def foot_errors(model: Mechanics, row: Row, offsets: Tensor, stepping: Tensor, raised: Tensor) -> tuple[Tensor, Tensor]:
    """The errors of the feet's poses and of their velocities, each (N, 2, 6).

    Args:
        offsets: Of their places from the motion's, in metres, (N, 2, 2), which change at ``stepping`` m/s.
        raised: The metres to add to the height of a swinging foot, (N, 2).
    """
    misplaced = model.position[:, FEET] - row.foot_position
    misplaced[..., :2] -= offsets
    # In flight they go with a body that is too low, as far as the floor lets them.
    sunk = (model.position[:, CENTER, 2:] - row.center[:, 2:]).clamp(max=0.0)
    room = 0.7 * (row.foot_position[..., 2] - 0.03).clamp(min=0.0)
    height = misplaced[..., 2] - (1 - row.planted.amax(dim=1, keepdim=True)) * torch.maximum(sunk, -room)
    # That soles sink under a load is no error.
    height -= torch.lerp(raised, (height + row.lift).clamp(max=0.0), row.planted)
    misplaced[..., 2] = height + _PRESS * row.load * (height > 0)

    turn = multiply(model.rotation[:, FEET], inverse(row.foot_rotation))
    turn = 2 * turn[..., :3] * turn[..., 3:].sign()
    turn[..., :2] *= 1 - _SETTLE * row.flat[..., None]
    turn[..., 2] *= 1 - _SWIVEL * row.planted

    slip = model.velocity[:, FEET] - row.foot_velocity
    slip[..., :2] -= stepping
    slip[..., 2] *= 1 - _GIVE * row.load
    return torch.cat([misplaced, turn], dim=2), slip
