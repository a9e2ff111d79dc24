"""Judging a rise from a seat and the return to it, from what is measured alone."""

import math

import torch

BEARING, TOUCHING = 0.4, 0.005
"""The share of the body's weight on a seat that is sat on, and on one that is touched."""
STRAIGHT = math.radians(15.0)
"""The most that an upright chest tilts, and that a standing body's hips and knees bend."""
MOMENT = 0.4
"""The seconds for which each of sitting, standing and sitting again must last."""
GENTLE = 0.2
"""The fastest that the seat may be met, in m/s."""
PLANTED = 0.02
"""The furthest that a foot may move, in metres."""


class SittingScore:
    """Follows N episodes, with a call of :meth:`note` every ``step`` seconds."""

    def __init__(self, count: int, step: float, device: str) -> None:
        self._step, self._all = step, torch.zeros(9, count, device=device)
        self._sitting, self._sat, self._standing, self._stood, self._load = self._all[:5]
        self._approach, self._landing, self._lean, self._shuffle = self._all[5:]

    def forget(self, instances: torch.Tensor) -> None:
        """Begin K episodes."""
        self._all[:, instances] = 0.0

    def note(
        self, load: torch.Tensor, tilt: torch.Tensor, bend: torch.Tensor, speed: torch.Tensor, shuffle: torch.Tensor
    ) -> None:
        """Take in a step. Each is (N,).

        Args:
            load: The force on the seat, over the body's weight.
            tilt: The chest's, from upright, in radians.
            bend: That of the most bent hip or knee, in radians.
            speed: Of the part that sits, in m/s.
            shuffle: How far either foot is from where it began, in metres.
        """
        upright, clear = tilt < STRAIGHT, load < TOUCHING
        self._sitting[:] = (self._sitting + self._step) * (upright & (load > BEARING))
        self._standing[:] = (self._standing + self._step) * (upright & clear & (bend < STRAIGHT))
        self._sat[:] = torch.where(self._stood > 0, self._sat, self._sat.maximum(self._sitting))
        # The seat has stopped the body by the time it is felt, so the speed is that of the step before.
        self._landing[:] = self._landing.maximum(self._approach * ~clear * (self._sat > 0))
        self._approach[:], self._load[:] = speed * clear, load
        for most, now in ((self._stood, self._standing), (self._lean, tilt), (self._shuffle, shuffle)):
            most[:] = most.maximum(now)

    def outcome(self) -> dict[str, torch.Tensor]:
        """The figures (N,) so far, in seconds, metres and degrees, and ``success``."""
        sat, stood, sitting = (each >= MOMENT for each in (self._sat, self._stood, self._sitting))
        return {
            "seconds_upright": self._stood.clone(),
            "landing_speed": torch.where(stood & (self._landing > 0), self._landing, torch.nan),
            "final_seat_load": self._load.clone(),
            "deepest_lean_degrees": self._lean.rad2deg(),
            "foot_travel": self._shuffle.clone(),
            "success": sat & stood & sitting & (self._landing < GENTLE) & (self._shuffle < PLANTED),
        }
