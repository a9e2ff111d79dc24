"""The metabolic power of muscles (Umberger et al. 2003; Uchida et al. 2016), with the defaults of OpenSim's probe.

Rates are in watts per kilogram of muscle, and speeds in optimal fibre lengths a second, negative when shortening.
"""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from sinew.anatomy.body import Body
from sinew.muscle.laws import Law, Laws, laws_of
from sinew.tensors import floats

BASAL_RATE = 1.2
"""Watts per kilogram of the whole body, when standing."""
SPECIFIC_TENSION = 0.6e6
"""Pascals. Rajagopal et al. (2016) turned measured volumes into forces with it, so it gives the volumes back."""
DENSITY = 1059.7
AEROBIC = 1.5
SLOW_TWITCH = 0.5
LEAST_HEAT = 1.0
_LONGEST, _SAMPLES = 2.5, 1001


def recruited_slow_share(excitation: Tensor) -> Tensor:
    """The share of the recruited fibres that are slow: those are recruited first (Bhargava et al. 2004)."""
    # The paper's (1 - cos x) / sin x is tan(x / 2), which is also defined at rest.
    return SLOW_TWITCH / (SLOW_TWITCH + (1 - SLOW_TWITCH) * torch.tan(math.pi / 4 * excitation))


def maintenance_heat(effort: Tensor, slow: Tensor, overlap: Tensor) -> Tensor:
    """The heat of activation and of holding force. ``overlap`` is 1, or the active force of a stretched fibre."""
    return AEROBIC * effort**0.6 * (25 + 128 * (1 - slow)) * (0.4 + 0.6 * overlap)


def movement_heat(effort: Tensor, slow: Tensor, overlap: Tensor, speed: Tensor) -> Tensor:
    """The heat of shortening or lengthening at ``speed``, which here is a share of the fast fibres' maximum."""
    shortening = effort**2 * (slow * (-250 * speed).clamp(max=100) - (1 - slow) * 153 * speed)
    return AEROBIC * overlap * torch.where(speed > 0, effort * 1000 * speed, shortening)


class Metabolism:
    """What the M muscles of a body spend.

    Args:
        specific_tension: In pascals. It sets each muscle's mass, from its nominal force and optimal length.

    Attributes:
        masses: Kilograms, (M,).
        basal: The rest of the body's power, in watts.
    """

    def __init__(self, body: Body, device: str = "cpu", specific_tension: float = SPECIFIC_TENSION) -> None:
        def each(name: str) -> Tensor:
            return floats([getattr(muscle, name) for muscle in body.muscles], device)

        def table(curve: Callable[[Laws], Law]) -> Tensor:
            return floats([curve(laws)(np.linspace(0, _LONGEST, _SAMPLES)) for laws in kinds], device).flatten()

        own = [laws_of(muscle) for muscle in body.muscles]
        kinds = list(dict.fromkeys(own))
        self._active, self._passive = table(lambda laws: laws.active), table(lambda laws: laws.passive)
        self._first = torch.tensor([kinds.index(laws) * _SAMPLES for laws in own], device=device)
        self._max_force, self._damping = each("max_isometric_force"), each("fiber_damping")
        self._height = each("pennation").sin()
        self._max_speed = each("max_contraction_velocity") * each("optimal_fiber_length")
        self.masses = each("sizing_force") / specific_tension * each("optimal_fiber_length") * DENSITY
        self.basal = BASAL_RATE * body.own_mass

    def power(
        self, excitation: Tensor, activation: Tensor, fiber_length: Tensor, fiber_speed: Tensor, force: Tensor
    ) -> Tensor:
        """Each muscle's heat and work in watts, (..., M), from arrays (..., M) in the units of ``MuscleActuator``."""
        place = (fiber_length.nan_to_num() / _LONGEST).clamp(0.0, 1 - 1e-6) * (_SAMPLES - 1)
        row, share = self._first + place.long(), place.frac()
        active, passive = (torch.lerp(table[row], table[row + 1], share) for table in (self._active, self._passive))
        excitation = excitation.clamp(0.0, 1.0)
        effort, slow = torch.maximum(excitation, (excitation + activation) / 2), recruited_slow_share(excitation)
        overlap = torch.where(fiber_length > 1, active, 1.0)
        heat = maintenance_heat(effort, slow, overlap) + movement_heat(effort, slow, overlap, fiber_speed)

        cosine = (1 - (self._height / fiber_length.clamp(min=1e-6)).clamp(max=0.995) ** 2).sqrt()
        pull = (force / cosine - self._max_force * (passive + self._damping * fiber_speed)).clamp(min=0)
        work = -pull * fiber_speed * self._max_speed
        # Work done on a muscle turns into heat; it is never stored as fuel.
        return (heat.clamp(min=LEAST_HEAT) * self.masses + work).clamp(min=0)
