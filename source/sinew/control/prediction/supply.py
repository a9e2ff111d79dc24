"""What muscles can give over a cycle of poses, with their tendons' stretch, and the least effort that gives moments."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sinew.anatomy.body import Body, Limit
from sinew.anatomy.kinematics import Array
from sinew.motion.optimization import optimize_activations
from sinew.motion.signals import harmonics
from sinew.muscle.laws import Law, has_rigid_tendon, laws_of
from sinew.muscle.passive import limits_of
from sinew.muscle.paths import MusclePaths

_POINTS, _HALVINGS = 1200, 11
FAINT = 0.05
"""A muscle's strength is taken at no less than this activation."""


def _curves(laws: list[Law], low: float, high: float) -> Callable[[Array], Array]:
    """Each of M ``laws`` as a table from ``low`` to ``high``, for arguments (..., M). The ends go on straight."""
    grid, kinds = np.linspace(low, high, _POINTS), list(dict.fromkeys(laws))
    table, first = np.concatenate([law(grid) for law in kinds]), np.array([kinds.index(law) * _POINTS for law in laws])

    def curve(values: Array) -> Array:
        place = (values - low) * ((_POINTS - 1) / (high - low))
        row = place.clip(0, _POINTS - 2).astype(int)
        return table[first + row] + (place - row) * (table[first + row + 1] - table[first + row])

    return curve


@functools.cache
def _inverse(tendon: Law | None) -> Law:
    """A tendon's length over its slack one, against its force."""
    lengths = np.linspace(1.0, 1.4, _POINTS)
    return np.ones_like if tendon is None else lambda forces: np.interp(forces, tendon(lengths), lengths)


def joint_springs(body: Body, poses: Array, limits: Sequence[Limit] | None = None) -> tuple[Array, Array]:
    """The moments and stiffness, each (S, C), of the joints' springs and soft limits, or of these ``limits``."""
    both, moments = np.stack([poses - 1e-4, poses + 1e-4]), np.zeros((2, *poses.shape))
    for limit in limits_of(body) if limits is None else limits:
        column = body.coordinate_index[limit.coordinate]
        beyond = both[..., column] - both[..., column].clip(*limit.range)
        depth = np.minimum(np.abs(beyond) / max(limit.transition, 1e-9), 1.0)
        stiffness = np.where(beyond > 0, limit.upper_stiffness, limit.lower_stiffness)
        moments[..., column] -= depth**3 * (10 + depth * (6 * depth - 15)) * stiffness * beyond
    return moments.mean(axis=0), (moments[0] - moments[1]) / 2e-4


@dataclass(frozen=True)
class Sharing:
    """How M muscles share the moments of J joints over S samples.

    Args:
        activations: (S, M); ``reserves`` (S, J) are the moments that they leave undone, in N m.
        speeds: Of the fibres, over their greatest, (S, M).
        lengths: Of the paths, in metres, (S, M), and their moment ``arms`` (S, M, J).
        strengths: The force that full activation adds, in newtons, (S, M).
    """

    activations: Array
    reserves: Array
    speeds: Array
    lengths: Array
    arms: Array
    strengths: Array


