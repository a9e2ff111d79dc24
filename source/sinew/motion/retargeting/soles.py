"""The soles of a skeleton's feet, and what it costs for them to slide, hover or sink."""

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.kinematics import Array, transform
from sinew.anatomy.rig.contact.segments import own_solids
from sinew.anatomy.rig.contact.soles import foot_links
from sinew.motion.retargeting.skeleton import Placed, Skeleton
from sinew.motion.retargeting.trajectory import Cost

Flags = NDArray[np.bool_]

HEEL, BALL, TOE = range(3)
_THICKEST = 0.02
"""What stands higher than this over a flat foot's lowest point is not its sole, in metres."""


class Soles:
    """S spheres, each on a ``side`` (0 is the left) and in a ``part``: heel, ball or toe.

    Contacts are (T, 2, 2): left and right, by heel and forefoot. The forefoot is the ball and the toes.
    """

    def __init__(self, skeleton: Skeleton) -> None:
        rig, rows = skeleton.rig, []
        self.feet = {skeleton.links[link][0] for links in foot_links(rig) for link in links}
        for side, links in enumerate(foot_links(rig)[::-1]):
            spheres = {
                (link, *point.round(6), solid.radius): None
                for link in links
                for solid in own_solids(rig, link)
                for point in solid.points
            }
            owners, shapes = [key[0] for key in spheres], np.array([key[1:] for key in spheres])
            standing = shapes[:, :3] + [link.origin for link in owners]
            bottoms = standing[:, 2] - shapes[:, 3]
            sole = np.flatnonzero(bottoms < bottoms.min() + _THICKEST)
            along = (standing[:, 0] - standing[sole, 0].min()) / max(np.ptp(standing[sole, 0]), 1e-6)
            parts = np.where(along < 0.35, HEEL, BALL)
            bending = np.array([link is not owners[sole[along[sole].argmin()]] for link in owners])
            ball = along[sole][~bending[sole] & (parts[sole] == BALL)]
            parts[(along > ball.max() + 0.1) if len(ball) else []] = TOE
            for at in sole:
                node, place = skeleton.links[owners[at]]
                rows.append((node, [*transform(place, shapes[at, :3]), 1.0], shapes[at, 3], side, parts[at]))
        self.nodes, self.local, self.radii, self.side, self.part = map(np.array, zip(*rows, strict=True))
        self.members = (self.side == np.arange(2)[:, None, None]) & (self.part == np.arange(2)[:, None])
        """Which spheres make each heel and each ball, (2, 2, S)."""
        # A foot of one sphere, or of one row, is both.
        self.members |= ~self.members.any(axis=2, keepdims=True) & self.members[:, ::-1]
        self.means = self.members / self.members.sum(axis=2, keepdims=True)

    def bottoms(self, placed: Placed) -> Array:
        """Each sphere's lowest point, (T, S, 3)."""
        return placed.points(self.nodes, self.local) - self.radii[:, None] * [0.0, 0.0, 1.0]

    def heights(self, bottoms: Array) -> Array:
        """Of each heel and ball, in metres, (T, 2, 2)."""
        return np.where(self.members, bottoms[:, None, None, :, 2], np.inf).min(axis=3)

    def slips(self, placed: Placed, bottoms: Array) -> Array:
        """How far each heel and ball slides between frames, in metres, (T - 1, 2, 2, 2). Rolling is free."""
        turns = placed.frames[:, self.nodes, :3, :3]
        rolled = np.vecmat(turns[:-1, :, 2], turns[1:].mT)[..., :2] * self.radii[:, None]
        return np.einsum("abs,tsi->tabi", self.means, np.diff(bottoms[..., :2], axis=0) - rolled)

    def bearing(self, contacts: Flags) -> Flags:
        """The spheres that may bear weight, (T, S). Toes are left out, which keeps a margin."""
        return (self.members & contacts[..., None]).any(axis=(1, 2))

    def costs(
        self, placed: Placed, slopes: Array, pins: Array, clearances: Array, firm: float, roll: float
    ) -> list[Cost]:
        """Parts in contact lie still on the floor, and every sphere stays above its ``clearances`` (T, S).

        Args:
            slopes: Of the spheres' centres, (T, S, 3, D).
            pins: How firmly each heel and ball is held to the floor's height and to its place: 0 in the air, and
                about 1 on the floor, (T, 2, 2, 2).
            firm: The height that costs 1, in metres.
            roll: The same for the higher edge of a heel or ball.
        """
        bottoms = self.bottoms(placed)
        lowest = bottoms[:, None, None, :, 2] <= self.heights(bottoms)[..., None]
        weights = (self.members * pins[:, 0, ..., None] / np.where(lowest, firm, roll)).max(axis=(1, 2))
        misses = bottoms[..., 2] - clearances
        weights[misses < 0] = 1 / firm
        held, width = np.minimum(pins[1:, 1], pins[:-1, 1]).reshape(-1, 4).repeat(2, axis=1) / firm, slopes.shape[-1]
        moves = (self.means.reshape(4, -1) @ slopes[:, :, :2].reshape(*misses.shape, -1)).reshape(-1, 8, width)
        return [
            Cost(misses * weights, [slopes[:, :, 2] * weights[..., None]]),
            Cost(
                self.slips(placed, bottoms).reshape(-1, 8) * held,
                [-held[..., None] * moves[:-1], held[..., None] * moves[1:]],
            ),
        ]
