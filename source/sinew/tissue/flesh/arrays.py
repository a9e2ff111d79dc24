"""Putting NumPy's arrays on a device."""

from typing import Any

import numpy as np
import warp as wp
from numpy.typing import ArrayLike

from sinew.muscle.tables import struct
from sinew.tissue.flesh.forces import Points, vec8, vec8i
from sinew.tissue.flesh.lattice import Embedding


def put(values: ArrayLike, dtype: Any, device: str) -> Any:
    """A Warp array of ``dtype``, in single precision."""
    scalar = np.int32 if dtype in (int, wp.vec3i, vec8i) else np.float32
    return wp.array(np.ascontiguousarray(values, scalar), dtype, device=device)


def put_points(embedding: Embedding, areas: ArrayLike, device: str) -> Any:
    """Embedded points that stand for ``areas`` (P,), in square metres."""
    nodes, weights = put(embedding.nodes, vec8i, device), put(embedding.weights, vec8, device)
    return struct(Points, nodes=nodes, weights=weights, area=put(areas, float, device))
