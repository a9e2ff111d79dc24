"""Holding a running walk to a user's settings."""

import math
from typing import Any

import torch

from sinew.control.locomotion.presets import Tuning, muscle_groups
from sinew_tasks.locomotion.mdp.access import drive, goal

FASTEST_TURN = 0.2
"""Rad/s. The goal's direction turns towards the heading no faster than this, so that the policy can follow."""


class Steering:
    """Puts a :class:`Tuning` into effect on every instance of a walking environment.

    Attributes:
        groups: The muscles of each group that a tuning may name.
    """

    def __init__(self, env: Any, tuning: Tuning) -> None:
        self._drive, self._goal = drive(env), goal(env)
        self.groups = muscle_groups(self._drive.muscles.body)
        self.tune(tuning)

    def tune(self, tuning: Tuning) -> None:
        """Change the settings. Names that the body lacks are refused, and nothing changes."""
        scales = tuning.amplitudes(self._drive.muscles.body, self.groups)
        self._drive.amplitude_scale[:] = torch.as_tensor(scales).to(self._drive.amplitude_scale)
        self._drive.frequency_scale[:], self._drive.reflex_scale[:] = tuning.frequency, tuning.reflex
        self._drive.cfg.phase_mode, self._heading = tuning.phase_mode, math.radians(tuning.heading)
        # The ranges too, so that a reset or a fresh goal keeps the settings.
        ranges = self._goal.cfg
        ranges.speed, ranges.cadence, ranges.turn = (tuning.speed, tuning.speed), (1.0, 1.0), (0.0, 0.0)
        self._goal.speed[:], self._goal.cadence[:] = tuning.speed, 1.0

    def steer(self) -> None:
        """Turn towards the heading. Call it before each step."""
        heading = torch.full_like(self._goal.turn, self._heading)
        self._goal.turn[:] = (-2.0 * self._goal.error(heading)).clamp(-FASTEST_TURN, FASTEST_TURN)
