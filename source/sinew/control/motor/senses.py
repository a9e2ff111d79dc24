"""Between a body's state and what its controllers read: the coordinates of :mod:`.mechanics`, and the muscles."""

from collections.abc import Sequence

import torch
import warp as wp

from sinew.control.motor.mechanics import ROOT, Mechanics
from sinew.control.motor.pools import Signals
from sinew.control.state import BodyState
from sinew.launches import Launches
from sinew.muscle.tables import integers, struct

wp.set_module_options({"enable_backward": False})


@wp.struct
class Readings:
    """A copy of the body's state: its root (N, 7) and (N, 6), its coordinates (N, J) and its muscles (N, M)."""

    root_pose: wp.array2d[float]
    root_velocity: wp.array2d[float]
    joint_pose: wp.array2d[float]
    joint_speed: wp.array2d[float]
    length: wp.array2d[float]
    rate: wp.array2d[float]
    activation: wp.array2d[float]


@wp.func
def _read_root(
    root: wp.array[float],
    motion: wp.array[float],
    origin: wp.array[float],
    heading: float,
    pose: wp.array[float],
    speed: wp.array[float],
) -> None:
    """The yaw goes on from the one in ``pose``, through whole turns."""
    inward = wp.quat_from_axis_angle(wp.vec3(0.0, 0.0, 1.0), -heading)
    axes = wp.quat_to_matrix(inward * wp.quat(root[3], root[4], root[5], root[6]))
    place = wp.quat_rotate(inward, wp.vec3(root[0] - origin[0], root[1] - origin[1], root[2] - origin[2]))
    velocity = wp.quat_rotate(inward, wp.vec3(motion[0], motion[1], motion[2]))
    spin = wp.quat_rotate(inward, wp.vec3(motion[3], motion[4], motion[5]))
    yaw, pitch = wp.atan2(axes[1, 0], axes[0, 0]), wp.asin(-axes[2, 0])
    turns = wp.round((pose[3] - yaw) / (2.0 * wp.pi))
    rolling = (wp.cos(yaw) * spin[0] + wp.sin(yaw) * spin[1]) / wp.max(wp.cos(pitch), 0.05)
    for axis in range(3):
        pose[axis] = place[axis]
        speed[axis] = velocity[axis]
    pose[3] = yaw + 2.0 * wp.pi * wp.where(wp.isfinite(turns), turns, 0.0)
    pose[4] = pitch
    pose[5] = wp.atan2(axes[2, 1], axes[2, 2])
    speed[3] = spin[2] + wp.sin(pitch) * rolling
    speed[4] = wp.cos(yaw) * spin[1] - wp.sin(yaw) * spin[0]
    speed[5] = rolling


@wp.kernel
def _read(
    read: Readings,
    origins: wp.array2d[float],
    headings: wp.array[float],
    joints: wp.array[int],
    physics_dt: float,
    pose: wp.array2d[float],
    speed: wp.array2d[float],
    length: wp.array2d[float],
    rate: wp.array2d[float],
    activation: wp.array2d[float],
) -> None:
    """``joints`` holds where the readings have each column after the root's. An item is a joint and a muscle."""
    instance, item = wp.tid()
    if item == 0:
        root, motion = read.root_pose[instance], read.root_velocity[instance]
        _read_root(root, motion, origins[instance], headings[instance], pose[instance], speed[instance])
    if item < joints.shape[0]:
        pose[instance, 6 + item] = read.joint_pose[instance, joints[item]]
        speed[instance, 6 + item] = read.joint_speed[instance, joints[item]]
    if item < length.shape[1]:
        length[instance, item] = read.length[instance, item] + physics_dt * read.rate[instance, item]
        rate[instance, item] = read.rate[instance, item]
        activation[instance, item] = read.activation[instance, item]


class Senses:
    """Brings the ``actual`` model of some ``columns``, and the muscles' ``signals``, up to date with a body.

    Args:
        origins: The places (N, 3) in the world from which each instance's pose is measured.

    Attributes:
        headings: The way that x then points, in radians to the left of the world's, (N,). Both may be written in place.
    """

    def __init__(
        self, state: BodyState, columns: Sequence[str], origins: torch.Tensor, actual: Mechanics, signals: Signals
    ) -> None:
        self._state, device, muscles = state, state.device, signals.length.shape[1]
        sizes = [7, 6, *[len(state.coordinates)] * 2, *[muscles] * 3]
        self._copy = torch.zeros(state.count, sum(sizes), device=device)
        parts = dict(zip(Readings.vars, map(wp.from_torch, self._copy.split(sizes, dim=1)), strict=True))
        joints = integers([state.coordinates.index(name) for name in columns[len(ROOT) :]], device)
        self.headings = torch.zeros(state.count, device=device)
        inputs = [
            struct(Readings, **parts),
            wp.from_torch(origins),
            wp.from_torch(self.headings),
            joints,
            state.physics_dt,
        ]
        outputs = actual.pose, actual.speed, signals.length, signals.rate, signals.activation
        self._reading = Launches(device)
        self._reading.add(_read, (state.count, max(len(joints), muscles)), [*inputs, *map(wp.from_torch, outputs)])
        self._launches = Launches(device).extend(self._reading).extend(actual.launches)

    def update(self, model: bool = True) -> None:
        """Read the body. Without the ``model``, only its pose and speed are written."""
        state, muscles = self._state, self._state.muscles
        read = *state.root(), *state.coordinate_values(), muscles.length, muscles.rate, muscles.activation
        torch.cat(read, dim=1, out=self._copy)
        (self._launches if model else self._reading).run()
