"""Where the reference stride is now, on the ground that is there, and how far the body is from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
import warp as wp
from torch import Tensor

from sinew.control.cpg.oscillators import TURN
from sinew.control.locomotion.arrays import ANKLE, HIP, KNEE, Errors, Reference, Walking, about_vertical, shortest
from sinew.control.state import BodyState
from sinew.launches import INLINED, Launches
from sinew.motion.scene.ground import ground_under
from sinew.muscle.tables import integers
from sinew.tensors import InPlace, bound, copy_each, floats

wp.set_module_options(INLINED)

HEEL, TOES, CLEARED = -0.02, 0.16, 0.35
"""In metres ahead of the ankle. The last is the ground that a swinging foot must clear."""
BENDING = 4.5
"""The radians of knee that lift a foot by a metre."""


@dataclass(frozen=True)
class ReferenceState:
    """What N instances should be doing now. Vectors are in the heading's axes, and sides are right, then left.

    Args:
        angles: Of the J driven joints, the legs' in their roles' signs, in radians, (N, J); ``speeds`` in rad/s.
        height: Of the pelvis over the ground, in metres, (N, 1).
        lean: The horizontal part of the trunk's up axis, (N, 2).
        velocity: The pelvis's, less the stride's own speed, in m/s, (N, 3).
        feet: Their positions from the pelvis, (N, 2, 3).
        loads: In body weights, (N, 2).
        running: From 0 in a walk to 1 in a run, (N, 1).
    """

    angles: Tensor
    speeds: Tensor
    height: Tensor
    lean: Tensor
    velocity: Tensor
    feet: Tensor
    loads: Tensor
    running: Tensor

    @staticmethod
    def of(rows: Tensor) -> "ReferenceState":
        """The fields that lie side by side in ``rows`` (..., 2 J + 15)."""
        joints = (rows.shape[-1] - 15) // 2
        *first, feet, loads, running = rows.split([joints, joints, 1, 2, 3, 6, 2, 1], dim=-1)
        return ReferenceState(*first, feet.unflatten(-1, (2, 3)), loads, running)  # pyright: ignore[reportCallIssue]


@wp.func
def blended(table: wp.array3d[float], phase: float, blend: wp.array[float], column: int) -> float:
    """An entry of a ``table`` (rows over the cycle, G, columns), for these shares (G,) of its strides."""
    row, value = wp.max(int(phase * (float(table.shape[0]) / TURN) + 0.5), 0) % table.shape[0], float(0.0)
    for stride in range(blend.shape[0]):
        if blend[stride] != 0.0:
            value += blend[stride] * table[row, stride, column]
    return value


@wp.func
def blended_vector(table: wp.array3d[float], phase: float, blend: wp.array[float], first: int) -> wp.vec3:
    """:func:`blended`, for three columns."""
    x, y = blended(table, phase, blend, first), blended(table, phase, blend, first + 1)
    return wp.vec3(x, y, blended(table, phase, blend, first + 2))


@wp.kernel
def look_up(
    table: wp.array3d[float], phase: wp.array[float], blend: wp.array2d[float], rows: wp.array2d[float]
) -> None:
    instance, column = wp.tid()
    rows[instance, column] = blended(table, phase[instance], blend[instance], column)


@wp.func
def swinging(load: float) -> float:
    """From 0 to 1, for a foot of which the reference asks this ``load``."""
    return wp.clamp(1.0 - 2.5 * load, 0.0, 1.0)


@wp.func
def ground_ahead(walk: Walking, instance: int, foot: wp.vec3, ahead: float) -> float:
    """The ground's height so many metres ahead of a place that is given from the pelvis."""
    spot = about_vertical(foot + wp.vec3(ahead, 0.0, 0.0), walk.legs.heading[instance])
    return ground_under(walk.legs.ground, instance, walk.legs.position[instance] + spot)


@wp.kernel
def fit_to_terrain(walk: Walking, floor: wp.array[float]) -> None:
    """Bend the leg over the higher ground, lay standing soles along the ground, and find the pelvis's ``floor``."""
    instance = wp.tid()
    under, slope, standing = wp.vec2(), wp.vec2(), wp.vec2()
    for side in range(2):
        foot = walk.reference.feet[instance, side]
        swing = swinging(walk.reference.loads[instance, side])
        heel, toes = ground_ahead(walk, instance, foot, HEEL), ground_ahead(walk, instance, foot, TOES)
        highest = wp.max(heel, ground_ahead(walk, instance, foot, CLEARED))
        under[side] = 0.5 * (toes + wp.lerp(heel, highest, swing))
        slope[side] = wp.clamp((toes - heel) / (TOES - HEEL), -0.2, 0.2)
        standing[side] = 1.001 - swing
    floor[instance] = 0.5 * (wp.min(under) + wp.dot(under, standing) / (standing[0] + standing[1]))
    joints = walk.errors.sagittal.shape[0]
    for joint in range(joints):
        leg, role = 2 * joint // joints, walk.errors.sagittal[joint]
        bend = wp.min(BENDING * (under[leg] - wp.min(under)), 0.7)
        change = wp.where(role == HIP, bend / 2.0, wp.where(role == KNEE, -bend, 0.0))
        change += wp.where(role == ANKLE, bend / 3.0 + slope[leg] * standing[leg], 0.0)
        walk.reference.angles[instance, joint] = walk.reference.angles[instance, joint] + change
    for side in range(2):
        lift = wp.vec3(0.0, 0.0, under[side] - floor[instance])
        walk.reference.feet[instance, side] = walk.reference.feet[instance, side] + lift


