"""The force curves of each muscle model, as their papers print them.

In every model a fibre pulls with ``activation * active(length) * velocity(speed) + passive(length)``, plus
damping. Lengths are over optimal fibre or slack tendon length, speeds over the maximum (negative when
shortening), and forces over the maximum isometric force. Kernels read these curves from tables.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sinew.anatomy.body import Muscle
from sinew.anatomy.kinematics import Array
from sinew.muscle import millard

Law = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Laws:
    """One muscle's curves.

    Args:
        tendon: ``None`` if the model's tendon is always rigid.
        idle_speed: The maximum speed with no activation, as a share of that with full activation.
        shortest: The length below which the fibre cannot shorten.
    """

    active: Law
    velocity: Law
    passive: Law
    tendon: Law | None = None
    idle_speed: float = 1.0
    shortest: float = 0.01


def _thelen(shape: tuple[float, ...], passive_strain: float, tendon_strain: float) -> Laws:
    """Thelen (2003), with OpenSim's straight continuations of the force-velocity curve."""
    width, passive_shape, hill_shape, greatest = shape or (0.45, 5.0, 0.25, 1.4)
    knee = (greatest - 1) / (2 + 2 / hill_shape)
    fastest = knee * (0.95 * greatest - 1) / (0.05 * greatest)
    toe_force, toe_shape = 0.33, 3.0
    toe_strain = 99 * tendon_strain * np.e**3 / (166 * np.e**3 - 67)

    def velocity(speed: Array) -> Array:
        short, long = np.clip(speed, -1, 0), np.clip(speed, 0, fastest)
        shortening = (1 + short) / (1 - short / hill_shape) + (speed - short) / (1 + 1 / hill_shape)
        beyond = (speed - long) * knee * (greatest - 1) / (knee + fastest) ** 2
        return np.where(speed < 0, shortening, (knee + greatest * long) / (knee + long) + beyond)

    def tendon(length: Array) -> Array:
        toe = toe_force * np.expm1(toe_shape * np.clip((length - 1) / toe_strain, 0, 1)) / np.expm1(toe_shape)
        return toe + (1 - toe_force) * np.maximum(length - 1 - toe_strain, 0) / (tendon_strain - toe_strain)

    return Laws(
        active=lambda length: np.exp(-((length - 1) ** 2) / width),
        velocity=velocity,
        passive=lambda length: (
            np.expm1(passive_shape * np.maximum(length - 1, 0) / passive_strain) / np.expm1(passive_shape)
        ),
        tendon=tendon,
        idle_speed=0.25,
    )


def _millard(shape: tuple[float, ...], passive_strain: float, tendon_strain: float) -> Laws:
    """Millard et al. (2013)."""
    shape = shape or millard.default_shape(passive_strain, tendon_strain)
    return Laws(
        active=millard.active_force_length(*shape[:5]),
        velocity=millard.force_velocity(*shape[5:13]),
        passive=millard.passive_force_length(passive_strain, *shape[13:17]),
        tendon=millard.tendon_force_length(tendon_strain, *shape[17:]),
        shortest=shape[0],
    )


def _degroote(shape: tuple[float, ...], passive_strain: float, tendon_strain: float) -> Laws:
    """De Groote et al. (2016), with OpenSim's constants, which put the curves through 1 exactly."""
    (width,) = shape or (1.0,)
    bells = [
        (0.8150671134243542, 1.055033428970575, 0.162384573599574, 0.063303448465465),
        (0.433004984392647, 0.716775413397760, -0.029947116970696, 0.200356847296188),
        (0.1, 1.0, 0.353553390593274, 0.0),
    ]
    slack = np.exp(4 * (0.2 - 1) / passive_strain)

    def active(length: Array) -> Array:
        x = (length - 1) / width + 1
        return np.sum([b1 * np.exp(-0.5 * (x - b2) ** 2 / ((b3 + b4 * x) ** 2 + 1e-12)) for b1, b2, b3, b4 in bells], 0)

    return Laws(
        active=active,
        velocity=lambda speed: -0.3211346127989808 * np.arcsinh(-8.149 * speed - 0.374) + 0.8825327733249912,
        passive=lambda length: (np.exp(4 * (length - 1) / passive_strain) - slack) / (np.exp(4) - slack),
        tendon=lambda length: 0.2 * np.expm1(np.log(6) * (length - 1) / tendon_strain),
        shortest=0.2,
    )


