"""The instruments of a gait lab, on a running walk."""

from typing import TYPE_CHECKING

import numpy as np
import torch

from sinew.anatomy.body import Body
from sinew.anatomy.rig.inertia import gear_ratios
from sinew.control.locomotion.legs import LegState
from sinew.motion.gait.channels import FORCES, JOINTS, SIDES, joint_signs, muscle_weights
from sinew.muscle.metabolism import Metabolism
from sinew.tensors import floats

if TYPE_CHECKING:
    from sinew.muscle.actuator import MuscleActuator


class Lab:
    """Reads the legs of N instances. It leaves out the joints and muscles that the body lacks.

    Args:
        names: The coordinates in ``LegState.angles``.
        wearer: The bare body, if the muscles' own wears a device. Figures are for each of its kilograms.

    Attributes:
        channels: The K names of what :meth:`curves` gives, from ``sinew.motion.gait.channels``.
    """

    def __init__(self, muscles: "MuscleActuator", names: list[str], wearer: Body | None = None) -> None:
        body, rig, device = muscles.body, muscles.rig, muscles.activation.device
        self._mass = (wearer or body).own_mass
        free, ratios = gear_ratios(rig)
        joints = [each for each in JOINTS if {f"{each.coordinate}_{side}" for side in SIDES} <= {*names} & {*free}]
        coordinates = [f"{joint.coordinate}_{side}" for side in SIDES for joint in joints]
        signs, groups = joint_signs(body, joints).ravel(), muscle_weights(body)
        self.channels = (*(each.angle for each in joints), *(each.moment for each in joints), *FORCES, *groups)

        # A coordinate's torque is spread over the joints that are geared to it.
        rows = {each.coordinate.name: each.pin.scale * row for each, row in zip(rig.joints, ratios, strict=True)}
        gathered = np.array([rows[name] for name in muscles.coordinates])[:, [free.index(each) for each in coordinates]]
        maps = (
            np.degrees(np.eye(len(names))[:, [names.index(each) for each in coordinates]] * signs),
            -gathered * signs / self._mass,
            np.array(list(groups.values())).reshape(-1, 2, len(body.muscles)).T.reshape(len(body.muscles), -1),
            [[1, 1, 1], [1, -1, 1]],
        )
        self._angles, self._moments, self._groups, self._medial = (floats(each, device) for each in maps)
        self._muscles, self._metabolism = muscles, Metabolism(wearer or body, device)

    def curves(self, legs: LegState) -> torch.Tensor:
        """Angles (degrees), net joint moments (N m/kg), ground forces (body weights) and activations, (N, 2, K)."""
        muscles = self._muscles
        flat = legs.angles @ self._angles, muscles.applied_effort @ self._moments, muscles.activation @ self._groups
        angles, moments, activations = (each.unflatten(1, (2, each.shape[1] // 2)) for each in flat)
        return torch.cat([angles, moments, legs.ground_force * self._medial, activations], dim=2)

    def power(self) -> torch.Tensor:
        """The gross metabolic rate, in watts per kilogram of the body, (N,)."""
        muscles = self._muscles
        state = muscles.excitation, muscles.activation, muscles.fiber_length, muscles.fiber_speed, muscles.force
        return (self._metabolism.power(*state).sum(dim=1) + self._metabolism.basal) / self._mass
