"""What a walking controller senses of the legs, worked out once a step."""

import torch
import warp as wp

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.rig.articulation import Link
from sinew.anatomy.sides import feet
from sinew.control.locomotion.arrays import Legs, about_vertical, horizontal
from sinew.control.state import BodyState
from sinew.errors import SinewError
from sinew.launches import INLINED, Launches
from sinew.motion.gait.cycles import LANDED, LIFTED
from sinew.motion.gait.footing import soles
from sinew.motion.scene.floors import Floors, Underfoot
from sinew.motion.scene.ground import ground_under, level_ground
from sinew.motion.scene.terrain import Terrain
from sinew.muscle.tables import integers, struct, struct_array
from sinew.tensors import InPlace, bound, copy_each, floats

wp.set_module_options(INLINED)

SHORTEST_SWING = 0.15
"""A foot that lands sooner than this after lifting, in seconds, has bounced and not stepped."""
WILDEST = 500.0
"""No speed of a sound instance comes near this, in m/s or rad/s."""


@wp.struct
class Sphere:
    """Part of a sole. It touches the ground when it is within ``touch`` metres of it."""

    side: int
    link: int
    center: wp.vec3
    radius: float
    touch: float


@wp.struct
class Readings:
    """A copy of the body's state, and where the legs are in it. A joint that the body lacks is at -1."""

    poses: wp.array2d[wp.transform]
    motions: wp.array2d[wp.spatial_vector]
    joint_pos: wp.array2d[float]
    joint_vel: wp.array2d[float]
    forces: wp.array2d[wp.vec3]
    foot_weights: wp.array2d[float]
    spheres: wp.array[Sphere]
    joints: wp.array[int]
    ankles: wp.vec2i
    pelvis: int
    trunk: int


@wp.kernel
def find_explosions(body: Readings, legs: Legs) -> None:
    """An item is a link, a joint and a contact. Any thread may mark its instance."""
    instance, item = wp.tid()
    sound = True
    if item < body.poses.shape[1]:
        pose, motion = body.poses[instance, item], body.motions[instance, item]
        for axis in range(6):
            sound = sound and wp.abs(motion[axis]) < WILDEST and wp.isfinite(pose[axis] + pose[axis + 1])
    if item < body.joint_vel.shape[1]:
        sound = sound and wp.abs(body.joint_vel[instance, item]) < WILDEST
    if item < body.forces.shape[1] and not legs.fresh[instance]:
        sound = sound and wp.isfinite(body.forces[instance, item])
    if not sound:
        legs.exploded[instance] = True


@wp.func
def _heading(pose: wp.transform) -> float:
    forward = wp.transform_vector(pose, wp.vec3(1.0, 0.0, 0.0))
    return wp.atan2(forward[1], forward[0])


@wp.kernel
def read_trunk(body: Readings, legs: Legs) -> None:
    instance = wp.tid()
    position, heading, up, velocity, spin = wp.vec3(), float(0.0), wp.vec3(), wp.vec3(), wp.vec3()
    if not legs.exploded[instance]:
        position = wp.transform_get_translation(body.poses[instance, body.pelvis])
        heading = _heading(body.poses[instance, body.pelvis])
        up = wp.transform_vector(body.poses[instance, body.trunk], wp.vec3(0.0, 0.0, 1.0))
        velocity = wp.spatial_top(body.motions[instance, body.pelvis])
        spin = wp.spatial_bottom(body.motions[instance, body.trunk])
    legs.position[instance] = position
    legs.heading[instance] = heading
    legs.lean[instance] = horizontal(about_vertical(up, -heading))
    legs.velocity[instance] = about_vertical(velocity, -heading)
    legs.spin[instance] = about_vertical(spin, -heading)


@wp.kernel
def read_leg_joints(body: Readings, legs: Legs) -> None:
    instance, place = wp.tid()
    joint, angle, speed = body.joints[place], float(0.0), float(0.0)
    if joint >= 0 and not legs.exploded[instance]:
        angle = body.joint_pos[instance, joint]
        speed = body.joint_vel[instance, joint]
    legs.angles[instance, place] = angle
    legs.speeds[instance, place] = speed


@wp.kernel
def read_feet(body: Readings, legs: Legs) -> None:
    instance, side = wp.tid()
    ankle, force, sliding, depths = wp.vec3(), wp.vec3(), float(0.0), float(1.0e-6)
    if not legs.exploded[instance]:
        ankle = wp.transform_get_translation(body.poses[instance, body.ankles[side]]) - legs.position[instance]
        # The sensor still holds the old episode's forces until the physics steps.
        for link in range(wp.where(legs.fresh[instance], 0, body.forces.shape[1])):
            force += body.foot_weights[side, link] * body.forces[instance, link]
        for index in range(body.spheres.shape[0]):
            sphere = body.spheres[index]
            if sphere.side == side:
                pose, motion = body.poses[instance, sphere.link], body.motions[instance, sphere.link]
                lever = wp.transform_vector(pose, sphere.center) - wp.vec3(0.0, 0.0, sphere.radius)
                lowest = wp.transform_get_translation(pose) + lever
                depth = wp.max(ground_under(legs.ground, instance, lowest) + sphere.touch - lowest[2], 0.0)
                velocity = wp.spatial_top(motion) + wp.cross(wp.spatial_bottom(motion), lever)
                sliding += depth * wp.length(horizontal(velocity))
                depths += depth
    legs.feet[instance, side] = about_vertical(ankle, -legs.heading[instance])
    legs.ground_force[instance, side] = about_vertical(force, -legs.heading[instance])
    legs.slip[instance, side] = sliding / depths