def _mujoco(shape: tuple[float, ...], passive_strain: float, tendon_strain: float) -> Laws:
    """MuJoCo's muscle actuator (Todorov et al. 2012), made of quadratic pieces."""
    shortest, longest, passive_force, greatest = shape or (0.5, 1.6, 1.3, 1.2)
    rise = max(greatest - 1, 1e-9)

    def active(length: Array) -> Array:
        reach = np.where(length < 1, max(1 - shortest, 1e-9), max(longest - 1, 1e-9))
        away = np.minimum(np.abs(length - 1) / reach, 1)
        return np.where(away < 0.5, 1 - 2 * away**2, 2 * (1 - away) ** 2)

    def velocity(speed: Array) -> Array:
        return np.where(speed < 0, np.maximum(1 + speed, 0) ** 2, greatest - np.maximum(rise - speed, 0) ** 2 / rise)

    def passive(length: Array) -> Array:
        stretch = 2 * np.maximum(length - 1, 0) / max(longest - 1, 1e-9)
        return passive_force * np.where(stretch < 1, stretch**2 / 2, stretch - 0.5)

    return Laws(active, velocity, passive, shortest=-np.inf)


def _hill(shape: tuple[float, ...], passive_strain: float, tendon_strain: float) -> Laws:
    """The modified Hill model of Lu's thesis. Its passive force is cut off at 0 only after damping is added."""
    stiffness, growth, shortest = shape or (1 / np.expm1(7 * passive_strain), 7.0, 0.5)
    return Laws(
        active=lambda length: np.maximum(length - shortest, 0) / max(1 - shortest, 1e-9),
        velocity=lambda speed: np.clip(1 + speed, 0, 1),
        passive=lambda length: stiffness * np.expm1(growth * (length - 1)),
    )


@functools.lru_cache(maxsize=4096)
def _laws(model: str, shape: tuple[float, ...], passive_strain: float, tendon_strain: float) -> Laws:
    models = {"thelen": _thelen, "millard": _millard, "degroote": _degroote, "mujoco": _mujoco, "hill": _hill}
    return models[model](shape, passive_strain, tendon_strain)


def laws_of(muscle: Muscle) -> Laws:
    """A muscle's curves. Muscles with the same curves share one object."""
    return _laws(muscle.model, muscle.shape, muscle.passive_strain, muscle.tendon_strain)


def has_rigid_tendon(muscle: Muscle) -> bool:
    """Whether the tendon keeps its length, by the muscle's choice or by its model."""
    return muscle.rigid_tendon or laws_of(muscle).tendon is None


def rigid_fibers(muscles: tuple[Muscle, ...], lengths: Array, speeds: Array) -> tuple[Array, Array, Array]:
    """The fibres' lengths, speeds and cosines of pennation, each (..., M), if tendons are rigid.

    ``lengths`` (m) and ``speeds`` (m/s) are those of the whole paths, (..., M).
    """
    length, speed, cosine = (np.zeros(lengths.shape) for _ in range(3))
    for index, muscle in enumerate(muscles):
        at, height = (..., index), np.sin(muscle.pennation)
        along = (lengths[at] - muscle.tendon_slack_length) / muscle.optimal_fiber_length
        length[at] = np.maximum(np.hypot(np.maximum(along, 0), height), laws_of(muscle).shortest) if height else along
        cosine[at] = np.sqrt(1 - np.minimum(height / np.maximum(length[at], 1e-9), 0.995) ** 2)
        speed[at] = speeds[at] * cosine[at] / (muscle.optimal_fiber_length * muscle.max_contraction_velocity)
    return length, speed, cosine


def rigid_forces(muscles: tuple[Muscle, ...], lengths: Array, speeds: Array) -> tuple[Array, Array]:
    """The force that full activation adds, and the passive force, in newtons (..., M), of :func:`rigid_fibers`."""
    active, passive, fibers = np.zeros(lengths.shape), np.zeros(lengths.shape), rigid_fibers(muscles, lengths, speeds)
    for index, muscle in enumerate(muscles):
        laws, (length, speed, cosine) = laws_of(muscle), (each[..., index] for each in fibers)
        scale = muscle.max_isometric_force * cosine
        active[..., index] = (1 - muscle.fatigue) * scale * laws.active(length) * np.maximum(laws.velocity(speed), 0)
        passive[..., index] = scale * np.maximum(laws.passive(length) + muscle.fiber_damping * speed, 0)
    return active, passive
