"""A central pattern generator: one adaptive oscillator a muscle, all on one phase (Gams et al. 2009; Lu 2024).

With primes for derivatives against the phase, each output y follows

    y'' = ALPHA (-BETA y - y') + amplitude * sum(kernel_i w_i) / sum(kernel_i)

Its anchor is 0, so that the amplitude scales the whole output and an amplitude of 0 is silence.
"""

import math

import torch

ALPHA, BETA = 8.0, 2.0
KERNELS = 25
FORGETTING = 0.995


def kernels(phase: torch.Tensor) -> torch.Tensor:
    """The von Mises kernels (..., KERNELS) at ``phase`` (...), in radians."""
    centers = torch.arange(KERNELS, device=phase.device) * (2 * math.pi / KERNELS)
    return torch.exp(2.5 * KERNELS * (torch.cos(phase[..., None] - centers) - 1))


def fit_weights(cycle: torch.Tensor, passes: int = 4) -> torch.Tensor:
    """The weights (KERNELS, M) whose output repeats ``cycle`` (S, M), by incremental locally weighted regression."""
    step = 2 * math.pi / len(cycle)
    before, after = cycle.roll(1, 0), cycle.roll(-1, 0)
    targets = (after - 2 * cycle + before) / step**2 + ALPHA * (BETA * cycle + (after - before) / (2 * step))
    weights, doubt = torch.zeros(KERNELS, cycle.shape[1]), torch.full((KERNELS, 1), 100.0)
    for _ in range(passes):
        for kernel, target in zip(kernels(torch.arange(len(cycle)) * step)[..., None], targets, strict=True):
            doubt = doubt / (FORGETTING + kernel * doubt)
            weights += kernel * doubt * (target - weights)
    return weights


class Cpg:
    """The oscillators of M muscles in N instances.

    Attributes:
        phase: From 0, a right heel strike, to 2 pi, (N,).
        output: Excitations, (N, M).
    """

    def __init__(self, weights: torch.Tensor, count: int) -> None:
        self.weights = weights
        self.phase = weights.new_zeros(count)
        self.output, self._slope = weights.new_zeros(2, count, weights.shape[1])

    def reset(self, instances: torch.Tensor, phase: torch.Tensor, amplitude: torch.Tensor | float = 1.0) -> None:
        """Put K instances on their limit cycle at ``phase`` (K,)."""
        run_up = Cpg(self.weights, len(phase))
        run_up.phase = phase - 2.0
        for _ in range(10):
            run_up.step(torch.full_like(phase, 0.2), amplitude)
        self.phase[instances], self.output[instances], self._slope[instances] = phase, run_up.output, run_up._slope

    def _forcing(self, phase: torch.Tensor) -> torch.Tensor:
        kernel = kernels(phase)
        return kernel / kernel.sum(dim=1, keepdim=True) @ self.weights

    def step(self, advance: torch.Tensor, amplitude: torch.Tensor | float) -> None:
        """Move the phase on by ``advance`` (N,) radians, with ``amplitude`` (N, M).

        The oscillators are critically damped, and their response to the forcing in mid-step is exact.
        """
        rest = amplitude * self._forcing(self.phase + advance / 2) / (ALPHA * BETA)
        gap, advance, pole = self.output - rest, advance[:, None], ALPHA / 2
        drift, decay = (self._slope + pole * gap) * advance, torch.exp(-pole * advance)
        self.output, self._slope = rest + (gap + drift) * decay, (self._slope - pole * drift) * decay
        self.phase = (self.phase + advance[:, 0]) % (2 * math.pi)
