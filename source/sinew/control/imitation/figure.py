"""What the imitation controller knows of a body: its columns, its feet and its strength."""

import numpy as np

from sinew.anatomy.kinematics import Array, transform
from sinew.anatomy.rig.articulation import Rig, root_frames
from sinew.anatomy.sides import feet
from sinew.control.motor.complexes import find_complexes, ranges
from sinew.control.motor.mechanics import ROOT, Site
from sinew.motion.gait.footing import soles
from sinew.motion.landmarks import ROLES, body_landmarks, joint_center
from sinew.muscle.paths import path_geometry

CENTER, PELVIS, FEET = 0, 1, slice(2, 4)
"""Places among the sites. The left foot comes first."""


class Figure:
    """A body on two feet, with D ``columns``: ``ROOT``, and the joints that muscles move. Its soles have K spheres.

    Attributes:
        parts: Its complexes.
        sites: The centre of mass, the root, a point on each foot, and the spheres' centres.
        sides: Each sphere's foot, 0 for the left, (K,); whether it is in ``front``; and whether it is ``firm``, and
            not on a toe.
        radii: In metres, (K,).
        strength: The moment that each column's muscles can give its weaker way, roughly, in N m, (D,).
        low: The least that each column may be, (D,); ``high`` is the most.
    """

    def __init__(self, rig: Rig) -> None:
        self.rig, body = rig, rig.body
        self.parts = find_complexes(body)
        self.columns = [*ROOT, *(name for part in self.parts for name in part.joints)]
        self.places = [body.coordinate_index[name] for name in self.columns[len(ROOT) :]]
        spheres = soles(rig)
        heels = [next(sphere[1] for sphere in spheres if sphere[1] in links) for links in feet(rig)[::-1]]
        self.sites = [Site(), *(self._site(link, np.zeros(3)) for link in (rig.links[0], *heels))]
        self.sites += [self._site(link, center) for _, link, center, _, _ in spheres]
        self.spheres, bones = slice(FEET.stop, len(self.sites)), body_landmarks(body)
        self.landmarks = {name: len(self.sites) + at for at, name in enumerate(role for role in ROLES if role in bones)}
        self.sites += [Site(bones[name], tuple(joint_center(body, bones[name]).tolist())) for name in self.landmarks]
        self.toes = [
            (1 - side, self.columns.index(joint.coordinate.name), joint.coordinate.stiffness, link.origin[0] + center[0] - joint.pin.anchor[0])
            for side, link, center, _, _ in spheres
            for joint in rig.joints
            if joint.child is link and link not in heels and joint.coordinate.stiffness and joint.coordinate.name in self.columns
        ]
        self.sides, self.radii = np.array([1 - each[0] for each in spheres]), np.array([each[3] for each in spheres])
        self.firm = np.array([sphere[1] in heels for sphere in spheres])
        ahead = np.array([link.origin[0] + center[0] for _, link, center, _, _ in spheres])
        self.front = ahead > 0.6 * ahead.min() + 0.4 * ahead.max()
        arms = path_geometry(body, body.default_pose[None])[1][0][:, self.places]
        moments = np.abs(arms).T @ [muscle.max_isometric_force for muscle in body.muscles]
        self.strength = np.concatenate([np.ones(len(ROOT)), np.maximum(moments / 2, 0.1)])
        self.low, self.high = np.hstack([np.outer([-1e3, 1e3], np.ones(len(ROOT))), ranges(body, self.columns[6:])])

    @staticmethod
    def _site(link, point: Array) -> Site:
        bone, place = next(iter(link.bones.items()))
        x, y, z = transform(np.linalg.inv(place), point).tolist()
        return Site(bone, (x, y, z))

    def columns_of(self, poses: Array) -> Array:
        """The columns (T, D) at the body's ``poses`` (T, C). The root's angles run on through whole turns."""
        frames = root_frames(self.rig, poses)
        yaw, pitch = np.arctan2(frames[:, 1, 0], frames[:, 0, 0]), np.arcsin(-frames[:, 2, 0].clip(-1, 1))
        turns = np.unwrap(np.stack([yaw, pitch, np.arctan2(frames[:, 2, 1], frames[:, 2, 2])], axis=1), axis=0)
        return np.hstack([frames[:, :3, 3], turns, poses[:, self.places]])
