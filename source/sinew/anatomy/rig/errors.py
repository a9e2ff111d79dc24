"""How far a body's articulation strays from its exact kinematics."""

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GROUND, ORIGIN, Body
from sinew.anatomy.kinematics import Array, bone_frames, frame, transform
from sinew.anatomy.rig.articulation import build_rig, closed_loops, rig_frames


def random_poses(body: Body, count: int, seed: int = 0) -> Array:
    """Poses (count, C) with each free coordinate uniform in its range.

    A range of a whole turn or more tells nothing of a joint, so such a coordinate keeps within 0.4 of its default.
    """
    poses, generator = np.tile(body.default_pose, (count, 1)), np.random.default_rng(seed)
    for name in body.free_coordinates:
        coordinate = body.coordinates[body.coordinate_index[name]]
        span = coordinate.range if np.ptp(coordinate.range) < 6.28 else coordinate.default + np.array([-0.4, 0.4])
        poses[:, body.coordinate_index[name]] = generator.uniform(span[0], span[1], count)
    return poses


def rig_approximations(body: Body) -> list[str]:
    """A line, with the size of the error, for each joint whose bone moves otherwise in simulation than in the source.

    Muscle paths keep the source's kinematics, so these errors touch only inertia and contact.
    """
    rig, poses = build_rig(body), random_poses(body, 200)
    ground = frame(ORIGIN, body.ground_rotation)
    exact = dict(zip(body.bone_index, (ground @ bone_frames(body, poses)).swapaxes(0, 1), strict=True))
    placed, notes = rig_frames(rig, poses), []
    exact[GROUND] = placed[GROUND] = ground
    for joint in body.joints_from_ground:
        if joint.child not in placed:
            notes.append(
                f"bone {joint.child}: fixed to the ground beside a floating body, so left out of the simulation"
            )
            continue
        wanted, found = (np.linalg.inv(frames[joint.parent]) @ frames[joint.child] for frames in (exact, placed))
        bone = body.bones[body.bone_index[joint.child]]
        moved = transform(wanted, bone.center_of_mass) - transform(found, bone.center_of_mass)
        shift = np.linalg.norm(moved, axis=-1).max()
        turn = Rotation.from_matrix(wanted[..., :3, :3] @ found[..., :3, :3].swapaxes(-1, -2)).magnitude()
        if shift > 1e-4 or np.max(turn) > 1e-3:
            moves = any(each.child is rig.link_of(bone.name) and each.child.name == bone.name for each in rig.joints)
            stand_in = "plain hinges or slides" if moves else "a weld"
            notes.append(
                f"joint {joint.name}: simulated as {stand_in}; {bone.name} ({bone.mass:.2g} kg) lies up to "
                f"{1000 * shift:.1f} mm and {np.degrees(np.max(turn)):.1f} degrees off (muscle paths stay exact)"
            )
    open_loops = [loop for loop in body.loops if loop not in closed_loops(rig)]
    return notes + [f"loop {loop.name}: does not join two moving parts of the body, so left out" for loop in open_loops]
