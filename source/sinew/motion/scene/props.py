"""What a recording shows besides the body: things, drawn lines, a face, and where to watch from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import NO_ROTATION, ORIGIN, Mesh, Quat, Vec3

GREY: Vec3 = (0.6, 0.6, 0.6)
SKULL = "skull"
"""The bone that carries a face."""
EYE_CENTRES = ((0.078, 0.032, 0.052), (0.078, -0.032, 0.052))
"""The left and the right globe's centre in the skull's link of ``neck`` and ``human``, m."""


@dataclass(frozen=True)
class Piece:
    """One solid of a prop.

    Args:
        shape: Its kind.
        size: In metres: a box's half extents, a sphere's radius, or else the radius and the half length along z.
            A capsule's caps add to that length.
        position: Its centre in the prop's frame, in metres.
        rotation: Its rotation in the prop's frame, xyzw.
        color: Red, green and blue as a screen shows them, from 0 to 1.
        mesh: The triangles of a ``mesh``, which ``size`` scales along each axis.
    """

    shape: Literal["box", "sphere", "cylinder", "capsule", "mesh"]
    size: Vec3
    position: Vec3 = ORIGIN
    rotation: Quat = NO_ROTATION
    color: Vec3 = GREY
    mesh: Mesh | None = None


@dataclass(frozen=True, eq=False)
class Prop:
    """A rigid thing, of which each of N instances has its own, over T frames.

    Args:
        name: Any text.
        pieces: The solids that it is made of.
        poses: Position in metres, then xyzw rotation, in the z-up world: (T, N, 7), or (1, N, 7) if it stays put.
    """

    name: str
    pieces: tuple[Piece, ...]
    poses: NDArray[np.floating]


@dataclass(frozen=True, eq=False)
class Ink:
    """A line that grows as a pen moves while it is down, for each of N instances over T frames.

    Args:
        name: Any text.
        points: The pen's tip in the z-up world, in metres, (T, N, 3).
        down: Whether the pen is drawing, (T, N).
        width: Of the line, in metres.
        color: Red, green and blue as a screen shows them, from 0 to 1.
    """

    name: str
    points: NDArray[np.floating]
    down: NDArray[np.bool_]
    width: float
    color: Vec3


@dataclass(frozen=True, eq=False)
class Face:
    """What the face and eyes on the skull of N instances do over T frames. The tissue is simulated as it is drawn.

    Args:
        muscles: The names of M muscles of Sinew's head. The others are relaxed.
        excitations: From 0 to 1, each held until the next frame, (T, N, M).
        eyes: The left and the right globe's xyzw rotation in the skull (x forward, y left, z up), (T, N, 2, 4).
        head: The file of a head from ``sinew face-build``, in place of Sinew's own.
    """

    muscles: tuple[str, ...]
    excitations: NDArray[np.floating]
    eyes: NDArray[np.floating]
    head: Path | None = None


@dataclass(frozen=True, eq=False)
class Sound:
    """Mono ``samples`` (S,) from -1 to 1, at ``rate`` a second, which are heard from ``start`` seconds."""

    start: float
    samples: NDArray[np.floating]
    rate: int


@dataclass(frozen=True)
class View:
    """A still camera.

    Args:
        center: What it looks at, from the first instance's origin, in metres.
        extent: The radius of the sphere that it fits in the picture, in metres.
        azimuth: Where it stands, in radians anticlockwise from +x, the way the body faces.
        elevation: How far above the horizontal it stands, in radians.
    """

    center: Vec3
    extent: float
    azimuth: float
    elevation: float
