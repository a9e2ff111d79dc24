"""What an order knows of one copy of the scene. Places are in the stage, in metres."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sinew.anatomy.body import NO_ROTATION
from sinew.anatomy.kinematics import Array, frame, transform
from sinew.motion.scene.floors import HEADROOM, VOID, HeightMap
from sinew.motion.scene.routes import FloorPlan

MARGIN, DETOUR = 1.5, 8.0
"""A floor plan reaches this far round whatever stands in it, but no further than the second from the errand itself."""


@dataclass(frozen=True, eq=False)
class Thing:
    """A rigid thing, or with no triangles a point.

    Args:
        locate: Gives its frame now, (4, 4).
        triangles: Its surface in that frame, (F, 3, 3).
        mass: In kilograms, if it can be moved; and its ``center`` of mass in its frame.
        friction: Against a hand.
    """

    name: str
    locate: Callable[[], Array]
    triangles: Array = field(default_factory=lambda: np.zeros((0, 3, 3)))
    mass: float = 0.0
    center: Array | None = None
    friction: float = 0.5

    @cached_property
    def _corners(self) -> Array:
        return np.unique(self.triangles.reshape(-1, 3), axis=0) if len(self.triangles) else np.zeros((1, 3))

    def corners(self) -> Array:
        """Its vertices now, (V, 3)."""
        return transform(self.locate(), self._corners)

    def surface(self) -> Array:
        """Its triangles now, (F, 3, 3)."""
        return transform(self.locate(), self.triangles)

    def middle(self) -> Array:
        """Its centre of mass now, or else the middle of its bounds, (3,)."""
        own = (self._corners.min(axis=0) + self._corners.max(axis=0)) / 2 if self.center is None else self.center
        return transform(self.locate(), own)


def point_at(point: ArrayLike) -> Thing:
    """A ``point`` (3,) that stays where it is."""
    place = frame(point, NO_ROTATION)
    return Thing(f"({', '.join(f'{each:.2f}' for each in place[:3, 3])})", lambda: place)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The ``solids`` that a body may bump into, over a plane at the height ``base``."""

    solids: Sequence[Thing] = ()
    base: float = VOID

    def triangles(self, without: Collection[Thing | None] = ()) -> Array:
        """Where all but some of the solids are now, (F, 3, 3)."""
        return np.concatenate([np.zeros((0, 3, 3)), *(each.surface() for each in self.solids if each not in without)])

    def floor_plan(self, start: Array, goal: Array, floor: float, without: Collection[Thing | None] = ()) -> FloorPlan:
        """The ways from ``start`` (2,), on a floor at this height, at least as far as ``goal`` (2,)."""
        triangles, ends = self.triangles(without), np.array([start, goal])
        points = np.vstack([ends, triangles[..., :2].reshape(-1, 2)])
        low = np.maximum(points.min(axis=0), ends.min(axis=0) - DETOUR) - MARGIN
        high = np.minimum(points.max(axis=0), ends.max(axis=0) + DETOUR) + MARGIN
        return FloorPlan(HeightMap.of(triangles, [low, high], floor + HEADROOM, self.base), start)
