"""The recent past of one instance, as the CPG panel's plots."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from sinew.motion.gait.bands import load_bands
from sinew.motion.gait.cycles import LIFTED, cycles, heel_strikes
from sinew.render.plots import SIDE_COLORS, Plot
from sinew_tasks.locomotion.comparison import RUNNING_FLIGHT
from sinew_tasks.studio.controls import PEOPLE, Plots

SHOWN, KEPT = 3.0, 4.0
"""In seconds."""
CYCLE = {
    "hip_flexion": ("Hip flexion", "degrees"),
    "knee_flexion": ("Knee flexion", "degrees"),
    "ankle_dorsiflexion": ("Dorsiflexion", "degrees"),
    "vertical_force": ("Ground force", "body weights"),
}


class Trace:
    """Rows of named values, one for each step of ``dt`` seconds."""

    def __init__(self, dt: float) -> None:
        self._dt, self._rows = dt, deque[dict[str, NDArray]](maxlen=round(KEPT / dt))

    def add(self, row: dict[str, NDArray]) -> None:
        """Each of M muscles' ``activation``, ``force`` and ``CPG output``; the ``speed``; and the ``legs`` (2, K)."""
        if self._rows and self._rows[-1].keys() != row.keys():
            self.restart()
        self._rows.append(row)

    def restart(self) -> None:
        self._rows.clear()

    def muscle(self, name: str, index: int, most: float) -> Plots:
        """Those of one muscle, whose full strength is ``most`` newtons."""
        if len(self._rows) < 2:
            return Plots()
        kept = slice(-round(SHOWN / self._dt), None)
        lines = {key: self._column(key)[kept, index] for key in ("CPG output", "activation") if key in self._rows[0]}
        force = self._column("force")[kept, index]
        times = np.linspace(self._dt * (1 - len(force)), 0.0, len(force))
        plots = Plot(name, "", times, lines, (0.0, 1.0)), Plot("Its force", "N", times, {"force": force}, (0.0, most))
        return Plots(plots, "seconds")

    def gait(self, channels: tuple[str, ...]) -> tuple[str, Plots]:
        """The cadence and the speed in words, and each leg's last cycle over the bands of recorded people."""
        if len(self._rows) < 2 or "legs" not in self._rows[0]:
            return "", Plots()
        legs, times = self._column("legs"), np.linspace(0.0, self._dt * (len(self._rows) - 1), len(self._rows))
        loads, last, lines = legs[..., channels.index("vertical_force")], list[NDArray](), {}
        for side, name in enumerate(SIDE_COLORS):
            strikes = heel_strikes(times, loads[:, side])
            # A foot that bounces has not made a stride.
            strikes = strikes[np.diff(strikes, prepend=-1.0) > 0.3][-2:]
            if len(strikes) == 2:
                lines[name], last = cycles(times, legs[:, side], strikes)[0], [*last, strikes]
        since = times >= (np.min(last) if last else times[-1] - 1.0)
        running, speed = (
            (loads[since] < LIFTED).all(axis=1).mean() > RUNNING_FLIGHT,
            self._column("speed")[since].mean(),
        )
        bands, plots = load_bands("running" if running else "walking"), []
        for channel in (each for each in CYCLE if each in channels and each in bands):
            band, own = bands[channel], {name: cycle[:, channels.index(channel)] for name, cycle in lines.items()}
            spreads = {} if band.spread is None else {PEOPLE: band.spread}
            plots.append(Plot(*CYCLE[channel], np.arange(100.0), {PEOPLE: band.mean} | own, None, spreads))
        doing = (
            f"{'Running' if running else 'Walking'}: {120 / np.diff(last).mean():.0f} steps a minute" if last else ""
        )
        doing = doing or ("Standing" if abs(speed) < 0.1 else "Waiting for a stride")
        return f"{doing}, {speed:.2f} m/s", Plots(plots, "the cycle, from heel strike", True)

    def _column(self, name: str) -> NDArray:
        return np.nan_to_num([row[name] for row in self._rows])
