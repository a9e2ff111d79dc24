"""Bushings: damped springs between bones, as torques on the coordinates between them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
import warp as wp

from sinew.anatomy.body import GROUND, Body, Bushing
from sinew.anatomy.kinematics import Array, bone_jacobians, frame, position_and_rotation
from sinew.launches import Launches
from sinew.muscle.paths import MusclePaths
from sinew.muscle.skeleton import Node, Placement
from sinew.muscle.tables import struct, struct_array
from sinew.tensors import bound, floats

wp.set_module_options({"enable_backward": False})


@wp.struct
class Spring:
    """A bushing between frames on two nodes. Its damper feels a speed that is ``lag`` steps behind."""

    node: int
    other_node: int
    offset: wp.transform
    other_offset: wp.transform
    lag: float


@wp.struct
class Settings:
    """Each instance's own of B bushings, (N, B). The last two are outputs.

    One pulls towards ``target`` and ``speed``, adds an ``effort``, and gives a ``force`` of no more than ``most``. Past
    ``low`` and ``high`` it also has the stiffness ``stop``.
    """

    stiffness: wp.array2d[wp.spatial_vector]
    damping: wp.array2d[wp.spatial_vector]
    target: wp.array2d[wp.spatial_vector]
    speed: wp.array2d[wp.spatial_vector]
    effort: wp.array2d[wp.spatial_vector]
    most: wp.array2d[wp.spatial_vector]
    low: wp.array2d[wp.spatial_vector]
    high: wp.array2d[wp.spatial_vector]
    stop: wp.array2d[wp.spatial_vector]
    force: wp.array2d[wp.spatial_vector]
    deflection: wp.array2d[wp.spatial_vector]


@wp.func
def _deflection_rates(placement: Placement, inward: wp.quat, tip: wp.vec3, angles: wp.vec3) -> wp.spatial_vector:
    """How fast a node's motion changes the x, y, z ``angles`` and the place of the second frame, at ``tip``."""
    spin = wp.quat_rotate(inward, placement.spin)
    sine, cosine = wp.sin(angles[0]), wp.cos(angles[0])
    about_z = (cosine * spin[2] - sine * spin[1]) / wp.max(wp.cos(angles[1]), 1.0e-2)
    turning = wp.vec3(spin[0] - wp.sin(angles[1]) * about_z, cosine * spin[1] + sine * spin[2], about_z)
    return wp.spatial_vector(turning, wp.quat_rotate(inward, placement.drift + wp.cross(placement.spin, tip)))


@wp.kernel
def add_bushing_torques(
    springs: wp.array[Spring],
    own: Settings,
    nodes: wp.array[Node],
    step: float,
    unsettled: wp.array[int],
    all_placements: wp.array2d[Placement],
    speed: wp.array2d[float],
    felt: wp.array2d[wp.spatial_vector],
    torque: wp.array2d[float],
) -> None:
    instance, number = wp.tid()
    placements = all_placements[instance]
    spring = springs[number]
    node = spring.node
    other_node = spring.other_node
    one, other = placements[node].frame * spring.offset, placements[other_node].frame * spring.other_offset
    inward, tip = wp.quat_inverse(wp.transform_get_rotation(one)), wp.transform_get_translation(other)
    turn = wp.quat_to_matrix(inward * wp.transform_get_rotation(other))
    angles = wp.vec3(wp.atan2(-turn[1, 2], turn[2, 2]), wp.asin(turn[0, 2]), wp.atan2(-turn[0, 1], turn[0, 0]))
    deflection = wp.spatial_vector(angles, wp.quat_rotate(inward, tip - wp.transform_get_translation(one)))

    # Two walks over the joints between the frames: the first sums the speed, and the second spreads the force.
    rate, force = wp.spatial_vector(), wp.spatial_vector()
    for walk in range(2):
        start, end = int(node), int(other_node)
        while start != end:
            index = wp.max(start, end)
            rates = _deflection_rates(placements[index], inward, tip, angles)
            if end > start:
                end = nodes[index].parent
            else:
                start = nodes[index].parent
                rates = -rates
            column = nodes[index].amount.column
            rate += rates * speed[instance, column]
            if walk == 1:
                wp.atomic_add(torque, instance, column, wp.dot(rates, force))
        if walk == 0:
            before = wp.where(unsettled[instance] == 1, wp.spatial_vector(), felt[instance, number])
            lagging = (before * spring.lag + rate) / (1.0 + spring.lag)
            felt[instance, number] = lagging
            ahead = deflection + rate * (0.5 * step)
            most = own.most[instance, number]
            force = wp.cw_mul(own.stiffness[instance, number], own.target[instance, number] - ahead)
            force += wp.cw_mul(own.damping[instance, number], own.speed[instance, number] - lagging)
            force = wp.min(wp.max(force + own.effort[instance, number], -most), most)
            own.force[instance, number] = force
            own.deflection[instance, number] = deflection
            within = wp.min(wp.max(ahead, own.low[instance, number]), own.high[instance, number])
            force += wp.cw_mul(own.stop[instance, number], within - ahead)


