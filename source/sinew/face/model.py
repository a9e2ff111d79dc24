"""A head as data."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sinew.tissue.layer import Tissue

JOINTS = ("jaw_open", "jaw_forward", "jaw_left", "eye_up_l", "eye_left_l", "eye_up_r", "eye_left_r")
"""In radians, but for ``jaw_forward``, which is in metres."""


@dataclass(frozen=True, eq=False)
class Complexion:
    """A head's colours, each (3,) in sRGB from 0 to 1. The defaults are those of Sinew's own.

    Args:
        detail: What a photograph adds, such as brows, freckles and a beard: bytes (n, n, 3) that multiply the colours,
            where 128 changes nothing. See ``texture_coordinates``. A head with none has one texel.
    """

    skin: NDArray = field(default_factory=lambda: np.array([0.86, 0.68, 0.575]))
    lips: NDArray = field(default_factory=lambda: np.array([0.75, 0.46, 0.44]))
    hair: NDArray = field(default_factory=lambda: np.array([0.2, 0.145, 0.11]))
    brows: NDArray = field(default_factory=lambda: np.array([0.32, 0.232, 0.176]))
    iris: NDArray = field(default_factory=lambda: np.array([0.42, 0.29, 0.15]))
    detail: NDArray[np.uint8] = field(default_factory=lambda: np.full((1, 1, 3), 128, np.uint8))


@dataclass(frozen=True, eq=False)
class Skin:
    """The surface of the head and neck: V vertices.

    Args:
        points: At rest, (V, 3).
        quads: (Q, 4).
        chart: Each vertex's place on the template, (V, 3) in millimetres.
        mouth_ring: See ``Template``.
        eye_ring: See ``Template``.
        openness: The share of the surroundings that each vertex sees, (V,).
        carried: The share of the jaw's motion that the bone under each vertex takes, (V,).
        node: The tissue node that each vertex is or follows, (V,).
        following: 1 for a vertex that is a node, and less for the linings that are dragged along, (V,).
    """

    points: NDArray
    quads: NDArray
    chart: NDArray
    mouth_ring: NDArray
    eye_ring: NDArray
    openness: NDArray
    carried: NDArray
    node: NDArray
    following: NDArray
    complexion: Complexion = field(default_factory=Complexion)

    def nearest(self, places: NDArray) -> NDArray:
        """The outer vertices (...,) nearest to ``places`` (..., 3) on the chart."""
        outer = np.flatnonzero((self.mouth_ring > 0) & (self.eye_ring > 0))
        return outer[np.linalg.norm(self.chart[outer] - np.asarray(places)[..., None, :], axis=-1).argmin(axis=-1)]


@dataclass(frozen=True, eq=False)
class Solid:
    """A rigid part: ``points`` (V, 3), ``triangles`` (F, 3) and sRGB ``colors`` (V, 3)."""

    points: NDArray
    triangles: NDArray
    colors: NDArray


@dataclass(frozen=True, eq=False)
class Joints:
    """The jaw and the eyes.

    Args:
        hinge: The middle of the jaw's axis, (3,).
        eye_centers: Left and right, (2, 3).
        eye_radii: (2,).
        drive: How far each muscle moves each of ``JOINTS`` at full activation, (7, M).
    """

    hinge: NDArray
    eye_centers: NDArray
    eye_radii: NDArray
    drive: NDArray


@dataclass(frozen=True, eq=False)
class FaceModel:
    """A head with M muscles. The tissue's first half of nodes is skin, and the second the fascia under it."""

    muscles: tuple[str, ...]
    skin: Skin
    tissue: Tissue
    joints: Joints
    skull: Solid
    mandible: Solid
    upper_teeth: Solid
    lower_teeth: Solid
