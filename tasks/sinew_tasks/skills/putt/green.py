"""A level green with a cup at its origin, and how a ball rolls on it."""

import numpy as np
import torch
from numpy.typing import NDArray

from sinew.anatomy.body import GRAVITY
from sinew.graphics.scene import ring_faces
from sinew.motion.scene.props import Piece

BALL_RADIUS, BALL_MASS = 0.02135, 0.0459
CUP_RADIUS, CUP_DEPTH = 0.054, 0.102
"""By the Rules of Golf, in metres and kg."""
RESTITUTION = 0.8
"""Between a putter and a ball."""
SKID = 0.4
"""The ball's coefficient of friction on grass."""
REACH = 5.5
"""From the cup to each side of the green, in metres."""
STIMP_SPEED, FOOT = 1.83, 0.3048
"""A ball leaves a Stimpmeter at this speed in m/s. A green's stimp is the number of feet that it then rolls."""
ROLLING = 7 / 5
"""A solid ball that rolls has this many times its own inertia."""

BALL = (Piece("sphere", (BALL_RADIUS, 0.0, 0.0), color=(1.0, 1.0, 1.0)),)
FLAG = (
    Piece("cylinder", (CUP_RADIUS, 0.001, 0.0), (0.0, 0.0, 0.002), color=(0.03, 0.04, 0.03)),
    Piece("cylinder", (0.006, 0.4, 0.0), (0.0, 0.0, 0.4), color=(0.95, 0.95, 0.9)),
    Piece("box", (0.1, 0.002, 0.065), (0.1, 0.0, 0.73), color=(0.9, 0.15, 0.12)),
)
"""The cup's mouth, the pin and its flag. The pin is only drawn."""


def turf(distance: float) -> tuple[Piece, ...]:
    """As much of the green as a putt of ``distance`` metres along y needs to be seen on."""
    size = distance / 2 + 1.2, 0.001, 0.0
    return (Piece("cylinder", size, (0.0, -distance / 2, 0.0005), color=(0.25, 0.52, 0.24)),)


def green_mesh(sides: int = 32) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
    """The vertices (V, 3) and the faces (F, 3) of the green and the cup's wall. The cup has no floor."""
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(sides)])
    square = circle / np.abs(circle).max(axis=1, keepdims=True)
    rings = [REACH * square, 0.4 * circle, CUP_RADIUS * circle, CUP_RADIUS * circle - (0.0, 0.0, CUP_DEPTH)]
    faces = ring_faces(np.arange(len(rings) * sides).reshape(-1, sides))
    return np.concatenate(rings).astype(np.float32), faces.astype(np.int32)


def slowing(stimp: torch.Tensor) -> torch.Tensor:
    """How fast a rolling ball slows, in m/s^2."""
    return STIMP_SPEED**2 / (2 * FOOT * stimp)


def launch_speed(stimp: torch.Tensor, distance: float) -> torch.Tensor:
    """The speed in m/s at which to strike a ball without spin, so that it skids and rolls ``distance`` metres."""
    rolling, skidding = slowing(stimp), SKID * GRAVITY
    kept = 1 - (1 - 1 / ROLLING) * skidding / (skidding - rolling)
    return (2 * distance / ((1 - kept**2) / skidding + kept**2 / rolling)).sqrt()


def rolling_resistance(spin: torch.Tensor, stimp: torch.Tensor, step: float) -> torch.Tensor:
    """The grass's torque (N, 3) in N m on balls with ``spin`` (N, 3) in rad/s. It fades as a ball stops."""
    change = slowing(stimp)[:, None] / BALL_RADIUS
    share = (change / spin.norm(dim=1, keepdim=True)).clamp(max=0.25 / step)
    return -ROLLING * BALL_MASS * BALL_RADIUS**2 * share * spin
