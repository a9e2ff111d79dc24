"""Keeping the fingers in shape. They are too light to need a controller: a stretch reflex in each muscle is enough."""

import re
from typing import Any

import numpy as np
import torch

from sinew.control.motor.whole_body import TONE
from sinew.muscle.paths import path_geometry

GAIN = 6.0
"""A muscle's excitation for a stretch of one optimal fibre length."""
CURL = {"mcp": 0.3, "pm": 0.3, "md": 0.15}
"""The flexion of a relaxed forefinger's joints, in radians. Each further finger bends a third more."""


def _relaxed(name: str) -> float:
    found = re.match(r"(mcp|pm|md)([2-5])_flexion", name)
    return CURL[found[1]] * (1 + int(found[2])) / 3 if found else 0.0


class Hands:
    """Drives the muscles that a skill's controllers leave, about the F joints that they leave.

    Attributes:
        joints: Those joints' places in the articulation.
        shape: Their wanted angles, in radians, (N, F).
    """

    def __init__(self, skill: Any) -> None:
        body, mover, self._skill = skill.body, skill.mover, skill
        names = [name for name in skill.muscles.coordinates if name in set(body.free_coordinates) - set(mover.columns)]
        driven = {place for pools in mover.pools for place in pools.muscles.tolist()}
        left = [place for place in range(len(body.muscles)) if place not in driven]
        self.joints = [skill.muscles.coordinates.index(name) for name in names]
        self._joints, self._muscles = (skill.tensor(each).long() for each in (self.joints, left))
        pose, columns = body.default_pose, [body.coordinate_index[name] for name in names]
        pose[columns] = [_relaxed(name) for name in names]
        arms = path_geometry(body, pose[None])[1][0][np.ix_(left, columns)]
        self._gains = skill.tensor(GAIN * arms.T / [body.muscles[place].optimal_fiber_length for place in left])
        self.shape = skill.tensor(pose[columns]).repeat(skill.num_envs, 1)

    def hold(self) -> None:
        """Write the muscles' excitations."""
        mover, angles = self._skill.mover, self._skill.robot.data.joint_pos.torch.index_select(1, self._joints)
        stretch = (self.shape - angles) @ self._gains * mover.reflex_gain[:, None]
        excitation: torch.Tensor = mover.signals.excitation
        excitation.index_copy_(1, self._muscles, (stretch + TONE).clamp(0.0, 0.5))
