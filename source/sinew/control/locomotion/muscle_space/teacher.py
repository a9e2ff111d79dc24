"""A hand-built reflex that a new policy learns to copy before reinforcement learning takes over.

It is too crude to walk for more than a few steps. What it gives is the sign and rough size of each feedback, which
PPO would spend most of a run finding. The laws are those of SIMBICON (Yin et al. 2007): joints follow the reference,
the standing hip rights the trunk, and the swinging hip puts the foot where the body is falling.
"""

from functools import partial

import numpy as np
import torch

from sinew.control.locomotion.muscle_space.controller import MuscleSpaceController
from sinew.motion.optimization import optimize_activations
from sinew.muscle.paths import path_geometry
from sinew.tensors import floats

GAINS = {
    "hip_flexion": ((70.0, 6.0), (30.0, 0.0)),
    "hip_adduction": ((110.0, 9.0), (0.0, 0.0)),
    "knee": ((50.0, 3.0), (130.0, 5.0)),
    "": ((22.0, 0.0), (60.0, 0.0)),
}
"""By the start of a coordinate's name: stiffness (N m/rad) and damping (N m s/rad) in swing, and in stance."""
RIGHTING = (230.0, 26.0)
"""The stiffness and damping with which a standing hip rights the trunk."""
STEP_AHEAD, STEP_ASIDE, STEP_OUT = 0.15, 0.42, 0.9
"""Radians of swinging hip for each m/s too fast, each m/s sideways, and each metre off the standing foot."""


class ReflexTeacher:
    """Gives its action, (N, 1 + 2 M), for the state that the body is in."""

    def __init__(self, controller: MuscleSpaceController) -> None:
        self._controller, body, names = controller, controller.body, controller.cycle.names

        tensor = partial(floats, device=controller.state.device)

        self._gains = tensor([next(GAINS[start] for start in GAINS if name.startswith(start)) for name in names])
        self._sides = tensor([[name.endswith(side) for name in names] for side in ("_r", "_l")])
        self._flexion, self._adduction = (tensor([name.startswith(hip) for name in names]) for hip in list(GAINS)[:2])
        self._inward = self._sides[0] - self._sides[1]
        pose, columns = body.default_pose, [body.coordinate_index[name] for name in names]
        pose[columns] = controller.cycle.angles.mean(dim=0).cpu().numpy()
        strengths = [[muscle.max_isometric_force] for muscle in body.muscles]
        torques = 10 * np.concatenate([np.eye(len(names)), -np.eye(len(names))])
        arms = np.repeat(path_geometry(body, pose[None])[1][..., columns] * strengths, len(torques), axis=0)
        ones = np.ones(arms.shape[:2])
        self._excitation_per_torque = tensor(optimize_activations(arms, ones, 0 * ones, torques, reserve=0.1)[0] / 10)

    def _torques(self) -> torch.Tensor:
        controller, reference = self._controller, self._controller.reference
        state, rate = controller.legs, controller.rate[:, None]
        swing = (1 - 2 * reference("loads")).clamp(0, 1) @ self._sides
        stance = (state.ground_force[..., 2] / 0.7).clamp(0, 1) @ self._sides
        lean, aside = state.lean - reference("lean"), self._adduction * self._inward
        tip = lean[:, :1] * self._flexion + lean[:, 1:] * aside
        tipping = state.spin[:, 1:2] * self._flexion - state.spin[:, :1] * aside
        hurry = state.velocity[:, :1] - controller.command.speed[:, None]
        drift = state.velocity[:, 1:2] - reference("root_slope")[:, 1:2] * rate
        off_foot = (reference("feet") - state.feet)[..., 1].flip(1) @ self._sides
        step = STEP_AHEAD * hurry * self._flexion + (STEP_ASIDE * drift + STEP_OUT * off_foot) * aside
        error, lag = reference("angles") - state.angles, reference("angle_slope") * rate - state.speeds
        (swing_spring, swing_damper), (spring, damper) = self._gains.permute(1, 2, 0)
        swinging = swing_spring * (error + tip + step) + swing_damper * (lag + tipping)
        righting = RIGHTING[0] * tip + RIGHTING[1] * tipping
        return swing * swinging + (1 - swing) * (spring * error + damper * lag) - stance * righting

    def __call__(self) -> torch.Tensor:
        torques = self._torques()
        pulling = torch.cat([torques, -torques], dim=1).clamp(min=0) @ self._excitation_per_torque
        opposing = torch.cat([-torques, torques], dim=1).clamp(min=0) @ self._excitation_per_torque
        reflex = (pulling - 0.5 * opposing - 0.01) / self._controller.cfg.reflex_gain
        return torch.cat([reflex.new_zeros(len(reflex), 1 + reflex.shape[1]), reflex.clamp(-2, 6)], dim=1)
