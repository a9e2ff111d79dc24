"""The dual-module policy of Lu (2024): shared features feed a CPG tuner and a reflex."""

import torch
from torch import nn

CUES = 6
"""The observation starts with this many entries of phase and goal, which both modules also see directly."""


class Senses(nn.Module):
    """Standardises observations (N, K), by running statistics that treat left and right alike.

    Entry i of an observation's mirror image is its entry ``order[i]`` times ``signs[i]``.
    """

    order: torch.Tensor
    signs: torch.Tensor
    mean: torch.Tensor
    variance: torch.Tensor
    count: torch.Tensor

    def __init__(self, order: list[int], signs: list[float]) -> None:
        super().__init__()
        self.register_buffer("order", torch.tensor(order), persistent=False)
        self.register_buffer("signs", torch.tensor(signs, dtype=torch.float32), persistent=False)
        self.register_buffer("mean", torch.zeros(len(order)))
        self.register_buffer("variance", torch.ones(len(order)))
        self.register_buffer("count", torch.zeros(()))

    def mirror(self, observation: torch.Tensor) -> torch.Tensor:
        return observation.index_select(1, self.order) * self.signs

    def folded(self, observation: torch.Tensor) -> torch.Tensor:
        """Standardised, with the second half of each cycle as the mirror image of the first."""
        return self.forward(torch.where(observation[:, :1] < 0, self.mirror(observation), observation))

    @torch.jit.unused
    def observe(self, observations: torch.Tensor) -> None:
        """Take a batch into the statistics. Processes that train together pool their batches, all of one size."""
        both = torch.cat([observations, self.mirror(observations)])
        mean, variance = both.mean(dim=0), both.var(dim=0)
        if torch.distributed.is_initialized():
            everyone = [both.new_empty(2, len(mean)) for _ in range(torch.distributed.get_world_size())]
            torch.distributed.all_gather(everyone, torch.stack([mean, variance]))
            means, variances = torch.stack(everyone, dim=1)
            mean, variance = means.mean(dim=0), variances.mean(dim=0) + means.var(dim=0, correction=0)
        self.count += 1
        shift = mean - self.mean
        self.mean += shift / self.count
        self.variance += (variance + shift.square() * (1 - 1 / self.count) - self.variance) / self.count

    def forward(self, observation: torch.Tensor) -> torch.Tensor:
        return ((observation - self.mean) / (self.variance.sqrt() + 0.01)).clamp(-8.0, 8.0)


def _head(inputs: int, width: int, outputs: int) -> nn.Sequential:
    """Its output starts near 0, so that a new policy leaves the body to the CPG."""
    last = nn.Linear(width, outputs)
    with torch.no_grad():
        last.weight *= 0.1
        last.bias.zero_()
    return nn.Sequential(nn.Linear(inputs, width), nn.ELU(), last)


class DualModule(nn.Module):
    """Maps observations (N, K) to actions (N, 1 + 2 M): the CPG's frequency, its M amplitudes, and M reflexes.

    One network drives one side of the body. It drives the other by seeing the mirror image, so each step of
    experience teaches both legs, and the gait cannot limp unless the body does.

    Args:
        order: With ``signs``, the observation's mirror image; see :class:`Senses`.
        opposites: For each muscle, the place of its like on the other side, or its own.
        widths: Those of the shared layers, and last that of each module's hidden layer.
    """

    spread: torch.Tensor

    def __init__(self, order: list[int], signs: list[float], opposites: list[int], widths: list[int]) -> None:
        super().__init__()
        self.senses, self.cues = Senses(order, signs), CUES
        sizes, own = [len(order), *widths[:-1]], [muscle for muscle, other in enumerate(opposites) if muscle <= other]
        layers = [(nn.Linear(sizes[index], size), nn.ELU()) for index, size in enumerate(sizes[1:])]
        self.shared = nn.Sequential(*(layer for pair in layers for layer in pair))
        self.tuner = _head(sizes[-1] + CUES, widths[-1], 1 + len(own))
        self.reflex = _head(sizes[-1] + CUES + 1 + len(own), widths[-1], len(own))
        spread = torch.zeros(2, 1 + 2 * len(own), 1 + 2 * len(opposites))
        spread[:, 0, 0] = 1
        for side, muscles in enumerate([own, [opposites[muscle] for muscle in own]]):
            for part in range(2):
                for place, muscle in enumerate(muscles):
                    spread[side, 1 + part * len(own) + place, 1 + part * len(opposites) + muscle] = 1
        self.register_buffer("spread", (spread / spread.sum(dim=(0, 1))).flatten(0, 1), persistent=False)

    def forward(self, observation: torch.Tensor) -> torch.Tensor:
        sides = self.senses(torch.stack([observation, self.senses.mirror(observation)], dim=1))
        features = torch.cat([self.shared(sides), sides[:, :, : self.cues]], dim=2)
        tuning = self.tuner(features)
        reflex = self.reflex(torch.cat([features, tuning], dim=2))
        return torch.cat([tuning, reflex], dim=2).flatten(1) @ self.spread
