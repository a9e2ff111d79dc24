"""Tuning the reflex walker: each instance tries one candidate of an evolution strategy."""

import math
from collections.abc import Iterator

import numpy as np
import torch

from sinew.anatomy.body import Body
from sinew.control.evolution import Evolution
from sinew.control.reflex.parameters import SAGITTAL_SCALES, SCALES
from sinew_tasks.locomotion.walk.reflex_rollout import SPEED, ReflexWalk

WEIGHTS = {"fallen": 6.0, "speed": 2.0, "effort": 12.0, "angles": 5.0, "loads": 2.0, "lean": 4.0}
"""The cost's terms. The first is the share of the episode spent fallen; the others are means over the rest."""
SETTLING = 0.8
"""The means leave out this many seconds, in which the start matters more than the parameters."""
JOINT_WEIGHTS = (1.0, 1.0, 2.5)
"""The errors at hip, knee and ankle are multiplied by these, since the ankle moves least."""


def searched(body: Body) -> dict[str, float]:
    """The parameters that a search moves, with their scales. They lead the parameter vector."""
    return SCALES if "hip_adduction_r" in body.free_coordinates else SAGITTAL_SCALES


@torch.no_grad()
def episode_costs(walk: ReflexWalk, seconds: float) -> dict[str, torch.Tensor]:
    """Walk on from a reset, and give each of ``WEIGHTS``' terms, (N,).

    ``speed`` is the error in m/s, smoothed over half a second. ``effort`` is the squared activation. ``angles`` and
    ``loads`` are squared errors from the recorded walk, on a clock that each landing sets back for its leg.
    """
    controller, step, steps = walk.controller, walk.env.step_dt, round(seconds / walk.env.step_dt)
    phase = controller.cpg.phase[:, None] + torch.tensor([0.0, math.pi], device=walk.env.device)
    stride, sagittal = controller.stride.repeat_interleave(2), walk.reflexes.joints[:, :3]
    smoothed, sums, lived = torch.full_like(controller.stride, SPEED), 0.0, torch.zeros_like(controller.stride)
    joint_weights = torch.tensor(JOINT_WEIGHTS, device=walk.env.device)

    def recorded(table: str) -> torch.Tensor:
        return controller.cycle.at(table, phase.flatten(), stride).unflatten(0, (-1, 2))

    for index, fallen in enumerate(walk.loop(seconds)):
        up, legs = ~fallen, controller.legs
        phase = (phase + controller.rate[:, None] * step) * ~legs.stepped
        smoothed += (legs.velocity[:, 0] * legs.heading.cos() - smoothed) * step / 0.5
        errors = legs.angles[:, sagittal] - recorded("angles")[..., sagittal[0]]
        terms = [
            (smoothed - SPEED).abs(),
            controller.state.muscles.activation.square().mean(dim=1),
            (errors * joint_weights).square().mean(dim=(1, 2)),
            (legs.ground_force[..., 2] - recorded("loads")[..., 0]).square().mean(dim=1),
            (legs.lean - recorded("lean")[:, 0]).square().sum(dim=1),
        ]
        counted = up & (index * step >= SETTLING)
        sums, lived = sums + torch.stack(terms).masked_fill(~counted, 0.0), lived + counted
        if not up.any():
            break
    share = lived / (steps - round(SETTLING / step))
    return dict(zip(WEIGHTS, [1 - share, *(sums / lived.clamp(min=1))], strict=True))


def evolve(walk: ReflexWalk, search: Evolution, seconds: float, generations: int) -> Iterator[dict[str, float]]:
    """Go on to ``generations`` in all. Each yields its median costs and the share of candidates that stayed ``up``.

    ``search`` is over the leading parameters, each divided by its scale.
    """
    scales = np.array(list(SCALES.values()))[: len(search.mean)]
    while search.generation < generations:
        candidates = search.ask(walk.env.num_envs)
        walk.parameters[:, : len(scales)] = torch.tensor(candidates * scales)
        # One start for all, so that luck does not rank them.
        walk.reset(seed=search.generation, alike=True)
        terms = episode_costs(walk, seconds)
        costs = torch.stack([WEIGHTS[name] * term for name, term in terms.items()]).sum(dim=0)
        search.tell(candidates, costs.cpu().numpy())
        medians = {name: term.median().item() for name, term in ({"cost": costs} | terms).items()}
        yield medians | {"up": 1 - walk.fallen.float().mean().item()}
