"""Commanding the drives of what a body wears."""

import numpy as np
import torch

from sinew.anatomy.by_name import ByName
from sinew.anatomy.devices.reading import Outfit
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.rig.inertia import gear_ratios, joint_inertia
from sinew.muscle.bushings import Bushings, bushing_rates
from sinew.muscle.stability import Stabilizers

STIFFEST, MOST_DAMPED = 1.0, 0.5
"""A drive is stable with so much of its load's inertia over the step squared, and over the step."""


class Drive:
    """One drive in N instances, in SI units. Each tensor is (N,), and the inputs are written in place.

    Attributes:
        stiffness: Its force is ``stiffness * (target - position) + damping * (speed - velocity) + effort``.
        force: What it gave in the last step, within the limit that it was made with.
        position: That of its joint then.
        stiffest: The most ``stiffness``, and ``most_damping``, that the simulation's step allows.
    """

    def __init__(self, bushings: Bushings, number: int, axis: int, stiffest: float, most_damping: float) -> None:
        def of(name: str) -> torch.Tensor:
            return bushings.tensors[name][:, number, axis]

        self.stiffness, self.damping, self.target, self.speed = map(of, ("stiffness", "damping", "target", "speed"))
        self.effort, self.force, self.position = map(of, ("effort", "force", "deflection"))
        self.stiffest, self.most_damping = stiffest, most_damping


class Drives(ByName[Drive]):
    """The drives of an ``outfit``, on the ``bushings`` of its whole body, at a ``step`` of so many seconds."""

    def __init__(self, outfit: Outfit, bushings: Bushings | None, stabilizers: Stabilizers, step: float) -> None:
        super().__init__(f"{outfit.bare.name} wears no drive")
        self._outfit = outfit
        if bushings is None or not (outfit.drives or outfit.stops):
            return
        body, rig = outfit.whole, build_rig(outfit.whole)
        (free, ratios), armature = gear_ratios(rig), [stabilizers.armature[each.coordinate.name] for each in rig.joints]
        mobility = np.linalg.inv(ratios.T @ (joint_inertia(rig, body.default_pose) + np.diag(armature)) @ ratios)
        rates = bushing_rates(body, body.default_pose)[:, [body.coordinate_index[name] for name in free]]
        inertias = 1 / np.einsum("bca,cd,bda->ba", rates, mobility, rates).clip(min=1e-3)
        for (number, axis), (low, high) in outfit.stops.items():
            for name, value in (("low", low), ("high", high), ("stop", STIFFEST * inertias[number, axis] / step**2)):
                bushings.tensors[name][:, number, axis] = value
        for name, (number, own) in outfit.drives.items():
            inertia = float(inertias[number, own.axis])
            limits = max(STIFFEST * inertia / step**2, own.stiffness), max(MOST_DAMPED * inertia / step, own.damping)
            self[name], bushings.tensors["most"][:, number, own.axis] = (
                Drive(bushings, number, own.axis, *limits),
                own.most,
            )
        self.restore()

    def restore(self) -> None:
        """Set every drive as it was made."""
        for name, (_, own) in self._outfit.drives.items():
            for field in ("stiffness", "damping", "target", "speed"):
                getattr(self[name], field).fill_(getattr(own, field))
            self[name].effort.zero_()