@wp.kernel
def _forget_speeds(instances: wp.array[int], felt: wp.array2d[wp.spatial_vector]) -> None:
    row, number = wp.tid()
    felt[instances[row], number] = wp.spatial_vector()


def bushing_rates(body: Body, pose: Array) -> Array:
    """How fast each bushing, near rest, deflects for a unit speed of each coordinate at ``pose`` (C,), (B, C, 6)."""
    frames, motions = bone_jacobians(body, pose)
    frames, motions = np.concatenate([frames, [np.eye(4)]]), np.concatenate([motions, 0 * motions[:1]])
    bones, rates = body.bone_index | {GROUND: -1}, []
    for bushing in body.bushings:
        one, other = bones[bushing.bone], bones[bushing.other]
        axes = (frames[one] @ frame(bushing.position, bushing.rotation))[:3, :3]
        tip, motion = frames[other] @ (*bushing.other_position, 1.0), motions[other] - motions[one]
        rates.append(np.hstack([motion[:, :3] @ axes, (motion[:, 3:] + np.cross(motion[:, :3], tip[:3])) @ axes]))
    return np.array(rates)


def bushing_matrices(body: Body, pose: Array) -> tuple[Array, Array]:
    """The stiffness and the damping (C, C) that all the bushings give at ``pose`` (C,), for small deflections."""
    stiffness, damping = np.zeros((2, len(pose), len(pose)))
    for bushing, rates in zip(body.bushings, bushing_rates(body, pose) if body.bushings else (), strict=True):
        stiffness += rates * bushing.stiffness @ rates.T
        damping += rates * bushing.damping @ rates.T
    return stiffness, damping


class Bushings:
    """The bushings of every instance of ``paths``.

    Args:
        state: Has the arrays ``speed``, which is read, and ``torque``, which is added to, (N, C).
        step: The physics step, in seconds.
        most_damping: The damping that each coordinate bears without ringing, in N m s/rad. Stronger dampers lag,
            which leaves slow motion as it was.

    Attributes:
        tensors: The :class:`Settings` by name, each (N, B, 6).
    """

    def __init__(self, paths: MusclePaths, state: Any, step: float, most_damping: Mapping[str, float]) -> None:
        self._skeleton, self._device, body = paths.skeleton, paths.device, paths.skeleton.body
        columns = [body.coordinate_index[name] for name in paths.columns]
        damping = bushing_matrices(body, body.default_pose)[1][np.ix_(columns, columns)]
        lags = np.abs(damping).sum(axis=1) / [max(most_damping.get(name, np.inf), 1e-12) for name in paths.columns]
        springs = struct_array(Spring, [self._spring(bushing, lags) for bushing in body.bushings], self._device)
        count = state.speed.shape[0]
        self._felt = wp.zeros((count, len(body.bushings)), dtype=wp.spatial_vector, device=self._device)
        self.tensors = {name: torch.zeros(*self._felt.shape, 6, device=self._device) for name in Settings.vars}
        self.tensors["most"][:] = torch.inf
        for name in ("stiffness", "damping"):
            self.tensors[name][:] = floats([getattr(bushing, name) for bushing in body.bushings], self._device)
        inputs = [
            springs,
            bound(Settings, **self.tensors),
            paths.layout.nodes,
            step,
            state.unsettled,
            paths.placements,
            state.speed,
            self._felt,
        ]
        self.launches = Launches(self._device).add(add_bushing_torques, self._felt.shape, [*inputs, state.torque])

    def _spring(self, bushing: Bushing, lags: Array) -> Any:
        def offset(bone: str, *place: Any) -> wp.transform:
            matrix = self._skeleton.bones[bone][1] @ frame(*place)
            return wp.transform(*np.concatenate(position_and_rotation(matrix)).tolist())

        nodes = [self._skeleton.bones[bone][0] for bone in (bushing.bone, bushing.other)]
        return struct(
            Spring,
            node=nodes[0],
            other_node=nodes[1],
            offset=offset(bushing.bone, bushing.position, bushing.rotation),
            other_offset=offset(bushing.other, bushing.other_position, bushing.other_rotation),
            lag=float(lags[list(self._skeleton.columns_between(nodes))].max(initial=0.0)),
        )

    def settle(self, instances: wp.array) -> None:
        """Put the dampers of these instances (int32) at rest."""
        wp.launch(
            _forget_speeds, (instances.shape[0], self._felt.shape[1]), [instances, self._felt], device=self._device
        )
