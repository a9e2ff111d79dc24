"""Laying out a path's points for the kernels."""

import itertools
import math
from typing import Any

import warp as wp

from sinew.anatomy.body import PathPoint
from sinew.anatomy.kinematics import transform
from sinew.muscle.skeleton import Skeleton
from sinew.muscle.straight import Point, Slide, Variation
from sinew.muscle.tables import struct


class PointBuilder:
    """Makes points, and collects the variations and slides that they refer to."""

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton = skeleton
        self.variations: list[Any] = []
        self.slides: list[Any] = []

    def make(self, point: PathPoint) -> Any:
        """The kernels' :class:`Point` for one of the body's."""
        skeleton, (node, offset) = self._skeleton, self._skeleton.bones[point.bone]
        position = wp.vec3(*transform(offset, point.position))
        if not point.motions and not point.condition:
            return struct(Point, node=node, position=position, share=point.share, variation=-1)
        variation = struct(Variation, first_slide=len(self.slides), condition=skeleton.follower(point.condition))
        for motion in point.motions:
            amount = skeleton.follower(motion.coordinate, motion.curve)
            self.slides.append(struct(Slide, direction=wp.vec3(*offset[:3, :3] @ motion.direction), amount=amount))
        low, high = point.range if point.condition else (-1.0, 1.0)
        variation.last_slide, variation.low, variation.high = len(self.slides), low - 1e-5, high + 1e-5
        self.variations.append(variation)
        return struct(Point, node=node, position=position, share=point.share, variation=len(self.variations) - 1)


def split_pieces(points: list[Any], wrapped: set[int]) -> tuple[float, list[Any], range]:
    """Part a path into the length that never changes, the points of its other straight pieces, and the rest.

    The rest is the range of its points that spans the ``wrapped`` pieces, each numbered as the point it leaves.
    """
    span = range(0)
    if wrapped:
        # A point that may be off the path cannot end a part of it.
        steady = [index for index, point in enumerate(points) if point.variation < 0]
        first = max([0, *(index for index in steady if index <= min(wrapped))])
        span = range(first, min([len(points) - 1, *(index for index in steady if index > max(wrapped))]) + 1)
    fixed, kept = 0.0, {}
    for index, (start, end) in enumerate(itertools.pairwise(points)):
        if index in span[:-1] or (start.share == 0 and max(start.variation, end.variation) < 0):
            continue
        if start.node == end.node and max(start.variation, end.variation) < 0:
            fixed += start.share * math.dist(start.position, end.position)
        else:
            kept[index] = start
            kept[index + 1] = struct(Point, node=end.node, position=end.position, share=0.0, variation=end.variation)
    return fixed, list(kept.values()), span
