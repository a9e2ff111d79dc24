"""Keeping a body's parts out of each other and off the floor, with capsules that stand for its contact shapes."""

import itertools

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.anatomy.rig.contact.pairs import neighbours
from sinew.anatomy.rig.contact.segments import fitted_solids, own_solids
from sinew.anatomy.rig.contact.solids import Solid, directions
from sinew.motion.axes import unit
from sinew.motion.retargeting.skeleton import Placed, Skeleton
from sinew.motion.retargeting.trajectory import Cost

_STANDS_OUT = 0.008
"""A capsule is kept if it adds this much to the others of its node, in metres."""
_CORNER = 0.014
"""A corner that stands this far out of a solid's capsules gets a ball, in metres."""
_MOST_SHAPES, _DEEPEST = 8, 8
"""A node with more shapes, such as a hand, counts as their hull. So many overlaps are undone in a frame at once."""


def _capsules(solid: Solid) -> list[Solid]:
    """One capsule that about fills a solid, or two side by side if it is flat; and balls in its corners."""
    if len(solid.points) == 2:
        return [solid]
    axes = np.linalg.eigh(np.cov(solid.points.T))[1].T
    low, high = (solid.points @ axes.T).min(axis=0), (solid.points @ axes.T).max(axis=0)
    order = np.argsort(high - low)
    middle, axes, (thin, wide, long) = (low + high) / 2 @ axes, axes[order], (high - low)[order] / 2
    radius, across = ((thin + wide) / 2, [0.0]) if wide < 1.35 * thin else (thin, [thin - wide, wide - thin])
    capsules = [Solid(middle + np.outer([-1, 1], axes[2]) * (long - radius) + off * axes[1], radius) for off in across]
    for _ in range(_MOST_SHAPES):
        bare = np.min([each.outside(solid.points) for each in capsules], axis=0)
        if bare.max() < _CORNER:
            break
        corner, radius = solid.points[bare.argmax()], thin / 2
        inwards = unit(np.vecmat(-axes @ (corner - middle) / np.square([thin, wide, long]), axes))
        capsules.append(Solid(np.tile(corner + radius * inwards, (2, 1)), radius))
    return capsules


def _surface(solid: Solid) -> Array:
    return (solid.points[:, None] + solid.radius * directions(30)).reshape(-1, 3)


def _cover(solids: list[Solid]) -> list[Solid]:
    """Few capsules for the solids of one node."""
    if len(solids) > _MOST_SHAPES:
        solids = [Solid(np.vstack([_surface(each) for each in solids]))]
    kept: list[Solid] = []
    for each in sorted((capsule for solid in solids for capsule in _capsules(solid)), key=lambda each: -each.radius):
        if not kept or np.min([other.outside(_surface(each)) for other in kept], axis=0).max() > _STANDS_OUT:
            kept.append(each)
    return kept


