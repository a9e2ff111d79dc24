"""A sight as geometry, for either front end."""

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.kinematics import transform
from sinew.graphics.cameras import FOV, aim, fitting_distance
from sinew.graphics.figure import DETAILS, Detail, Placed
from sinew.graphics.scene import Camera
from sinew_tasks.studio.desk import Sight, Viewing

AZIMUTH = float(np.radians(-60))


class Staged:
    """One sight, placed in the world.

    Attributes:
        placed: Its bones and strands.
        levels: What colours its muscles, (N, M).
        focus: The point on the ground under the chosen instance's centre of mass, which glides as it walks.
    """

    def __init__(self, sight: Sight, viewing: Viewing) -> None:
        self.figure, bones = sight.figure, sight.figure.body.bones
        self.placed: Placed = sight.figure.place(sight.poses, sight.origins)
        self.levels = sight.activations if viewing.color == "activation" else sight.forces
        chosen = self.placed.frames[min(viewing.instance, len(sight.poses) - 1)]
        centers = transform(chosen, [bone.center_of_mass for bone in bones])
        self.focus = np.average(centers, axis=0, weights=[bone.mass + 1e-9 for bone in bones]) * (1, 1, 0)

    @property
    def detail(self) -> Detail:
        """How finely this many instances can be drawn live."""
        return DETAILS[int(np.searchsorted([3, 24, 150], len(self.levels)))]

    def skin(self) -> tuple[NDArray, NDArray]:
        """Every instance's first skin, as vertices (V, 3) and faces (F, 3)."""
        shape = self.figure.shapes(self.placed, self.levels, self.detail, ("skin",))[0]
        return np.asarray(shape.vertices, dtype=np.float32), np.asarray(shape.faces)

    def camera(self) -> Camera:
        """A camera that sees one body whole if it stands at the origin."""
        low, high = self.figure.bounds(self.figure.frames(self.figure.body.default_pose))
        box = np.array([np.append((low - high)[:2] / 2, low[2]), np.append((high - low)[:2] / 2, high[2])])
        direction, target = aim(AZIMUTH, np.radians(10)), box.mean(axis=0)
        return Camera(target + 1.2 * fitting_distance(box[None], target, direction, 1.0) * direction, target, fov=FOV)