class Supply:
    """The muscles of a body, over cycles of so many ``samples``."""

    def __init__(self, body: Body, samples: int) -> None:
        def each(name: str) -> Array:
            return np.array([getattr(muscle, name) for muscle in body.muscles], dtype=float)

        laws = [laws_of(muscle) for muscle in body.muscles]
        self._paths, self._count = MusclePaths(body, samples, "cpu"), len(laws)
        self._active, self._passive = (
            _curves([getattr(law, name) for law in laws], 0, 3) for name in ("active", "passive")
        )
        self._velocity = _curves([law.velocity for law in laws], -1.0, 1.0)
        self._tendon = _curves([law.tendon or np.zeros_like for law in laws], 1.0, 1.4)
        self._stretch = _curves([_inverse(law.tendon) for law in laws], 0.0, 3.0)
        self._rigid, self._idle = (
            np.array(list(map(has_rigid_tendon, body.muscles))),
            np.array([law.idle_speed for law in laws]),
        )
        self._force, self._fiber, self._slack = map(
            each, ("max_isometric_force", "optimal_fiber_length", "tendon_slack_length")
        )
        self._height, self._fastest, self._fresh = (
            np.sin(each("pennation")),
            each("max_contraction_velocity"),
            1 - each("fatigue"),
        )
        self._rising, self._falling, self.lowest = map(each, ("activation_time", "deactivation_time", "min_activation"))

    def forces(self, lengths: Array, activations: Array, speeds: Array) -> tuple[Array, Array]:
        """The tendons' forces in newtons, and the fibres' lengths over their optimum, where the two balance, (..., M).

        ``lengths`` are the paths', and ``speeds`` the fibres'. Bisection finds them, since a short fibre is too stiff
        for any simpler iteration.
        """
        reach = self._idle + (1 - self._idle) * activations
        pull = self._fresh * activations * np.maximum(self._velocity((speeds / reach).clip(-1, 1)), 0.15)
        longest = np.maximum((lengths - self._slack) / self._fiber, 1e-3) + 0 * pull

        def fiber(along: Array) -> Array:
            length = np.hypot(along, self._height)
            return (pull * self._active(length).clip(min=0) + self._passive(length).clip(min=0)) * along / length

        def excess(along: Array) -> Array:
            return fiber(along) - self._tendon(1 + (longest - along) * self._fiber / np.abs(self._slack).clip(1e-6))

        low, width = 0 * longest + 1e-6, longest
        for _ in range(_HALVINGS):
            width = width / 2
            low = low + width * (excess(low + width) < 0)
        below, above = excess(low), excess(low + width)
        along = np.where(self._rigid, longest, low + width * (below / np.minimum(below - above, -1e-12)).clip(0, 1))
        return self._force * fiber(along), np.hypot(along, self._height)

    def share(
        self,
        poses: Array,
        period: float,
        columns: list[int],
        moments: Array,
        reserve: Array,
        rounds: int,
        start: Sharing | None = None,
        lowest: Array | float = 0.0,
        nearest: Array | float = 0.0,
    ) -> Sharing:
        """Static optimisation of the ``moments`` (S, J) at ``columns``, over ``poses`` (S, C) of ``period`` seconds.

        Each of the ``rounds`` takes the muscles' strengths at the activations and speeds of the last, or of ``start``.
        ``reserve``, ``lowest`` and ``nearest`` are those of :func:`optimize_activations`.
        """
        paths = self._paths.place(poses.astype(np.float32))
        lengths = paths.lengths.numpy()[:, : self._count].astype(float)
        arms = paths.moment_arms()[:, : self._count][..., columns]
        levels = start.activations if start else 0 * lengths
        speeds = start.speeds if start else self.speeds(self.forces(lengths, levels, levels)[1], period)
        strengths = reserves = levels
        for _ in range(rounds):
            tried = np.maximum(levels, FAINT)
            resting, working = self.forces(lengths, np.stack([0 * tried, tried]), speeds)[0]
            strengths = (working - resting) / tried
            levels, reserves = optimize_activations(arms, strengths, resting, moments, reserve, lowest, nearest)
            tendons = self._slack * np.where(
                self._rigid, 1, self._stretch((resting + levels * strengths) / self._force.clip(1e-9))
            )
            fibers = np.hypot(np.maximum(lengths - tendons, 0) / self._fiber, self._height)
            speeds = self.speeds(fibers, period)
        return Sharing(levels, reserves, speeds, lengths, arms, strengths)

    def speeds(self, fibers: Array, period: float) -> Array:
        """The speeds over their greatest (S, M) of fibres that have these lengths over their optimum."""
        return harmonics(fibers, 6, period) / self._fastest

    def slopes(self, sharing: Sharing) -> tuple[Array, Array]:
        """How the forces grow with their paths' lengths, in N/m, and speeds, in N s/m, at fixed activations, (S, M)."""
        longer, faster = np.array([0, 1e-3, 0])[:, None, None], np.array([0, 0, 0.02])[:, None, None]
        forces, fibers = self.forces(sharing.lengths + longer, sharing.activations, sharing.speeds + faster)
        following = (fibers[1] - fibers[0]) / 1e-3 / self._fastest
        return (forces[1] - forces[0]) / 1e-3, (forces[2] - forces[0]) / 0.02 * following

    def excitations(self, activations: Array, period: float, lead: float) -> Array:
        """What gives these ``activations`` (S, M) through the activation dynamics, and ``lead`` seconds sooner."""
        rate = harmonics(activations, 12, period)
        lag = np.where(rate > 0, self._rising * (0.5 + 1.5 * activations), self._falling / (0.5 + 1.5 * activations))
        return np.clip(harmonics(activations, 12) + (lag + lead) * rate, 0, 1)
