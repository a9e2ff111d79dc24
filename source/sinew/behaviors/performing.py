"""Performing a recorded motion as an order, among a scene's other doings."""

from collections import deque

import numpy as np
import torch
from torch import Tensor

from sinew.behaviors.orders.action import Action
from sinew.control.imitation.biped import Biped
from sinew.control.imitation.controller import Imitator
from sinew.control.imitation.course import Course
from sinew.control.imitation.shortfalls import shortfalls
from sinew.control.imitation.support import STEP
from sinew.control.motor.mechanics import ROOT
from sinew.control.state import BodyState
from sinew.motion.reference import MAX_JOINT_ERROR, MAX_PELVIS_ERROR, Reference

LEAD_IN = 1.0
"""The seconds in which a standing body comes to a motion's first pose."""
_WATCH, _REMEMBERED = 5, 20
"""The controller's steps between two looks at the errors, and the looks that explain a failure."""


class Performing:
    """N instances of a body follow a ``reference``. Call :meth:`drive` before each physics step.

    Args:
        origins: The places (N, 3) in the world at which it starts.
        joining: Whether the bodies start from where they stand instead, and so need a ``LEAD_IN``.

    Attributes:
        action: Ends in each instance with the motion, or when that instance has strayed too far from it.
    """

    def __init__(self, state: BodyState, reference: Reference, origins: Tensor, joining: bool) -> None:
        self._state, self._biped, self._joining = state, Biped(state.rig), joining
        self.imitator = Imitator(state, self._biped, Course(state, self._biped, reference, LEAD_IN * joining), origins)
        self.action, self._every = Action("perform", state.count, state.device), max(round(STEP / state.physics_dt), 1)
        self._steps, self._past = 0, deque[tuple[Tensor, Tensor]](maxlen=_REMEMBERED)

    def drive(self, excitation: Tensor) -> None:
        """Write the muscles' ``excitation`` (N, M)."""
        imitator, (steps, between) = self.imitator, divmod(self._steps, self._every)
        if self._joining and not self._steps:
            imitator.join(self._biped)
        self._steps += 1
        if between:
            return
        excitation.copy_(imitator.step())
        if steps % _WATCH == 0 and not self.action.done:
            self._watch(steps * STEP - LEAD_IN * self._joining)
        if steps >= imitator.course.steps - 1:
            self.action._end()

    def _watch(self, time: float) -> None:
        imitator, biped = self.imitator, self._biped
        self._past.append((imitator.model.pose[:, len(ROOT) :].clone(), self._state.muscles.activation.clone()))
        following = (imitator.joint_error <= MAX_JOINT_ERROR) & (imitator.pelvis_error <= MAX_PELVIS_ERROR)
        for copy in set(torch.nonzero(~following)[:, 0].tolist()) & self.action._open:
            joints, activations = (torch.stack(each)[:, copy].cpu().numpy() for each in zip(*self._past, strict=True))
            poses = np.tile(biped.rig.body.default_pose, (len(joints), 1))
            poses[:, biped.places] = joints
            when = f"at {time:.1f} s" if time >= 0 else "on its way to the first pose"
            self.action._end(copy, f"it could not follow {when}. {shortfalls(biped, poses, activations)}")
