"""The recent past of one walking instance, for plots and figures."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from sinew_tasks.studio.controls import PLOT_POINTS

_FULL_LOAD = 1.5
"""The ground force at the top of the plot, in body weights."""


class Trace:
    """The last ``PLOT_POINTS`` steps of M muscles and two feet."""

    def __init__(self, muscles: int) -> None:
        self._muscles = np.zeros((2, PLOT_POINTS, muscles), np.float32)
        self._loads = np.zeros((2, PLOT_POINTS), np.float32)
        self._speeds: deque[float] = deque(maxlen=PLOT_POINTS)
        self._landings: deque[float] = deque(maxlen=5)
        self._plots: dict[int | None, NDArray] = {}
        self._now = 0.0

    def add(
        self, time: float, output: NDArray, activation: NDArray, loads: NDArray, speed: float, landed: bool
    ) -> None:
        """Add a step: the CPG's ``output`` and the ``activation`` (M,), and each foot's load (2,) in body weights."""
        self._muscles[:, :-1], self._loads[:, :-1] = self._muscles[:, 1:], self._loads[:, 1:]
        self._muscles[:, -1], self._loads[:, -1] = (output, activation), loads / _FULL_LOAD
        self._speeds.append(speed)
        self._landings.extend([time] * landed)
        self._plots, self._now = {}, time

    def restart(self) -> None:
        """Begin the figures afresh, after a fall or a reset."""
        self._speeds.clear()
        self._landings.clear()

    def muscle(self, muscle: int) -> NDArray:
        """A muscle's CPG output and activation, (2, PLOT_POINTS)."""
        return self._plots.setdefault(muscle, self._muscles[..., muscle].clip(0, 1))

    def footfalls(self) -> NDArray:
        """The right and left foot's load, (2, PLOT_POINTS)."""
        return self._plots.setdefault(None, self._loads.clip(0, 1))

    def summary(self) -> str:
        """The cadence over the last two strides, and the mean speed."""
        if len(self._landings) < 3 or self._now - self._landings[-1] > 2:
            return "Waiting for footsteps."
        steps = (len(self._landings) - 1) // 2 * 2
        cadence = 60 * steps / (self._landings[-1] - self._landings[-1 - steps])
        return f"{cadence:.0f} steps a minute, {np.mean(self._speeds):.2f} m/s"
