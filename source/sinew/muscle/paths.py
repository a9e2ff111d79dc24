"""The lengths and moment arms of muscles and ligaments, for many instances at once, in Warp."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import warp as wp
from numpy.typing import ArrayLike

from sinew.anatomy.body import Body, PathPoint
from sinew.anatomy.kinematics import Array, transform
from sinew.compute import start_warp
from sinew.muscle.skeleton import Follower, Node, Placement, Skeleton, followed, place_nodes
from sinew.muscle.tables import Tables, struct, struct_array

wp.set_module_options({"enable_backward": False})


@wp.struct
class Point:
    """A path point in its node's frame. It counts only while ``condition`` is from ``low`` to ``high``."""

    node: int
    position: wp.vec3
    first_slide: int
    last_slide: int
    conditional: int
    condition: Follower
    low: float
    high: float


@wp.struct
class Slide:
    """One motion of a moving path point."""

    direction: wp.vec3
    amount: Follower


@wp.struct
class Layout:
    """Every path of a body. Path p has the points, and the slots, from its entry up to the next path's.

    A slot holds the gradient of one path's length against one column; ``slots`` (P, C) finds it, or is -1.
    """

    nodes: wp.array[Node]
    samples: wp.array[wp.vec2]
    points: wp.array[Point]
    slides: wp.array[Slide]
    first_point: wp.array[int]
    first_slot: wp.array[int]
    slots: wp.array2d[int]
    slot_columns: wp.array[int]


@wp.func
def add_stretch(
    layout: Layout,
    placements: wp.array2d[Placement],
    instance: int,
    path: int,
    start_node: int,
    end_node: int,
    point: wp.vec3,
    direction: wp.vec3,
    gradients: wp.array2d[float],
) -> None:
    """Add to a path's gradients how each joint between two nodes stretches a straight piece through ``point``."""
    moment = wp.cross(point, direction)
    start = start_node
    end = end_node
    while start != end:
        index = wp.max(start, end)
        sign = 1.0
        if end > start:
            end = layout.nodes[index].parent
        else:
            start = layout.nodes[index].parent
            sign = -1.0
        rate = wp.dot(direction, placements[instance, index].drift) + wp.dot(moment, placements[instance, index].spin)
        slot = layout.slots[path, layout.nodes[index].amount.column]
        gradients[instance, slot] = gradients[instance, slot] + sign * rate


@wp.func
def add_slides(
    layout: Layout,
    placements: wp.array2d[Placement],
    pose: wp.array2d[float],
    instance: int,
    path: int,
    point: int,
    direction: wp.vec3,
    gradients: wp.array2d[float],
) -> None:
    """Add to a path's gradients how a moving point lengthens it by moving along ``direction``."""
    for index in range(layout.points[point].first_slide, layout.points[point].last_slide):
        slide = layout.slides[index]
        if slide.amount.column >= 0:
            node = layout.points[point].node
            along = wp.transform_vector(placements[instance, node].frame, slide.direction)
            slot = layout.slots[path, slide.amount.column]
            rate = wp.dot(direction, along) * followed(slide.amount, layout.samples, pose, instance)[1]
            gradients[instance, slot] = gradients[instance, slot] + rate


@wp.func
def is_on_path(layout: Layout, pose: wp.array2d[float], instance: int, point: int) -> bool:
    if layout.points[point].conditional == 0:
        return True
    value = followed(layout.points[point].condition, layout.samples, pose, instance)[0]
    return value >= layout.points[point].low and value <= layout.points[point].high


@wp.func
def locate(
    layout: Layout, placements: wp.array2d[Placement], pose: wp.array2d[float], instance: int, point: int
) -> wp.vec3:
    """A point in the ground's axes."""
    position = layout.points[point].position
    for index in range(layout.points[point].first_slide, layout.points[point].last_slide):
        slide = layout.slides[index]
        position += slide.direction * followed(slide.amount, layout.samples, pose, instance)[0]
    node = layout.points[point].node
    return wp.transform_point(placements[instance, node].frame, position)


