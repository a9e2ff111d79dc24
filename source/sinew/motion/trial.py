"""A measured motion, in a body's coordinates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.formats.table import Table
from sinew.motion.io.loads import Load


@dataclass(frozen=True, eq=False)
class Animation:
    """Another skeleton's motion, scaled to a body and in its ground's axes.

    Args:
        joints: By landmark, where the skeleton's directions and the body's lengths put it, in metres, (T, 3).
        attitudes: By bone, the rotation that its pelvis, trunk, head or foot should have, (T, 3, 3).
    """

    joints: dict[str, NDArray[np.float64]]
    attitudes: dict[str, NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class Trial:
    """T frames of one body.

    Args:
        times: Seconds, rising, (T,).
        poses: Radians and metres, a column for each of the body's coordinates, (T, C).
        loads: The measured forces on the body, in its ground's axes.
        marker_errors: How far each of the body's markers is from the measured one, in metres, if there were any.
        notes: What was assumed, filled in or left out, as sentences for the user.
        animation: What the poses were fitted to, if that was a BVH skeleton.
    """

    times: NDArray[np.float64]
    poses: NDArray[np.float64]
    loads: tuple[Load, ...] = ()
    marker_errors: Table | None = None
    notes: tuple[str, ...] = ()
    animation: Animation | None = None


def listing(names: list[str], most: int = 8) -> str:
    """Names for a note, cut short if there are many."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
