"""Standing a cycle of poses on the ground: how high the pelvis rides, how it sways, and how the foot clears."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GRAVITY, Body, ContactShape
from sinew.anatomy.kinematics import Array, transform, world_frames
from sinew.anatomy.rig.articulation import Link, Rig
from sinew.anatomy.sides import feet
from sinew.motion.gait.cycles import LIFTED

CLEARANCE = 0.03
"""In metres, in mid-swing."""
RIGID = 1e6
"""The stiffness, in N/m, that stands for a rigid contact."""


def sphere_centers(contact: ContactShape) -> Array:
    """The centres (1 or 2, 3) in its bone of the spheres that stand for a shape."""
    along = Rotation.from_quat(contact.rotation).apply([0.0, 0.0, contact.size[1]])
    return contact.position + (np.stack([-along, along]) if contact.shape == "capsule" else np.zeros((1, 3)))


def soles(rig: Rig) -> list[tuple[int, Link, Array, float, float]]:
    """The feet's contact shapes as spheres: side (0 right), link, centre (3,) in the link, radius and stiffness."""
    return [
        (side, link, transform(place, center), min(size for size in contact.size if size), contact.stiffness)
        for side, links in enumerate(feet(rig))
        for link in links
        for bone, place in link.bones.items()
        for contact in rig.body.bones[rig.body.bone_index[bone]].contacts
        for center in sphere_centers(contact)
    ]


def has_soft_soles(rig: Rig) -> bool:
    """Whether every shape of the feet is compliant."""
    return all(sphere[4] for sphere in soles(rig))


def sole_bone(body: Body, links: Sequence[Link]) -> int:
    """The place of the first bone in a foot's ``links`` that has contact shapes."""
    bones = (body.bone_index[name] for link in links for name in link.bones)
    return next(bone for bone in bones if body.bones[bone].contacts)


def _link_frames(rig: Rig, link: Link, bones: Array) -> Array:
    bone, place = next(iter(link.bones.items()))
    return bones[:, rig.body.bone_index[bone]] @ np.linalg.inv(place)


def link_frames(rig: Rig, link: Link, poses: Array) -> Array:
    """A link's frame in the world (S, 4, 4) at ``poses`` (S, C)."""
    return _link_frames(rig, link, world_frames(rig.body, poses))


def undersides(rig: Rig, poses: Array) -> Array:
    """The lowest point of each of :func:`soles` in the world, (S, K, 3)."""
    bones = world_frames(rig.body, poses)
    return np.stack([transform(_link_frames(rig, link, bones), at) - [0, 0, r] for _, link, at, r, _ in soles(rig)], 1)


def _gaps(rig: Rig, poses: Array) -> Array:
    """The height of each sole's underside, (S, K)."""
    return undersides(rig, poses)[..., 2]


def clear_ground(rig: Rig, poses: Array, loads: Array, columns: list[int]) -> None:
    """Bend the swinging leg in ``poses`` (S, C) just enough to lift its sole clear of the ground.

    Soles that sink in stance leave a recorded swing, which clears by a centimetre or two, scraping.
    """
    sides = np.array([sphere[0] for sphere in soles(rig)])
    swinging = gaussian_filter1d(1.0 * (loads < LIFTED), len(poses) / 20, axis=0, mode="wrap")
    wanted = CLEARANCE * (2 * swinging - 1)[:, sides]
    for _ in range(6):
        gaps = _gaps(rig, poses)
        lacking = np.where(wanted > 0, np.maximum(wanted - gaps, 0), 0)
        rows, worst = np.arange(len(poses)), lacking.argmax(axis=1)
        nudged = [_gaps(rig, poses + 1e-4 * np.eye(poses.shape[1])[column]) for column in columns]
        slopes = np.stack([(each - gaps)[rows, worst] / 1e-4 for each in nudged], axis=1)
        change = slopes * (lacking[rows, worst] / (np.square(slopes).sum(axis=1) + 1e-3))[:, None]
        poses[:, columns] += gaussian_filter1d(change, len(poses) / 40, axis=0, mode="wrap")


def rise(rig: Rig, poses: Array, loads: Array) -> Array:
    """How far to raise each pose (S,) so that the soles sink just enough to bear ``loads`` (S,) newtons.

    Toes with a joint of their own bend out of the way.
    """
    firm = [sphere[1] in (links[0] for links in feet(rig)) for sphere in soles(rig)]
    gaps, stiffness = _gaps(rig, poses)[:, firm], np.array([sphere[4] or RIGID for sphere in soles(rig)])[firm]
    low, high = -gaps.min(axis=1) - 0.2, -gaps.min(axis=1)
    for _ in range(20):
        middle = (low + high) / 2
        too_deep = np.maximum(-gaps - middle[:, None], 0) @ stiffness > loads
        low, high = np.where(too_deep, middle, low), np.where(too_deep, high, middle)
    return gaussian_filter1d(low, len(poses) / 50, mode="wrap")


def sway(ankles: Array, loads: Array, period: float) -> Array:
    """The sideways slope against phase (S,) of an inverted pendulum that stands on ``ankles`` (S, 2, 3)."""
    pull = GRAVITY * (loads * ankles[..., 1] / ankles[..., 2]).sum(axis=1)
    velocity = np.cumsum(pull - pull.mean()) * period / len(loads)
    return (velocity - velocity.mean()) * period / (2 * math.pi)
