"""Keeping the fingers in shape. They are too light to need a controller: a stretch reflex in each muscle is enough."""

import re

import numpy as np

from sinew.control.motor.whole_body import TONE, WholeBodyController
from sinew.control.state import BodyState
from sinew.muscle.paths import path_geometry
from sinew.tensors import floats

GAIN = 6.0
"""A muscle's excitation for a stretch of one optimal fibre length."""
CURL = {"mcp": 0.3, "pm": 0.3, "md": 0.15}
"""The flexion of a relaxed forefinger's joints, in radians. Each further finger bends a third more."""


def _relaxed(name: str) -> float:
    found = re.match(r"(mcp|pm|md)([2-5])_flexion", name)
    return CURL[found[1]] * (1 + int(found[2])) / 3 if found else 0.0


class FingerReflex:
    """Drives the muscles that a whole-body ``controller`` leaves, about the F joints that it leaves.

    Attributes:
        joints: Those joints' places in the articulation.
        shape: Their wanted angles, in radians, (N, F).
    """

    def __init__(self, state: BodyState, controller: WholeBodyController) -> None:
        self._state, self._controller, body, device = state, controller, state.rig.body, state.device
        names = [name for name in state.coordinates if name in set(body.free_coordinates) - set(controller.columns)]
        driven = {place for pools in controller.pools for place in pools.muscles.tolist()}
        left = [place for place in range(len(body.muscles)) if place not in driven]
        self.joints = [state.coordinates.index(name) for name in names]
        self._joints, self._muscles = (floats(each, device).long() for each in (self.joints, left))
        pose, columns = body.default_pose, [body.coordinate_index[name] for name in names]
        pose[columns] = [_relaxed(name) for name in names]
        arms = path_geometry(body, pose[None])[1][0][np.ix_(left, columns)]
        self._gains = floats(GAIN * arms.T / [body.muscles[place].optimal_fiber_length for place in left], device)
        self.shape = floats(pose[columns], device).repeat(state.count, 1)
        controller.rest_joints[self.joints] = self.shape[0]

    def set_angle(self, pattern: str, angle: float) -> None:
        """Start and hold at ``angle`` radians the joints whose names begin with a match of ``pattern``."""
        for place, joint in enumerate(self.joints):
            if re.match(pattern, self._state.coordinates[joint]):
                self.shape[:, place] = self._controller.rest_joints[joint] = angle

    def step(self) -> None:
        """Write the muscles' excitations among the controller's."""
        angles = self._state.joints()[0].index_select(1, self._joints)
        stretch = (self.shape - angles) @ self._gains * self._controller.reflex_gain[:, None]
        self._controller.signals.excitation.index_copy_(1, self._muscles, (stretch + TONE).clamp(0.0, 0.5))
