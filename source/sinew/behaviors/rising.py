"""The course of a rise from a seat, against its progress from 0 to 1. Sitting down is the same course, backwards.

The back is the weak link. It can hold the trunk only while the pressure stays near the heels, and it is stronger bent.
So the feet are drawn well back, the spine curls, and the hips leave the seat while the centre of mass is still behind
the heels and moving towards them.
"""

from dataclasses import dataclass

import torch

from sinew.behaviors.behavior import ease

LEANING, OVER_HEELS, HOMING = 0.69, 0.048, 0.45
"""The centre of mass comes to ``OVER_HEELS`` metres behind the soles' middle by ``LEANING``, and the rest of the way
from ``HOMING`` on."""
LIFTING = 0.335
"""When the knees begin to straighten."""
UNLOADING = (0.35, 0.4)
"""When the seat's load passes to the feet."""
OVERDUE = 0.3
"""When, on the way down, the seat must have been reached."""
DEEPEST = 0.5
"""When the spine is most bent."""
ANKLE_LAG = 0.55
"""The ankles straighten later than the knees, which brings the hips forward and relieves the back."""


@dataclass(frozen=True)
class Stage:
    """How far N bodies are through each part of a rise. All are (N,), and all but the first from 0 to 1.

    Args:
        center: How far the centre of mass is ahead of the soles' middle, in metres.
        knees: From their seated angle to their standing one; likewise the ``ankles`` and the ``arms``.
        bow: How much the spine is bent and the arms are swung forward.
        seated: How much the seat is counted on.
    """

    center: torch.Tensor
    knees: torch.Tensor
    ankles: torch.Tensor
    arms: torch.Tensor
    bow: torch.Tensor
    seated: torch.Tensor


def stage_at(progress: torch.Tensor, seated_center: torch.Tensor) -> Stage:
    """The stage at ``progress`` (N,), for a centre of mass that starts ``seated_center`` (N,) ahead of the soles."""

    def during(start: float, end: float) -> torch.Tensor:
        return ease((progress - start) / (end - start))

    center = (seated_center + OVER_HEELS) * (1 - during(0.0, LEANING)) - OVER_HEELS * (1 - during(HOMING, 1.0))
    knees, unbending = during(LIFTING, 1.0), during(DEEPEST, 1.0)
    ankles = knees - ANKLE_LAG * knees * (1 - knees)
    return Stage(center, knees, ankles, unbending, during(0.0, DEEPEST) - unbending, 1 - during(*UNLOADING))