@wp.kernel
def compare_trunk(walk: Walking, floor: wp.array[float]) -> None:
    instance = wp.tid()
    walk.errors.height[instance] = (
        walk.legs.position[instance][2] - floor[instance] - walk.reference.height[instance, 0]
    )
    walk.errors.lean[instance] = walk.legs.lean[instance] - walk.reference.lean[instance]
    wanted = wp.vec3(walk.command.speed[instance], walk.command.sideways[instance], 0.0)
    wanted += walk.tempo[instance] * walk.reference.velocity[instance]
    walk.errors.velocity[instance] = walk.legs.velocity[instance] - wanted
    walk.errors.heading[instance] = shortest(walk.command.direction[instance] - walk.legs.heading[instance])
    for side in range(2):
        walk.errors.feet[instance, side] = walk.legs.feet[instance, side] - walk.reference.feet[instance, side]


@wp.kernel
def compare_joints(walk: Walking, upper: wp.array[int], values: wp.array2d[float], rates: wp.array2d[float]) -> None:
    instance, joint = wp.tid()
    angle, speed = walk.reference.angles[instance, joint], walk.tempo[instance] * walk.reference.speeds[instance, joint]
    above = joint - walk.errors.signs.shape[0]
    if above < 0:
        walk.errors.angles[instance, joint] = walk.legs.angles[instance, joint] * walk.errors.signs[joint] - angle
        walk.errors.speeds[instance, joint] = walk.legs.speeds[instance, joint] * walk.errors.signs[joint] - speed
    else:
        broken = walk.legs.exploded[instance]
        walk.errors.upper_angles[instance, above] = wp.where(broken, 0.0, values[instance, upper[above]]) - angle
        walk.errors.upper_speeds[instance, above] = wp.where(broken, 0.0, rates[instance, upper[above]]) - speed


class TrackingErrors(InPlace):
    """The body's state less the ``reference`` one, for N instances, in the units and axes of :class:`ReferenceState`.

    Args:
        table: The reference's fields side by side over the cycle, for each of G strides, (rows, G, 2 J + 15).
        signs: What turns each of the legs' L coordinates into the reference's angle.
        sagittal: What each of them does: ``HIP``, ``KNEE``, ``ANKLE`` or ``OTHER``.
        upper: The U coordinates above the pelvis that the reference also has.

    Attributes:
        angles: Of the legs' joints, (N, L), and ``speeds`` (N, L).
        upper_angles: (N, U), and ``upper_speeds`` (N, U).
        height: (N,).
        lean: (N, 2).
        velocity: (N, 3).
        feet: (N, 2, 3).
        heading: The angle from the body's heading to the goal's direction, (N,).
        drift: The recent mean of the error in horizontal velocity, if the controller keeps it, (N, 2).
        capture: The capture point from the middle of the feet, if the controller balances, in metres, (N, 2).
        alarm: From 0 to 1, as such a body falls away from a stand or a slow walk, (N,).
        sag: What it has learned to add to the errors above the pelvis, (N, U).
    """

    def __init__(
        self, state: BodyState, table: Tensor, signs: Sequence[float], sagittal: Sequence[int], upper: Sequence[str]
    ) -> None:
        self._state, self._table, device = state, wp.from_torch(table), state.device

        def zeros(*shape: int) -> Tensor:
            return torch.zeros(state.count, *shape, device=device)

        self._rows, self.height, self.heading = zeros(table.shape[2]), zeros(), zeros()
        self.angles, self.speeds, self.upper_angles, self.upper_speeds = map(zeros, [len(signs)] * 2 + [len(upper)] * 2)
        self.sag, self.capture, self.alarm = zeros(len(upper)), zeros(2), zeros()
        self.lean, self.drift, self.velocity, self.feet = zeros(2), zeros(2), zeros(3), zeros(2, 3)
        self._upper = integers([state.coordinates.index(name) for name in upper], device)
        self._values = [zeros(len(state.coordinates) * bool(upper)) for _ in range(2)]
        self.reference = ReferenceState.of(self._rows)
        self.arrays = bound(Errors, self, signs=floats(signs, device), sagittal=integers(sagittal, device))
        self.reference_arrays = bound(Reference, self.reference)

    def take(self) -> None:
        """Copy what :class:`LegState` leaves out of the body's state."""
        if len(self._upper):
            copy_each(self._values, self._state.coordinate_values())

    def looking_up(self, walk: Walking, blend: Tensor) -> Launches:
        """What finds the reference on level ground, for these shares (N, G) of the strides."""
        inputs = [self._table, walk.cpg.phase, wp.from_torch(blend), wp.from_torch(self._rows)]
        return Launches(self._state.device).add(look_up, self._rows.shape, inputs)

    def comparing(self, walk: Walking, adapts: bool) -> Launches:
        """What then finds the errors. A reference that ``adapts`` is first fitted to the terrain."""
        count, launches = self._state.count, Launches(self._state.device)
        floor = wp.full(count, walk.legs.ground.level, dtype=float, device=self._state.device)
        if adapts and walk.legs.ground.columns:
            launches.add(fit_to_terrain, count, [walk, floor])
        inputs = [walk, self._upper, *map(wp.from_torch, self._values)]
        return launches.add(compare_trunk, count, [walk, floor]).add(
            compare_joints, self.reference.angles.shape, inputs
        )
