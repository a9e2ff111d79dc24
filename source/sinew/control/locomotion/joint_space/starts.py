"""Starting a joint-space walk in mid-stride."""

import warp as wp

from sinew.control.locomotion.arrays import Walking, about_vertical
from sinew.control.locomotion.joint_space.pacing import SLOWEST_RUN, Strides, blend_strides, recording
from sinew.control.locomotion.joint_space.steps import Steps, begin_steps
from sinew.control.locomotion.starts import Noise, Starts, facing, jitter, joint_noise
from sinew.control.locomotion.tracking import TOES, blended, blended_vector
from sinew.motion.scene.ground import ground_under

wp.set_module_options({"enable_backward": False})


@wp.struct
class StartTables:
    """Tables of the strides, each (rows, G, ...), and which joints (J,) are ``in_legs``.

    ``root`` holds the pelvis's position, rotation and velocity, and ``feet`` their positions from it.
    """

    joint_pos: wp.array3d[float]
    joint_vel: wp.array3d[float]
    root: wp.array3d[float]
    excitation: wp.array3d[float]
    slope: wp.array3d[float]
    feet: wp.array3d[float]
    in_legs: wp.array[float]


@wp.kernel
def start_root(
    walk: Walking, strides: Strides, steps: Steps, tables: StartTables, starts: Starts, noise: Noise
) -> None:
    """Take up the command, and stand the pelvis over the highest ground that a heel or toe is on."""
    row = wp.tid()
    instance, seed = starts.instances[row], starts.seeds[row]
    walk.command.turn[instance] = 0.0
    alone = recording(walk, strides, instance)
    if strides.balances == 1 and alone >= 0:
        walk.command.speed[instance] = strides.speeds[alone]
        walk.command.target_speed[instance] = strides.speeds[alone]
    begin_steps(walk, steps, instance)
    strides.running[instance] = wp.where(walk.command.speed[instance] > SLOWEST_RUN, 1.0, 0.0)
    blend_strides(walk, strides, instance)
    phase, blend, direction = walk.cpg.phase[instance], walk.cpg.blend[instance], walk.command.direction[instance]
    origin = wp.vec3(starts.origins[row][0], starts.origins[row][1], 0.0)
    place, highest = origin + about_vertical(blended_vector(tables.root, phase, blend, 0), direction), float(-wp.inf)
    for spot in range(4):
        sole = blended_vector(tables.feet, phase, blend, 3 * (spot // 2)) + wp.vec3(TOES * float(spot % 2), 0.0, 0.0)
        highest = wp.max(highest, ground_under(walk.legs.ground, instance, place + about_vertical(sole, direction)))
    rotation = wp.quat(blended_vector(tables.root, phase, blend, 3), blended(tables.root, phase, blend, 6))
    starts.pose[row] = wp.transform(place + wp.vec3(0.0, 0.0, highest), facing(seed, direction, rotation, noise))
    velocity = about_vertical(blended_vector(tables.root, phase, blend, 7), direction)
    velocity += wp.cw_mul(jitter(seed, 2, noise.speed), wp.vec3(1.0, 1.0, 0.0))
    starts.velocity[row] = wp.spatial_vector(velocity, jitter(seed, 3, 5.0 * noise.angle))


@wp.kernel
def start_limbs(walk: Walking, tables: StartTables, starts: Starts, noise: Noise) -> None:
    """An item is a joint and a muscle."""
    row, item = wp.tid()
    instance = starts.instances[row]
    phase, blend = walk.cpg.phase[instance], walk.cpg.blend[instance]
    if item < starts.joint_pos.shape[1]:
        off = tables.in_legs[item] * joint_noise(starts.seeds[row], item, noise)
        starts.joint_pos[row, item] = blended(tables.joint_pos, phase, blend, item) + off[0]
        starts.joint_vel[row, item] = blended(tables.joint_vel, phase, blend, item) + off[1]
    if item < starts.activation.shape[1]:
        scale = walk.amplitude_scale[instance, item]
        walk.cpg.output[instance, item] = scale * blended(tables.excitation, phase, blend, item)
        walk.cpg.slope[instance, item] = scale * blended(tables.slope, phase, blend, item)
        starts.activation[row, item] = wp.clamp(walk.cpg.output[instance, item], 0.0, 1.0)
