"""The lengths and moment arms of muscles and ligaments, for many instances at once, in Warp."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import warp as wp
from numpy.typing import ArrayLike

from sinew.anatomy.body import Body, PathPoint
from sinew.anatomy.kinematics import Array, transform
from sinew.compute import start_warp
from sinew.muscle.routed import RoutedPaths
from sinew.muscle.routes import trace_routes
from sinew.muscle.skeleton import Placement, Skeleton, place_nodes
from sinew.muscle.straight import Layout, Point, Slide, trace_paths
from sinew.muscle.tables import Tables, struct, struct_array


def _point(skeleton: Skeleton, point: PathPoint, slides: list[Any]) -> Any:
    node, offset = skeleton.bones[point.bone]
    first_slide = len(slides)
    for motion in point.motions:
        amount = skeleton.follower(motion.coordinate, motion.curve)
        slides.append(struct(Slide, direction=wp.vec3(*offset[:3, :3] @ motion.direction), amount=amount))
    placed = struct(Point, node=node, position=wp.vec3(*transform(offset, point.position)))
    placed.first_slide, placed.last_slide = first_slide, len(slides)
    if point.condition:
        placed.conditional, placed.condition = 1, skeleton.follower(point.condition)
        placed.low, placed.high = point.range[0] - 1e-5, point.range[1] + 1e-5
    return placed


class MusclePaths:
    """The P paths of a body, its muscles and then its ligaments, in ``count`` = N instances.

    Write ``pose``, call :meth:`update`, and read ``lengths`` and ``gradients``.

    Args:
        columns: The C coordinates that a pose holds; by default all the body's.
        drawn: Keep every path's course, for :meth:`polylines`. It costs time.

    Attributes:
        pose: Radians and metres, (N, C).
        lengths: Metres, (N, P).
        gradients: Minus the moment arms, (N, slots); see :class:`Layout`.
        slots: The slot of each path and column, or -1, on the host, (P, C).
    """

    def __init__(
        self, body: Body, count: int, device: str, columns: Sequence[str] | None = None, drawn: bool = False
    ) -> None:
        start_warp()
        self.columns = list(body.coordinate_index if columns is None else columns)
        self.device, tables = device, Tables()
        skeleton, paths = Skeleton(body, self.columns, tables), [*body.muscles, *body.ligaments]
        points, slides, routed = [], [], RoutedPaths(skeleton)
        spans = np.zeros((len(paths), len(self.columns)), bool)
        for index, path in enumerate(paths):
            first_slide = len(slides)
            points.append([_point(skeleton, point, slides) for point in path.points])
            nodes = [point.node for point in points[-1]]
            if drawn or path.wraps or any(point.share != 1 for point in path.points):
                nodes += routed.add(index, path, points.pop())
                points.append([])
            moved = skeleton.columns_between(nodes)
            spans[index, list(moved | {slide.amount.column for slide in slides[first_slide:]} - {-1})] = True
        self.slots = np.where(spans, np.cumsum(spans).reshape(spans.shape) - 1, -1)

        def integers(values: ArrayLike) -> wp.array:
            return wp.array(np.asarray(values, dtype=np.int32), dtype=int, device=device)

        self.layout = struct(
            Layout,
            nodes=skeleton.upload(device),
            samples=tables.upload(device),
            points=struct_array(Point, [*routed.points, *itertools.chain(*points)], device),
            slides=struct_array(Slide, slides, device),
            first_point=integers(np.cumsum([len(routed.points), *map(len, points)])),
            first_slot=integers(np.cumsum([0, *spans.sum(axis=1)])),
            slots=integers(self.slots),
            slot_columns=integers(np.nonzero(spans)[1]),
        )
        self.everyone = integers(np.arange(count))
        self.pose = wp.zeros((count, len(self.columns)), dtype=float, device=device)
        self.placements = wp.zeros((count, len(skeleton.nodes)), dtype=Placement, device=device)
        self.lengths = wp.zeros((count, len(paths)), dtype=float, device=device)
        self.gradients = wp.zeros((count, int(spans.sum())), dtype=float, device=device)
        self._routed, self._routes = routed, routed.upload(count, device)
        self._launches = self._record(self.everyone)

    def _record(self, instances: wp.array) -> list[Any]:
        layout, count = self.layout, instances.shape[0]
        placing = [instances, layout.nodes, layout.samples, self.pose, self.placements]
        tracing = [instances, layout, self.pose, self.placements, self.lengths, self.gradients]
        work = [(place_nodes, count, placing), (trace_paths, (count, self.lengths.shape[1]), tracing)]
        if self._routed.routes:
            routing = [instances, layout, *self._routes, *tracing[2:]]
            work.append((trace_routes, (count, len(self._routed.routes)), routing))
        launches = [
            wp.launch(kernel, size, inputs, device=self.device, record_cmd=True) for kernel, size, inputs in work
        ]
        return [launch for launch in launches if launch is not None]

    def update(self, instances: wp.array | None = None) -> None:
        """Follow ``pose``, in every instance or in those listed (int32)."""
        for launch in self._launches if instances is None else self._record(instances):
            launch.launch()

    def moment_arms(self) -> Array:
        """Every path's moment arm about every column, in metres (or 1 for a slide), on the host, (N, P, C)."""
        gradients = self.gradients.numpy()
        arms = np.zeros((len(gradients), *self.slots.shape))
        arms[:, self.slots >= 0] = -gradients
        return arms

    def polylines(self) -> Array:
        """The course of each ``drawn`` path in the ground's axes, (N, P, K, 3). Points repeat to fill K."""
        return self._routed.polylines(self._routes[-1].numpy())


def path_geometry(body: Body, poses: ArrayLike, device: str = "cpu") -> tuple[Array, Array]:
    """The muscles' lengths (T, M) and moment arms (T, M, C) at ``poses`` (T, C), in metres.

    A coupled coordinate's share of a moment arm is counted under its driver.
    """
    poses = np.asarray(poses, dtype=np.float32)
    paths, muscles = MusclePaths(body, len(poses), device), len(body.muscles)
    paths.pose.assign(poses)
    paths.update()
    return paths.lengths.numpy()[:, :muscles].astype(float), paths.moment_arms()[:, :muscles]
