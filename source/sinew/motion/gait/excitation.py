"""The excitations that give a cycle of poses its joint moments."""

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.motion.optimization import optimize_activations
from sinew.motion.signals import harmonics
from sinew.muscle.laws import has_rigid_tendon, laws_of, rigid_forces
from sinew.muscle.paths import path_geometry


def available_forces(body: Body, lengths: Array, forces: Array, period: float) -> tuple[Array, Array]:
    """The force of full activation and the passive force (S, M), while the tendons are stretched by ``forces``."""
    active, passive = rigid_forces(body.muscles, lengths, harmonics(lengths, 6, period))
    for index, muscle in enumerate(body.muscles):
        laws = laws_of(muscle)
        if not laws.tendon or has_rigid_tendon(muscle) or not muscle.max_isometric_force:
            continue
        grid = np.linspace(1, 1 + 2 * muscle.tendon_strain, 200)
        tendon = np.interp(forces[:, index] / muscle.max_isometric_force, laws.tendon(grid), grid)
        along = (lengths[:, index] - tendon * muscle.tendon_slack_length) / muscle.optimal_fiber_length
        length = np.hypot(along, np.sin(muscle.pennation))
        speed = harmonics(length[:, None], 6, period)[:, 0] / muscle.max_contraction_velocity
        reach = laws.idle_speed + (1 - laws.idle_speed) * np.minimum(forces[:, index] / muscle.max_isometric_force, 1)
        scale = muscle.max_isometric_force * along / length
        active[:, index] = scale * laws.active(length) * np.maximum(laws.velocity(speed / reach), 0.2)
        passive[:, index] = scale * laws.passive(length)
    return active, passive


def cycle_excitations(
    body: Body,
    poses: Array,
    joints: list[int],
    moments: Array,
    period: float,
    reserve: Array | float = 10.0,
    lowest: Array | float = 0.0,
    rounds: int = 12,
    extra: Array | float = 0.0,
    nearest: Array | float = 0.0,
) -> Array:
    """The excitations (S, M) that give these joints their ``moments`` (S, J) with least effort.

    ``reserve``, ``lowest`` and ``nearest`` are those of :func:`optimize_activations`. Each of the ``rounds``
    stretches the tendons by the forces of the last. ``extra`` (S, M) is activation that muscles have at any effort.
    """
    lengths, arms = path_geometry(body, poses)
    forces = activations = np.zeros_like(lengths)
    for _ in range(rounds):
        active, passive = available_forces(body, lengths, forces, period)
        tensed = passive + extra * active
        activations = (
            extra + optimize_activations(arms[..., joints], active, tensed, moments, reserve, lowest, nearest)[0]
        )
        forces = (forces + activations * active + passive) / 2
    rate = harmonics(activations, 12, period)
    rising, falling = np.array([(each.activation_time, each.deactivation_time) for each in body.muscles]).T
    lag = np.where(rate > 0, rising * (0.5 + 1.5 * activations), falling / (0.5 + 1.5 * activations))
    return np.clip(harmonics(activations, 12) + lag * rate, 0, 1)