class Capsules:
    """K capsules on a skeleton's nodes, and the P pairs of them that collide in a simulation."""

    def __init__(self, skeleton: Skeleton, feet: set[int]) -> None:
        rig, solids, links = skeleton.rig, dict[int, list[Solid]](), dict[int, list[object]]()
        for link, (node, place) in skeleton.links.items():
            for solid in [*own_solids(rig, link), *filter(None, [fitted_solids(rig).get(link)])]:
                solids.setdefault(node, []).append(solid.moved(place))
                links.setdefault(node, []).append(link)
        near = {frozenset(pair) for pair in neighbours(rig)}
        colliding = {
            frozenset(nodes)
            for nodes in itertools.combinations(links, 2)
            if not any(frozenset(pair) in near for pair in itertools.product(*(links[node] for node in nodes)))
        }
        capsules = [(node, capsule) for node, own in solids.items() for capsule in _cover(own)]
        self.nodes = np.array([node for node, _ in capsules])
        self.radii = np.array([capsule.radius for _, capsule in capsules])
        self.ends = np.array([[[*point, 1.0] for point in capsule.points] for _, capsule in capsules])
        self.off_floor = np.array([node not in feet for node in self.nodes])
        pairs = itertools.combinations(range(len(capsules)), 2)
        self.pairs = np.reshape(
            [pair for pair in pairs if frozenset(self.nodes[[*pair]]) in colliding], (-1, 2)
        ).T.astype(int)

    def overlaps(self, placed: Placed, margin: float) -> tuple[Array, Array]:
        """By how much the deepest pairs are nearer than ``margin``, in metres, (T, R), and the slopes (T, R, D)."""
        ends = placed.points(self.nodes.repeat(2), self.ends.reshape(-1, 4)).reshape(len(placed.values), -1, 2, 3)
        middles, (ones, others) = ends.mean(axis=2), self.pairs
        bounds = self.radii + np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1) / 2
        squares = np.vecdot(middles, middles)
        apart = squares[:, ones] + squares[:, others] - 2 * (middles @ middles.mT)[:, ones, others]
        frames, pairs = np.nonzero(apart < (bounds[ones] + bounds[others] + margin) ** 2)
        one, other = ones[pairs], others[pairs]
        here, there = _nearest(ends[frames, one], ends[frames, other])
        depths = self.radii[one] + self.radii[other] + margin - np.linalg.norm(here - there, axis=1)
        # The floor is one more partner, which does not move.
        sunk = (self.radii[:, None] - ends[..., 2]) * self.off_floor[:, None]
        low = np.nonzero(sunk > 0)
        frames, depths = np.r_[frames, low[0]], np.r_[depths, sunk[low]]
        one, other = np.r_[one, low[1]], np.r_[other, np.full(len(low[0]), -1)]
        normals = np.vstack([unit(here - there), np.tile([0.0, 0.0, 1.0], (len(low[0]), 1))])
        pushes = np.hstack([np.cross(np.vstack([here, ends[low]]), normals), normals])

        order = np.lexsort((-depths, frames))
        ranks = np.arange(len(order)) - np.searchsorted(frames[order], frames[order])
        kept = (depths[order] > 0) & (ranks < _DEEPEST)
        order, ranks = order[kept], ranks[kept]
        frames, one, other = frames[order], one[order], other[order]
        skeleton = placed.skeleton
        moved = skeleton.above[self.nodes[one]] - skeleton.above[self.nodes[other]] * (other >= 0)[:, None]
        deepest = np.zeros((len(ends), ranks.max(initial=0) + 1))
        slopes = np.zeros((*deepest.shape, placed.values.shape[1]))
        deepest[frames, ranks] = depths[order]
        slopes[frames, ranks] = -(np.vecmat(pushes[order], placed.screws[frames]) * moved) @ skeleton.linkage.gather
        return deepest, slopes

    def cost(self, placed: Placed, margin: float, tolerance: float) -> Cost:
        """Overlaps over ``tolerance``, in metres."""
        depths, slopes = self.overlaps(placed, margin)
        return Cost(depths / tolerance, [slopes / tolerance])


def _nearest(ones: Array, others: Array) -> tuple[Array, Array]:
    """The nearest points (R, 3) of pairs of line segments (R, 2, 3) (Ericson 2005)."""
    first, second, offset = ones[:, 1] - ones[:, 0], others[:, 1] - others[:, 0], ones[:, 0] - others[:, 0]
    a, b, e = np.vecdot(first, first) + 1e-12, np.vecdot(first, second), np.vecdot(second, second) + 1e-12
    c, f = np.vecdot(first, offset), np.vecdot(second, offset)
    along = ((b * f - c * e) / np.maximum(a * e - b * b, 1e-18)).clip(0, 1)
    across = ((b * along + f) / e).clip(0, 1)
    along = ((b * across - c) / a).clip(0, 1)
    return ones[:, 0] + along[:, None] * first, others[:, 0] + across[:, None] * second
