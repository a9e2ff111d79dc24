"""Smooth paths that never repeat."""

import math

import torch

PARTS = 3


class Waves:
    """C signals for each of N instances, each a sum of sines of its own.

    Args:
        reach: The most that each signal can be, (C,).
        band: The lowest and the highest frequency, in Hz.
    """

    def __init__(self, count: int, reach: torch.Tensor, band: tuple[float, float]) -> None:
        self._reach, self._band = reach, band
        self._size, self._pace, self._phase = reach.new_zeros(3, count, len(reach), PARTS)

    def resample(self, instances: torch.Tensor) -> None:
        """Choose new sines for K instances. The faster a sine is, the smaller."""
        low, high = self._band
        pace, phase = torch.rand(2, *self._pace[instances].shape, device=self._reach.device)
        pace = 2 * math.pi * (low + (high - low) * (pace + torch.arange(PARTS, device=pace.device)) / PARTS)
        self._size[instances] = self._reach[:, None] * torch.nn.functional.normalize(1 / pace, p=1, dim=2)
        self._pace[instances], self._phase[instances] = pace, 2 * math.pi * phase

    def __call__(self, time: torch.Tensor) -> torch.Tensor:
        """The signals (N, C) at ``time`` (N,), in seconds."""
        return (self._size * torch.sin(self._pace * time[:, None, None] + self._phase)).sum(dim=2)
