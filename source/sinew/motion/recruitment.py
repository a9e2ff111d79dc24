"""Sharing joint moments among muscles with rigid tendons, and what that costs them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array
from sinew.motion.geometry import Geometry
from sinew.motion.inverse_dynamics import Jet
from sinew.motion.optimization import optimize_activations
from sinew.muscle.laws import rigid_fibers, rigid_forces
from sinew.muscle.metabolism import Metabolism
from sinew.tensors import floats

RESERVE = 1.0
"""The reserve moment, in N m, that costs as much as one fully active muscle."""
JOINT_LOAD = 5.0
"""The contact force, in body weights, that costs as much as one fully active muscle. docs/loads.md has its source."""


@dataclass(frozen=True, eq=False)
class Contacts:
    """The K components of the joints' contact forces, as a part of what recruitment minimises.

    Args:
        unloaded: Their values with every muscle slack, in newtons, (T, K).
        pulls: Gives what a newton of each muscle takes off them, (T, M, K), at poses (T, C).
    """

    unloaded: Array
    pulls: Callable[[Array], Array]


def recruit(
    body: Body,
    geometry: Geometry,
    motion: Jet,
    moments: Array,
    crossed: list[str],
    passive: bool,
    contacts: Contacts | None = None,
) -> list[Array]:
    """Activations, tendon forces in N and metabolic power in W, each (T, M); and the ``crossed`` coordinates' reserves.

    With ``contacts``, muscles may also rest fully. A model's least activation only keeps an elastic tendon's equation
    regular, yet it has the idle muscles press on a knee with over a tenth of the body's weight.
    """
    poses, speeds, _ = motion
    columns = [body.free_coordinates.index(name) for name in crossed]
    indices = [body.coordinate_index[name] for name in crossed]
    # Unbounded actuators side by side act as one whose strength is the root of their summed squares.
    motors = [sum(motor.force**2 for motor in body.motors if motor.coordinate == name) for name in crossed]
    reserve, lowest = np.sqrt(RESERVE**2 + np.array(motors)), [muscle.min_activation for muscle in body.muscles]
    parts, metabolism = [], Metabolism(body) if body.muscles else None
    for start in range(0, len(poses), geometry.batch):
        rows = slice(start, start + geometry.batch)
        lengths, spans = geometry.at(poses[rows])
        arms = np.zeros((*lengths.shape, len(geometry.free)))
        arms[:, geometry.muscles, geometry.columns] = spans
        rates = -np.matvec(arms, speeds[rows][:, geometry.free])
        active, resting = rigid_forces(body.muscles, lengths, rates)
        counted, arms, wanted, strengths = resting * passive, arms[..., columns], moments[rows][:, indices], reserve
        if contacts:
            # A contact force is the reserve of a coordinate along which its joint would come apart.
            arms = np.concatenate([arms, contacts.pulls(poses[rows])], axis=2)
            wanted = np.hstack([wanted, contacts.unloaded[rows]])
            strengths = np.append(reserve, np.full(contacts.unloaded.shape[1], JOINT_LOAD * GRAVITY * body.mass))
        activations, unmet = optimize_activations(arms, active, counted, wanted, strengths, 0.0 if contacts else lowest)
        # The energy model takes the passive force off again, whether or not it was counted.
        fibers = rigid_fibers(body.muscles, lengths, rates)[:2]
        state = activations, activations, *fibers, activations * active + resting
        power = metabolism.power(*(floats(each, "cpu") for each in state)).numpy() if metabolism else lengths
        reserves = unmet[:, : len(crossed)] * (RESERVE / reserve) ** 2
        parts.append((activations, activations * active + counted, power, reserves))
    return [np.concatenate(each, dtype=float) for each in zip(*parts, strict=True)]
