"""The ball, the goal, and the shots that count as reachable. Places are in metres from between the keeper's feet."""

import math

import torch

from sinew.anatomy.body import GRAVITY
from sinew.motion.scene.props import Piece

BALL_RADIUS, BALL_MASS, BALL_COLOR = 0.11, 0.43, (1.0, 0.35, 0.05)
GOAL_LINE, GOAL_WIDTH, GOAL_HEIGHT, NET = -0.5, 3.0, 2.44, -1.2
"""The x of the goal's mouth, its size inside the frame, and the x of its back."""
SHOULDER, HIP = (-0.02, 0.17, 1.36), 0.8
"""The left shoulder in the ready stance, and the hips' height. The keeper's plane is upright through both shoulders."""
ARM, LEAN = 0.72, 0.1
"""From a shoulder to the fingertips, and what a lean adds."""


def reachable(points: torch.Tensor, reach: float) -> torch.Tensor:
    """Whether ``points`` (..., 3) of the keeper's plane are above the hips and within ``reach`` of a shoulder."""
    across, up = points[..., 1].abs() - SHOULDER[1], points[..., 2] - SHOULDER[2]
    return (torch.hypot(across, up) <= reach) & (points[..., 2] >= HIP)


def sample_crossings(count: int, reach: float, device: str) -> torch.Tensor:
    """Points (count, 3) of the keeper's plane, spread evenly over all that is :func:`reachable`."""
    middle = torch.tensor((SHOULDER[0], 0.0, SHOULDER[2]), device=device)
    half, points = middle.new_tensor((0.0, SHOULDER[1] + reach, reach)), middle.new_zeros(0, 3)
    while len(points) < count:
        drawn = middle + half * (2 * torch.rand(count, 3, device=device) - 1)
        points = torch.cat([points, drawn[reachable(drawn, reach)]])
    return points[:count]


def kick(spot: torch.Tensor, crossing: torch.Tensor, seconds: torch.Tensor, step: float) -> torch.Tensor:
    """The velocity (N, 3) that takes a ball from ``spot`` to ``crossing`` (N, 3) in ``seconds`` (N,), in m/s.

    PhysX adds gravity at the start of each ``step``, so a ball falls as if it had flown half a step longer.
    """
    velocity = (crossing - spot) / seconds[:, None]
    velocity[:, 2] += 0.5 * GRAVITY * (seconds + step)
    return velocity


def in_goal(before: torch.Tensor, after: torch.Tensor) -> torch.Tensor:
    """Whether a ball (N,) that moved between two places (N, 3) entered the goal. Brushing the frame counts."""
    crossed = (before[:, 0] > GOAL_LINE) & (after[:, 0] <= GOAL_LINE)
    return crossed & (after[:, 1].abs() < GOAL_WIDTH / 2 + BALL_RADIUS) & (after[:, 2] < GOAL_HEIGHT + BALL_RADIUS)


def bound_for_goal(place: torch.Tensor, velocity: torch.Tensor, spin: torch.Tensor) -> torch.Tensor:
    """Whether a ball (N,) could yet end in the goal, if nothing slowed it. Each is (N, 3), in m, m/s and rad/s.

    The ground turns its velocity into that of rolling, which keeps its angular momentum about the point of contact.
    Every heading between the two counts.
    """
    rolling = (5 * velocity[:, :2] + 2 * BALL_RADIUS * torch.stack([spin[:, 1], -spin[:, 0]], dim=1)) / 7
    ways = torch.lerp(velocity[:, :2], rolling, torch.linspace(0, 1, 9, device=place.device)[:, None, None])
    across = place[:, 1] + (GOAL_LINE - place[:, 0]) * ways[..., 1] / ways[..., 0]
    return (place[:, 0] > GOAL_LINE) & ((ways[..., 0] < 0) & (across.abs() < GOAL_WIDTH / 2 + BALL_RADIUS)).any(dim=0)


def goal_pieces() -> tuple[Piece, ...]:
    """The frame, the goal line and the back of the net, as a recording shows them."""
    side, top, white = GOAL_WIDTH / 2 + 0.04, GOAL_HEIGHT + 0.04, (0.95, 0.95, 0.95)
    half = math.sqrt(0.5)
    turns = (0.0, half, 0.0, half), (half, 0.0, 0.0, half), (0.0, 0.0, 0.0, 1.0)

    def rod(axis: int, radius: float, x: float, y: float, z: float) -> Piece:
        length = ((GOAL_LINE - NET) / 2, side, top / 2)[axis]
        return Piece("capsule", (radius, length, 0.0), (x, y, z), turns[axis], white)

    frame = [rod(1, 0.04, GOAL_LINE, 0.0, top), *(rod(2, 0.04, GOAL_LINE, y, top / 2) for y in (-side, side))]
    stays = [rod(0, 0.012, (GOAL_LINE + NET) / 2, y, z) for y in (-side, side) for z in (0.0, top)]
    net = [rod(2, 0.005, NET, side * (at / 4 - 1), top / 2) for at in range(9)]
    net += [rod(1, 0.005, NET, 0.0, top * at / 6) for at in range(7)]
    return *frame, *stays, *net, Piece("box", (0.04, side, 0.002), (GOAL_LINE, 0.0, 0.0), color=white)
