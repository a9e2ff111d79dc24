"""A hard chair, whose frame is at the centre of its seat's slab. It faces +x."""

from sinew.motion.scene.props import Piece

SLAB = (0.42, 0.46, 0.035)
"""The seat's depth, width and thickness, in metres."""
EDGE = (SLAB[0] / 2, 0.0, SLAB[2] / 2)
"""The middle of the seat's upper front edge."""
HEIGHTS = (0.35, 0.6)
"""The lowest and highest that the seat can be set, in metres."""
BACK, POST = 0.42, 0.016
"""The height of the back above the seat, and half the thickness of a leg, in metres."""
WOOD, DARK_WOOD = (0.72, 0.52, 0.32), (0.5, 0.34, 0.2)


def chair_pieces() -> tuple[Piece, ...]:
    """The seat, legs and back. The legs suit the highest seat, and those of a lower one end under the floor."""
    (x, y, z), leg = (each / 2 for each in SLAB), HEIGHTS[1] / 2
    front, side = x - 2 * POST, y - POST
    posts = [((POST, POST, leg), (end, way * side, -leg)) for end in (front, POST - x) for way in (-1, 1)]
    posts += [((POST, POST, BACK / 2), (POST - x, way * side, BACK / 2)) for way in (-1, 1)]
    boards = [((x, y, z), (0.0, 0.0, 0.0))]
    boards += [((POST / 2, side, 0.045), (POST - x, 0.0, height)) for height in (BACK - 0.05, BACK - 0.2)]
    kinds = (boards, WOOD), (posts, DARK_WOOD)
    return tuple(Piece("box", size, place, color=color) for boxes, color in kinds for size, place in boxes)
