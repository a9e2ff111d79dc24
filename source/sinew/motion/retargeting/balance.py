"""The wrench that a motion asks of the ground, and the part of it that the feet cannot get.

Wrenches are about the centre of mass, a moment and then a force, in body weights and metres.
"""

import numpy as np
import scipy

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.motion.retargeting.skeleton import Placed, skew
from sinew.motion.retargeting.soles import Flags
from sinew.motion.retargeting.trajectory import Cost

FRICTION = 0.7
"""A little under the soles' own."""
EDGES = np.array([[FRICTION, 0.0, 1.0], [0.0, FRICTION, 1.0], [-FRICTION, 0.0, 1.0], [0.0, -FRICTION, 1.0]])


def centers_of_mass(placed: Placed) -> Array:
    """In metres, (T, 3)."""
    return np.matvec(placed.frames[..., :3, :], placed.skeleton.inertias[..., 3]).sum(axis=1) / placed.skeleton.mass


def _momentum_slopes(placed: Placed, screws: Array, products: Array) -> Array:
    """How the sum of m y x x changes with the coordinates that move x, given each node's sum of m y x^T."""
    below = (placed.skeleton.above.T @ products.reshape(*products.shape[:2], 16)).reshape(products.shape)
    spins, drifts = screws[:, :3].mT, screws[:, 3:].mT
    second = below[..., :3, :3]
    slopes = np.einsum("tnii->tn", second)[..., None] * spins - np.vecmat(spins, second)
    return (slopes + np.cross(below[..., :3, 3], drifts)).mT @ placed.skeleton.linkage.gather


def needed_wrenches(placed: Placed, step: float) -> tuple[Array, list[Array]]:
    """The wrench (T - 2, 6) on all frames but the ends, which lie ``step`` seconds apart.

    Also its slopes (T - 2, 6, D) against the frame before, its own and the one after, with the point about which it
    is taken held still.
    """
    skeleton, frames = placed.skeleton, placed.frames
    weighted = frames @ skeleton.inertias / skeleton.mass
    centers, below = weighted[..., :3, 3].sum(axis=1), skeleton.above.T @ weighted[..., 3]
    shifts = np.cross(placed.screws[:, :3].mT, below[..., :3]) + below[..., 3:] * placed.screws[:, 3:].mT
    shifts = shifts.mT @ skeleton.linkage.gather
    # Between two frames, the angular momentum about the origin is the sum of m x_before x x_after, over the step.
    products = weighted[:-1] @ frames[1:].mT
    total = products.sum(axis=1)
    momenta = total[:, [1, 2, 0], [2, 0, 1]] - total[:, [2, 0, 1], [1, 2, 0]]
    by_later = _momentum_slopes(placed, placed.screws[1:], products)
    by_earlier = -_momentum_slopes(placed, placed.screws[:-1], products.mT)

    scale, about = 1 / (GRAVITY * step**2), skew(centers[1:-1])
    rates = np.diff(centers, 2, axis=0) * scale
    moments = np.diff(momenta, axis=0) * scale - np.matvec(about, rates)
    turning = -by_earlier[:-1], by_earlier[1:] - by_later[:-1], by_later[1:]
    moving = shifts[:-2], -2 * shifts[1:-1], shifts[2:]
    slopes = [
        np.concatenate([turn - about @ move, move], axis=1) * scale for turn, move in zip(turning, moving, strict=True)
    ]
    slopes[1][:, :3] += skew(np.array([0.0, 0.0, -1.0])) @ shifts[1:-1]
    return np.hstack([moments, rates + EDGES.mean(axis=0)]), slopes


def friction_edges(levers: Array) -> Array:
    """The wrenches (T, S, 4, 6) of the edges of each point's friction pyramid, at ``levers`` (T, S, 3)."""
    moments = np.cross(levers[:, :, None], EDGES)
    return np.concatenate([moments, np.broadcast_to(EDGES, moments.shape)], axis=3)


def balance_cost(
    placed: Placed,
    step: float,
    points: Array,
    slopes: Array,
    touching: Flags,
    weights: Array,
    usual: Array,
    spread: Array,
) -> Cost:
    """How far the wrench that is needed lies from all that the ground can give, and from the recording's.

    Args:
        points: Where the ground may push, (T, S, 3), with their ``slopes`` (T, S, 3, D), while ``touching`` (T, S).
        weights: Of each component of the wrench, (T, 6).
        usual: The wrench that the recording needs, (T, 6), and the ``spread`` (6,) about it that costs 1.
    """
    needed, changes = needed_wrenches(placed, step)
    weights, touching, count = weights[1:-1], touching[1:-1], len(needed)
    unusual = (needed - usual[1:-1]) / spread
    edges = friction_edges((points - centers_of_mass(placed)[:, None])[1:-1]) * weights[:, None, None]
    edges, needed = (edges * touching[..., None, None]).reshape(count, -1, 6), needed * weights
    amounts = np.zeros(edges.shape[:2])
    for frame in np.flatnonzero(touching.any(axis=1)):
        amounts[frame] = scipy.optimize.nnls(edges[frame].T, needed[frame], maxiter=1000)[0]
    forces = amounts.reshape(count, -1, 4) @ EDGES
    changes[1][:, :3] += (skew(forces) @ slopes[1:-1]).sum(axis=1)
    # What the edges that bear weight can take up costs nothing, though a step is held back from leaning on that.
    bearing = edges * (amounts > 0)[..., None]
    unmet = np.linalg.inv(
        np.eye(6) + bearing.mT @ bearing * 1e3 / np.vecdot(weights, weights).clip(1e-9)[:, None, None]
    )
    unmet = (0.1 * np.eye(6) + 0.9 * unmet) * weights[:, None]
    misses = np.hstack([needed - np.vecmat(amounts, edges), unusual])
    return Cost(misses, [np.concatenate([unmet @ each, each / spread[:, None]], axis=1) for each in changes])
