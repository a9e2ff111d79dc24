"""How far each body is from its reference stride."""

from dataclasses import dataclass

import torch

from sinew.control.locomotion.joint_space.motion_library import ReferenceState


@dataclass(frozen=True)
class TrackingErrors:
    """The body's state less the reference one, for N instances, in the units and axes of :class:`ReferenceState`.

    Args:
        angles: Of the legs' L joints, (N, L), and ``speeds`` (N, L).
        upper_angles: Of the U joints above the pelvis, (N, U), and ``upper_speeds`` (N, U).
        height: (N,).
        lean: (N, 2).
        velocity: (N, 3).
        feet: (N, 2, 3).
        heading: The angle from the body's heading to the goal's direction, (N,).
    """

    reference: ReferenceState
    angles: torch.Tensor
    speeds: torch.Tensor
    upper_angles: torch.Tensor
    upper_speeds: torch.Tensor
    height: torch.Tensor
    lean: torch.Tensor
    velocity: torch.Tensor
    feet: torch.Tensor
    heading: torch.Tensor
