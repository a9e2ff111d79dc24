"""The host's side of paths that wrap: laying them out for the kernel, and reading their courses back."""

from typing import Any

import numpy as np
import warp as wp
from numpy.typing import NDArray

from sinew.anatomy.body import Ligament, Muscle, Wrap
from sinew.anatomy.kinematics import Array, frame, position_and_rotation
from sinew.errors import SinewError
from sinew.muscle.routes import FORMS, UNLINKED, Obstacle, Route, Stop
from sinew.muscle.skeleton import Skeleton
from sinew.muscle.tables import struct, struct_array
from sinew.muscle.wrap.ellipsoid import METHODS

POINTS_ON_A_BEND = 7


def _pieces(path: Muscle | Ligament, wrap: Wrap) -> range:
    end = len(path.points) - 1
    return range(max(wrap.first, 0), wrap.last if 0 <= wrap.last < end else end)


def wrapped_pieces(path: Muscle | Ligament) -> set[int]:
    """The pieces of a path that may wrap, each numbered as the point it leaves."""
    return {piece for wrap in path.wraps for piece in _pieces(path, wrap)}


class RoutedPaths:
    """Collects the paths that ``trace_routes`` follows. Their ``points`` must come first in the layout."""

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton, self._surfaces = skeleton, {surface.name: surface for surface in skeleton.body.surfaces}
        self.routes: list[Any] = []
        self.points: list[Any] = []
        self._obstacles: list[Any] = []
        self._stops = 0

    def add(self, index: int, path: Muscle | Ligament, points: list[Any], span: range) -> list[int]:
        """Take on the ``span`` of the ``points`` of the path numbered ``index``, and return its surfaces' nodes."""
        points, obstacles = points[span.start : span.stop], [self._obstacle(path, wrap, span) for wrap in path.wraps]
        route = struct(Route, path=index, points=len(points), obstacles=len(obstacles))
        route.first_point, route.first_obstacle = len(self.points), len(self._obstacles)
        route.first_stop, route.iterates = self._stops, int(sum(wrap.rule == "opensim" for wrap in path.wraps) > 1)
        self._stops += len(points) + len(obstacles) * (1 + route.iterates)
        self.routes.append(route)
        self.points += points
        self._obstacles += obstacles
        return [obstacle.node for obstacle in obstacles]

    def _obstacle(self, path: Muscle | Ligament, wrap: Wrap, span: range) -> Any:
        surface, pieces = self._surfaces[wrap.surface], _pieces(path, wrap)
        form = f"{wrap.rule} {surface.shape}"
        if form not in FORMS or len(wrap.side) not in (0, 3):
            raise SinewError(f"{path.name}, wrap {wrap.name}: needs a side of 3 values or none, and one of {FORMS}.")
        node, offset = self._skeleton.bones[surface.bone]
        place = np.concatenate(position_and_rotation(offset @ frame(surface.position, surface.rotation)))
        obstacle = struct(Obstacle, form=FORMS.index(form), node=node, offset=wp.transform(*place.tolist()))
        obstacle.size, obstacle.method = wp.vec3(*surface.size), METHODS.index(wrap.method)
        obstacle.first, obstacle.last = (pieces.start - span.start, pieces.stop - span.start) if pieces else (0, 0)
        if wrap.rule == "mujoco" and wrap.side:
            obstacle.side, obstacle.sided = wp.vec3(*wrap.side), 1
        elif wrap.rule == "opensim" and surface.quadrant != "all":
            sign, axis = surface.quadrant
            obstacle.side = wp.vec3(*np.eye(3)["xyz".index(axis)] * float(f"{sign}1"))
        return obstacle

    def upload(self, count: int, device: str) -> list[wp.array]:
        """The kernel's routes and obstacles, and its stops for ``count`` instances."""
        return [
            struct_array(Route, self.routes, device),
            struct_array(Obstacle, self._obstacles, device),
            wp.zeros((count, self._stops), dtype=Stop, device=device),
        ]

    def polylines(self, stops: NDArray) -> Array:
        """The R routes' courses (N, R, K, 3), from the kernel's ``stops`` (N, stops)."""
        if not self.routes:
            return np.zeros((len(stops), 0, 2, 3))
        rows = np.arange(len(stops))[:, None]
        firsts, counts, bends = np.array([(each.first_stop, each.points, each.obstacles) for each in self.routes]).T
        most = int((counts + bends).max())
        early = np.minimum(firsts[:, None] + np.arange(counts.max()), (firsts + counts - 1)[:, None])
        order = [firsts + np.argmax(stops["next"][:, early] != UNLINKED, axis=-1)]
        for _ in range(most - 1):
            following = stops["next"][rows, order[-1]]
            order.append(np.where(following >= 0, following, order[-1]))
        order = np.stack(order, axis=-1)
        meet, leave, arc = (stops[name][rows[..., None], order] for name in ("meet", "leave", "arc"))

        sizes = np.where(arc > 0, POINTS_ON_A_BEND, 1)
        ends = np.cumsum(sizes, axis=-1)
        length = int((counts + POINTS_ON_A_BEND * bends).max())
        lines = np.repeat(leave[:, :, -1:], length + most, axis=2).astype(float)
        lines[rows[..., None], np.arange(len(firsts))[:, None], ends - 1] = leave
        instance, route, stop = bent = np.nonzero(arc > 0)
        before, after = leave[instance, route, stop - 1], meet[instance, route, stop + 1]
        places = ends[bent][:, None] + np.arange(-POINTS_ON_A_BEND, 0)
        lines[instance[:, None], route[:, None], places] = _curves(before, meet[bent], leave[bent], after, arc[bent])
        return lines[:, :, :length]


def _curves(before: Array, meet: Array, leave: Array, after: Array, arc: Array) -> Array:
    """Points (B, POINTS_ON_A_BEND, 3) on the cubics that are most like arcs of length ``arc`` (B,)."""
    into, out = (way / np.linalg.norm(way, axis=1, keepdims=True).clip(1e-9) for way in (meet - before, after - leave))
    turn = np.arccos(np.sum(into * out, axis=1).clip(-1, 1))
    beyond_half = np.linalg.norm(leave - meet, axis=1) < arc * 2 / np.pi
    quarter = np.where(beyond_half, 2 * np.pi - turn, turn).clip(1e-6, 1.4 * np.pi) / 4
    handle = (arc * np.tan(quarter) / (3 * quarter))[:, None]
    t = np.linspace(0, 1, POINTS_ON_A_BEND)
    weights = np.array([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return np.einsum("ck,cbi->bki", weights, np.array([meet, meet + handle * into, leave - handle * out, leave]))