@wp.kernel
def trace_paths(
    instances: wp.array[int],
    layout: Layout,
    pose: wp.array2d[float],
    placements: wp.array2d[Placement],
    lengths: wp.array2d[float],
    gradients: wp.array2d[float],
) -> None:
    row, path = wp.tid()
    instance = instances[row]
    for slot in range(layout.first_slot[path], layout.first_slot[path + 1]):
        gradients[instance, slot] = 0.0
    length = float(0.0)
    previous = int(-1)
    start = wp.vec3()
    for point in range(layout.first_point[path], layout.first_point[path + 1]):
        if is_on_path(layout, pose, instance, point):
            end = locate(layout, placements, pose, instance, point)
            if previous >= 0:
                piece = wp.length(end - start)
                direction = (end - start) / wp.max(piece, 1.0e-9)
                length += piece
                start_node = layout.points[previous].node
                end_node = layout.points[point].node
                add_stretch(layout, placements, instance, path, start_node, end_node, end, direction, gradients)
                add_slides(layout, placements, pose, instance, path, point, direction, gradients)
                add_slides(layout, placements, pose, instance, path, previous, -direction, gradients)
            previous = point
            start = end
    lengths[instance, path] = length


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

    Attributes:
        pose: Radians and metres, (N, C).
        lengths: Metres, (N, P).
        gradients: Minus the moment arms, (N, slots); see :class:`Layout`.
        slots: The slot of each path and column, or -1, on the host, (P, C).
    """

    def __init__(self, body: Body, count: int, device: str, columns: Sequence[str] | None = None) -> None:
        start_warp()
        self.columns = list(body.coordinate_index if columns is None else columns)
        self.device, tables = device, Tables()
        skeleton, paths = Skeleton(body, self.columns, tables), [*body.muscles, *body.ligaments]
        points, slides = [], []
        spans = np.zeros((len(paths), len(self.columns)), bool)
        for index, path in enumerate(paths):
            first_slide = len(slides)
            points += [_point(skeleton, point, slides) for point in path.points]
            moved = skeleton.columns_between([skeleton.bones[point.bone][0] for point in path.points])
            spans[index, list(moved | {slide.amount.column for slide in slides[first_slide:]} - {-1})] = True
        self.slots = np.where(spans, np.cumsum(spans).reshape(spans.shape) - 1, -1)

        def integers(values: ArrayLike) -> wp.array:
            return wp.array(np.asarray(values, dtype=np.int32), dtype=int, device=device)

        self.layout = struct(
            Layout,
            nodes=skeleton.upload(device),
            samples=tables.upload(device),
            points=struct_array(Point, points, device),
            slides=struct_array(Slide, slides, device),
            first_point=integers(np.cumsum([0, *(len(path.points) for path in paths)])),
            first_slot=integers(np.cumsum([0, *spans.sum(axis=1)])),
            slots=integers(self.slots),
            slot_columns=integers(np.nonzero(spans)[1]),
        )
        self.everyone = integers(np.arange(count))
        self.pose = wp.zeros((count, len(self.columns)), dtype=float, device=device)
        self.placements = wp.zeros((count, len(skeleton.nodes)), dtype=Placement, device=device)
        self.lengths = wp.zeros((count, len(paths)), dtype=float, device=device)
        self.gradients = wp.zeros((count, int(spans.sum())), dtype=float, device=device)
        self._launches = self._record(self.everyone)

    def _record(self, instances: wp.array) -> list[Any]:
        layout, count = self.layout, instances.shape[0]
        placing = [instances, layout.nodes, layout.samples, self.pose, self.placements]
        tracing = [instances, layout, self.pose, self.placements, self.lengths, self.gradients]
        work = [(place_nodes, count, placing), (trace_paths, (count, self.lengths.shape[1]), tracing)]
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


def path_geometry(body: Body, poses: ArrayLike, device: str = "cpu") -> tuple[Array, Array]:
    """The muscles' lengths (T, M) and moment arms (T, M, C) at ``poses`` (T, C), in metres.

    A coupled coordinate's share of a moment arm is counted under its driver.
    """
    poses = np.asarray(poses, dtype=np.float32)
    paths, muscles = MusclePaths(body, len(poses), device), len(body.muscles)
    paths.pose.assign(poses)
    paths.update()
    return paths.lengths.numpy()[:, :muscles].astype(float), paths.moment_arms()[:, :muscles]
