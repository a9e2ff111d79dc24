"""Other people to train on: heads of every age and build, in other lights, through other cameras."""

import functools
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from sinew.face.appearance.portrait import LOOK
from sinew.face.build.shapes import shape_modes
from sinew.face.build.template import load_template
from sinew.face.model import Complexion, FaceModel
from sinew.graphics.scene import Look

_DARKEST, _PALEST = (0.36, 0.23, 0.17), (0.95, 0.8, 0.72)
_VARIETY = 0.55
"""The deviation of each of ``shape_modes``' shares."""
# Builds that look like expressions: two opposite shapes, and the mean and deviation of the first's share. The means
# make up for MakeHuman's mouths, which are smaller and fuller than most people's.
_FEATURES = (
    ("eyebrows/eyebrows-trans", "up", "down", -0.1, 0.6),
    ("mouth/mouth-angles", "up", "down", 0.05, 0.2),
    ("mouth/mouth-scale-horiz", "incr", "decr", 0.1, 0.1),
    ("mouth/mouth-upperlip-height", "incr", "decr", -0.35, 0.35),
    ("mouth/mouth-lowerlip-height", "incr", "decr", -0.35, 0.35),
    ("mouth/mouth-laugh-lines", "in", "out", 0.2, 0.6),
)


@functools.cache
def _shape(name: str) -> NDArray:
    return load_template().shape(name) / 1000


def _random_build(random: np.random.Generator) -> NDArray:
    """Offsets (V, 3) of the template's vertices, in metres."""
    offsets = np.tensordot(random.normal(0, _VARIETY, len(shape_modes())).astype(np.float32), shape_modes(), 1)
    for feature, more, less, mean, deviation in _FEATURES:
        share = np.clip(random.normal(mean, deviation), -1, 1)
        offsets = offsets + abs(share) * _shape(f"{feature}-{more if share > 0 else less}")
    return offsets


def _random_complexion(random: np.random.Generator) -> Complexion:
    usual, paleness = Complexion(), random.beta(2, 1.2)
    skin = np.add(_DARKEST, paleness * np.subtract(_PALEST, _DARKEST))
    lips = skin * (usual.lips / usual.skin) ** random.uniform(0.3, 1.3)
    hair = usual.hair + paleness * random.random() ** 2 * (0.75 * skin - usual.hair)
    return Complexion(skin, lips, hair, np.minimum(hair + 0.08, 0.8 * skin), random.uniform(0.15, 0.45, 3))


@dataclass(frozen=True, eq=False)
class Person:
    """Someone to draw with the simulated head's movements. Only their pictures are used: they have no tissue.

    Args:
        model: The head, with their skin, eyes and teeth.
        look: Their light and backdrop.
        tone: What becomes of each level of red, green and blue, (256, 1, 3).
        blur: Of their camera, as a share of the picture's height.
        grain: Its noise, in levels.
        random: Draws that noise.
    """

    model: FaceModel
    look: Look
    tone: NDArray[np.uint8]
    blur: float
    grain: float
    random: np.random.Generator

    def photograph(self, picture: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """A drawing of them as their camera would take it."""
        soft = cv2.GaussianBlur(cv2.LUT(picture, self.tone), (0, 0), self.blur * len(picture))
        noise = self.grain * self.random.standard_normal((*picture.shape[:2], 1), np.float32)
        return (soft + noise).clip(0, 255).astype(np.uint8)


def random_person(model: FaceModel, random: np.random.Generator) -> Person:
    """A person whose eyes are as far apart as the ``model``'s, and in the same place."""
    skin, points = model.skin, model.skin.points + _random_build(random)
    sockets = [(skin.eye_ring <= 1) & (side * skin.chart[:, 0] > 0) for side in (1, -1)]
    ours, theirs = (np.array([each[socket].mean(axis=0) for socket in sockets]) for each in (skin.points, points))
    points = (points - theirs.mean(axis=0)) * np.ptp(ours[:, 0]) / np.ptp(theirs[:, 0]) + ours.mean(axis=0)
    growth = np.mean([points[socket].std(axis=0) / skin.points[socket].std(axis=0) for socket in sockets])
    mouth = (points - skin.points)[np.abs(skin.mouth_ring + 1) <= 3].mean(axis=0)
    upper, lower = (replace(row, points=row.points + mouth) for row in (model.upper_teeth, model.lower_teeth))
    joints = replace(model.joints, eye_radii=model.joints.eye_radii * growth)
    skin = replace(skin, points=points, complexion=_random_complexion(random))
    head = replace(model, skin=skin, joints=joints, upper_teeth=upper, lower_teeth=lower)

    light, key = np.array([random.normal(0, 0.5), random.uniform(0, 0.9), 0.8]), random.uniform(0.3, 0.85)
    light, backdrop = tuple(light / np.linalg.norm(light)), tuple(random.random() * random.uniform(0.6, 1, 3))
    look = replace(LOOK, light=light, key=key, ambient=1.1 - key, background=backdrop)
    power = random.uniform(0.7, 1.3) * np.exp(random.normal(0, 0.07, 3))
    tone = 255 * random.uniform(0.7, 1.1) * np.linspace(0, 1, 256)[:, None, None] ** power
    blur, grain = random.uniform(0.0005, 0.003), random.uniform(0, 4)
    return Person(head, look, tone.clip(0, 255).astype(np.uint8), blur, grain, random)
