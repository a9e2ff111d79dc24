"""What the imitation controller knows of a body: its columns, its feet and its strength."""

from typing import NamedTuple

import numpy as np

from sinew.anatomy.kinematics import Array, transform
from sinew.anatomy.rig.articulation import Link, Rig, root_frames
from sinew.anatomy.sides import feet
from sinew.control.motor.complexes import find_complexes, ranges
from sinew.control.motor.mechanics import ROOT, Site
from sinew.motion.gait.footing import soles
from sinew.motion.landmarks import ROLES, body_landmarks, joint_center
from sinew.muscle.paths import path_geometry

CENTER, PELVIS, FEET = 0, 1, slice(2, 4)
"""Places among the sites. The left foot comes first."""


class Toe(NamedTuple):
    """A sprung toe: its foot, its column, its stiffness in N m/rad, and the metres from its joint to its sphere."""

    side: int
    column: int
    stiffness: float
    length: float


def _site(link: Link, point: Array) -> Site:
    bone, place = next(iter(link.bones.items()))
    x, y, z = transform(np.linalg.inv(place), point).tolist()
    return Site(bone, (x, y, z))


class Biped:
    """A body on two feet, whose soles have K spheres. Its D ``columns`` are ``ROOT`` and the joints that muscles move.

    Attributes:
        parts: Its complexes.
        places: Those of the joints' columns in the body's poses.
        sites: The centre of mass, the root, a point on each foot, the ``spheres`` (a slice) and the ``landmarks``.
        sides: Each sphere's foot, 0 for the left, (K,). Also whether it is in ``front``, whether it is ``firm`` and
            not on a toe, and the ``radii`` in metres.
        strength: About the moment that each column's muscles can give one way, in N m, (D,).
        low: The least that each column may be, (D,); ``high`` is the most.
    """

    def __init__(self, rig: Rig) -> None:
        self.rig, body = rig, rig.body
        self.parts = find_complexes(body)
        self.columns = [*ROOT, *(name for part in self.parts for name in part.joints)]
        joints = self.columns[len(ROOT) :]
        self.places = [body.coordinate_index[name] for name in joints]
        spheres, bones = soles(rig), body_landmarks(body)
        heels = [next(link for _, link, *_ in spheres if link in foot) for foot in feet(rig)[::-1]]
        self.sites = [Site(), *(_site(link, np.zeros(3)) for link in (rig.links[0], *heels))]
        self.sites += [_site(link, center) for _, link, center, _, _ in spheres]
        self.spheres, self.landmarks = slice(FEET.stop, len(self.sites)), dict[str, int]()
        for name in (role for role in ROLES if role in bones):
            x, y, z = joint_center(body, bones[name]).tolist()
            self.landmarks[name] = len(self.sites)
            self.sites.append(Site(bones[name], (x, y, z)))

        self.sides, self.radii = np.array([1 - each[0] for each in spheres]), np.array([each[3] for each in spheres])
        self.firm = np.array([link in heels for _, link, *_ in spheres])
        ahead = np.array([link.origin[0] + center[0] for _, link, center, _, _ in spheres])
        self.front = ahead > 0.6 * ahead.min() + 0.4 * ahead.max()
        self.toes = []
        for joint in (each for each in rig.joints if each.coordinate.name in joints and each.coordinate.stiffness):
            if (on := ~self.firm & [link is joint.child for _, link, *_ in spheres]).any():
                column, length = self.columns.index(joint.coordinate.name), ahead[on].max() - joint.pin.anchor[0]
                self.toes.append(Toe(self.sides[on][0], column, joint.coordinate.stiffness, length))

        arms = path_geometry(body, body.default_pose[None])[1][0][:, self.places]
        moments = np.abs(arms).T @ [muscle.max_isometric_force for muscle in body.muscles]
        self.strength = np.concatenate([np.ones(len(ROOT)), np.maximum(moments / 2, 0.1)])
        self.low, self.high = np.hstack([np.outer([-1e6, 1e6], np.ones(len(ROOT))), ranges(body, joints)])

    def columns_of(self, poses: Array) -> Array:
        """The columns (T, D) at the body's ``poses`` (T, C). The root's angles run on through whole turns."""
        frames = root_frames(self.rig, poses)
        yaw, pitch = np.arctan2(frames[:, 1, 0], frames[:, 0, 0]), np.arcsin(-frames[:, 2, 0].clip(-1, 1))
        turns = np.unwrap(np.stack([yaw, pitch, np.arctan2(frames[:, 2, 1], frames[:, 2, 2])], axis=1), axis=0)
        return np.hstack([frames[:, :3, 3], turns, poses[:, self.places]])