@wp.kernel
def find_footsteps(legs: Legs, dt: float) -> None:
    instance = wp.tid()
    landed = int(-1)
    for side in range(2):
        swing = legs.swing[instance, side]
        down = legs.ground_force[instance, side][2] > wp.where(swing > 0.0, LANDED, LIFTED)
        stepped = down and swing >= SHORTEST_SWING
        legs.stepped[instance, side] = stepped
        legs.swing[instance, side] = wp.where(down, 0.0, swing + dt)
        landed = wp.where(stepped, side, landed)
    legs.alternated[instance] = landed >= 0 and landed != legs.last_side[instance]
    legs.last_side[instance] = wp.where(landed >= 0, landed, legs.last_side[instance])


@wp.kernel
def lift_feet(instances: wp.array[int], loads: wp.array2d[float], legs: Legs) -> None:
    row, side = wp.tid()
    instance = instances[row]
    legs.swing[instance, side] = wp.where(loads[instance, side] < LANDED, SHORTEST_SWING, 0.0)
    legs.last_side[instance] = -1
    legs.fresh[instance] = True


class LegState(InPlace):
    """The legs of N instances. Vectors are in the heading's axes: x forwards, y left, z up. Sides are right, left.

    Args:
        names: The L coordinates to read.
        trunk: The link whose lean and spin are read. A pelvis under a flexible back wobbles too much to balance by.
        dt: The seconds between two runs of ``advancing``.
        ground: A terrain, floors, or the height of level ground in metres.

    Attributes:
        position: The pelvis in the world, (N, 3); ``heading`` (N,) is its angle about z.
        lean: The horizontal part of the trunk's own up axis, (N, 2), and its ``spin`` (N, 3).
        velocity: The pelvis's, (N, 3).
        angles: (N, L), and ``speeds`` (N, L).
        feet: Their positions from the pelvis, (N, 2, 3).
        ground_force: In body weights, (N, 2, 3). It is ``foot_weights`` (2, S) times the body's contact forces.
        slip: The speed at which each sole slides where it touches the ground, in m/s, (N, 2).
        stepped: Whether each foot came down from a swing in this step, (N, 2).
        alternated: Whether one did, and the step before was the other foot's, (N,).
        exploded: Whether the simulation has broken down, (N,). Such an instance reads as zeros.
        fresh: Whether it has yet to move since its reset, (N,).
        reading: What works all this out from the last :meth:`take`. ``advancing`` does so after a step.
    """

    def __init__(
        self, state: BodyState, names: list[str], pelvis: Link, trunk: Link, dt: float, ground: Underfoot
    ) -> None:
        self._state, self.names, self.pelvis = state, names, pelvis
        sides, links, count, device = feet(state.rig), state.links, state.count, state.device
        for link in {*sides[0], *sides[1]} - set(state.sensed):
            raise SinewError(f"scene.feet.prim_path: the contact sensor must cover the foot {next(iter(link.bones))}.")

        def zeros(*shape: int, dtype: torch.dtype = torch.float32) -> torch.Tensor:
            return torch.zeros(count, *shape, dtype=dtype, device=device)

        self.position, self.velocity, self.spin, self.heading, self.lean = *map(zeros, [3] * 3), zeros(), zeros(2)
        self.angles, self.speeds = zeros(len(names)), zeros(len(names))
        self.feet, self.ground_force, self.slip, self.swing = zeros(2, 3), zeros(2, 3), zeros(2), zeros(2)
        self.stepped, self.last_side = zeros(2, dtype=torch.bool), zeros(dtype=torch.int32) - 1
        self.alternated, self.exploded, self.fresh = self.last_side > 0, self.last_side > 0, self.last_side < 0
        floor = ground.ground(device) if isinstance(ground, Terrain | Floors) else level_ground(ground)
        self.arrays = legs = bound(Legs, self, ground=floor)

        weights = floats([[link in side for link in state.sensed] for side in sides], device)
        self.foot_weights = weights / (state.rig.body.mass * GRAVITY)
        # A rigid sole touches the ground without sinking into it.
        spheres = [
            struct(Sphere, side=side, link=links[link], center=wp.vec3(*at), radius=radius, touch=0.003 * (not soft))
            for side, link, at, radius, soft in soles(state.rig)
        ]
        joints = [state.coordinates.index(name) if name in state.coordinates else -1 for name in names]
        places = {"pelvis": links[pelvis], "trunk": links[trunk], "ankles": wp.vec2i(*(links[s[0]] for s in sides))}
        places |= {"spheres": struct_array(Sphere, spheres, device), "joints": integers(joints, device)}
        self._copies = [torch.zeros_like(each, memory_format=torch.contiguous_format) for each in self._sources()]
        body = bound(Readings, self, **places, **dict(zip(Readings.vars, self._copies, strict=False)))

        self.reading = Launches(device).call(legs.exploded.zero_)
        self.reading.add(find_explosions, (count, max(each.shape[1] for each in self._copies)), [body, legs])
        self.reading.add(read_trunk, count, [body, legs]).add(read_feet, (count, 2), [body, legs])
        self.reading.add(read_leg_joints, self.angles.shape, [body, legs])
        self.advancing = Launches(device).call(legs.fresh.zero_).extend(self.reading)
        self.advancing.add(find_footsteps, count, [legs, dt])

    def take(self) -> None:
        """Copy the body's state."""
        copy_each(self._copies, self._sources())

    def reset(self, instances: wp.array, loads: wp.array) -> None:
        """Start some instances (int32) afresh. The feet with no ``loads`` (N, 2) are in mid-swing."""
        wp.launch(lift_feet, (len(instances), 2), [instances, loads, self.arrays], device=self._state.device)

    def _sources(self) -> list[torch.Tensor]:
        state = self._state
        return [state.link_poses(), state.link_velocities(), *state.joints(), state.contact_forces()]
