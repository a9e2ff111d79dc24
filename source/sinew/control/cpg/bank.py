"""A central pattern generator that knows several gaits, and whose two sides can be set apart."""

import torch

from sinew.control.cpg.oscillators import Cpg, kernels


class CpgBank(Cpg):
    """A :class:`Cpg` with the ``weights`` (G, KERNELS, M) of G gaits. ``left`` (M,) marks the left side's muscles.

    Attributes:
        blend: The share of each gait in each instance, (N, G).
        lag: How far the left side's oscillators run behind the phase, in radians, (N,).
    """

    def __init__(self, weights: torch.Tensor, left: torch.Tensor, count: int) -> None:
        super().__init__(weights.flatten(0, 1), count)
        self.blend, self.lag, self._left = weights.new_zeros(count, len(weights)), weights.new_zeros(count), left

    def _forcing(self, phase: torch.Tensor) -> torch.Tensor:
        def side(at: torch.Tensor) -> torch.Tensor:
            kernel = kernels(at)
            basis = kernel / kernel.sum(dim=1, keepdim=True)
            return (self.blend[:, :, None] * basis[:, None]).flatten(1) @ self.weights

        return torch.where(self._left, side(phase - self.lag), side(phase)) if self.lag.any() else side(phase)

    def start(self, instances: torch.Tensor, phase: torch.Tensor, output: torch.Tensor, slope: torch.Tensor) -> None:
        """Put K instances at ``phase`` (K,), with this ``output`` (K, M) and its ``slope`` against the phase."""
        self.phase[instances], self.output[instances], self._slope[instances] = phase, output, slope
