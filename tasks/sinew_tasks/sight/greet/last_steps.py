"""The plan of a stop: a braking step, and a closing one.

The body is taken for a linear inverted pendulum. Its capture point, where the centre of pressure would have to be to
bring it to rest, is a weighted mean of the centres of pressure to come (Englsberger et al. 2015). That is solved for
the place of the braking step.
"""

import math

import torch

from sinew.anatomy.body import GRAVITY

RATE = math.sqrt(GRAVITY / 0.97)
"""Of the pendulum, in 1/s."""
LANDS, LIFTS, CLOSES, RESTS = 0.36, 0.58, 0.96, 1.16
"""The seconds at which the braking foot lands, the other lifts, that one lands, and both bear the same."""
WIDTH = 0.22
"""Between the feet at the end, in metres."""
USUAL = (0.28, 0.22)
"""The braking step that is preferred, forwards and across, in metres."""
SOLE = ((-0.03, -0.008), (0.045, 0.008))
"""The least and the most, forwards and across, by which the pressure is planned off a sole's middle, in metres."""


def shifted(time: torch.Tensor, start: float, end: float) -> torch.Tensor:
    """From 0 at ``start`` to 1 at ``end``, evenly."""
    return ((time - start) / (end - start)).clamp(0.0, 1.0)


def _foreseen(time: torch.Tensor, start: float, end: float) -> torch.Tensor:
    """The share of such a shift of the centre of pressure that the capture point has made by ``time``."""
    first, last = ((-RATE * (each - time).clamp(min=0)).exp() for each in (start, end))
    return shifted(time, start, end) + (first - last) / (RATE * (end - start))


def capture_point(time: torch.Tensor, pressure: torch.Tensor, landing: torch.Tensor, way: torch.Tensor) -> torch.Tensor:
    """The capture point (N, 2) at ``time`` (N, 1), in metres.

    Args:
        pressure: Its centre under the foot that stands at first, (N, 2).
        landing: The braking foot's place, (N, 2).
        way: (1, 1) if that foot is the left, and (1, -1) if the right, (N, 2).
    """
    closing = way * way.new_tensor((0.0, -WIDTH / 2)) * _foreseen(time, CLOSES, RESTS)
    return torch.lerp(pressure, landing, _foreseen(time, LANDS, LIFTS)) + closing


def landing_for(time: torch.Tensor, pressure: torch.Tensor, capture: torch.Tensor, way: torch.Tensor) -> torch.Tensor:
    """The ``landing`` (N, 2) for which :func:`capture_point` gives ``capture`` (N, 2)."""
    return pressure + (capture - capture_point(time, pressure, pressure, way)) / _foreseen(time, LANDS, LIFTS)


def pressure_for(sole: torch.Tensor, capture: torch.Tensor, way: torch.Tensor) -> torch.Tensor:
    """The ``pressure`` (N, 2) under the ``sole`` (N, 2) that brings the braking step nearest to the usual one."""
    start = torch.zeros_like(sole[:, :1])
    excess = capture - capture_point(start, sole, sole + way * way.new_tensor(USUAL), way)
    return sole + way * (way * excess / (1 - _foreseen(start, LANDS, LIFTS))).clamp(*way.new_tensor(SOLE))
