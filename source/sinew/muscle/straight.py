"""Paths that run straight from point to point, and the parts that wrapped paths share with them."""

import warp as wp

from sinew.muscle.skeleton import Follower, Node, Placement, followed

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
