"""How far each body is from its lesson, worked out once a step."""

from dataclasses import dataclass

import torch

from sinew_tasks.locomotion.mdp.legs import Legs
from sinew_tasks.travel.mdp.repertoire import Taught


@dataclass(frozen=True)
class Errors:
    """The body's state less the taught one, for N instances, in the units and axes of :class:`Taught`.

    Args:
        angles: Of the legs' L joints, (N, L), and ``speeds`` (N, L).
        upper_angles: Of the U joints above the pelvis, (N, U), and ``upper_speeds`` (N, U).
        height: (N,).
        lean: (N, 2).
        velocity: (N, 3).
        feet: (N, 2, 3).
        heading: The angle from the body's heading to the goal's direction, (N,).
    """

    legs: Legs
    taught: Taught
    angles: torch.Tensor
    speeds: torch.Tensor
    upper_angles: torch.Tensor
    upper_speeds: torch.Tensor
    height: torch.Tensor
    lean: torch.Tensor
    velocity: torch.Tensor
    feet: torch.Tensor
    heading: torch.Tensor
