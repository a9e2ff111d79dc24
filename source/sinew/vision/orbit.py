"""The eye's muscles and tissue, from Filip, Stanev and Moustakas (2018; CC BY 4.0), after Iskander et al. (2018).

Two of their constants are replaced. With their orbital viscosity of 2 mN m s/rad, a saccade of 500 degrees a second
would take a rectus's whole isometric force, and their fibres make no force at all at 900 degrees a second.
"""

import numpy as np

from sinew.anatomy.body import Muscle
from sinew.muscle.millard import default_shape

RADIUS = 0.012
"""Of the globe, m."""
INERTIA = 0.4 * 0.0075 * RADIUS**2
"""kg m^2."""
STIFFNESS, CUBIC_STIFFNESS = 2.225e-3, 3.453e-3
"""Of the orbit's tissue: N m/rad and N m/rad^3."""
VISCOSITY = 1.0e-4
"""N m s/rad. Most of the damping is the muscles' own, from their force-velocity curve."""
CONTRACTION_SPEED = 10.0
"""Optimal lengths a second, as for Sinew's other muscles."""

# Origin, pulley and insertion in mm from the globe's centre (forward, up, lateral); then force in N, and optimal
# fibre length and tendon length in mm.
_TABLE = {
    "lateral_rectus": ((-34, 0.6, -13), (-10.2, 0.3, 12), (6.5, 0, 10.1), 1.471, 48.98, 8.4),
    "medial_rectus": ((-30, 0.6, -17), (-5.3, 0.14, -14.6), (8.8, 0, -9.6), 1.574, 40.84, 3.8),
    "superior_rectus": ((-31.7, 3.6, -16), (-9.2, 12, -2), (7.6, 10.4, 0), 1.1768, 44.87, 5.4),
    "inferior_rectus": ((-31.7, -2.4, -16), (-4.2, -12.8, -4.2), (8.05, -10.2, 0), 1.4269, 45.49, 4.8),
    "superior_oblique": ((-30.83, 1.15, -16.44), (8.2, 12.2, -15.2), (-4.4, 11, 2.9), 0.6031, 39.56, 26.5),
    "inferior_oblique": ((11.3, -15.4, -11.1), (-7.18, -13.5, 0), (-8, 0, 9), 0.559, 41.1, 1.5),
}
NAMES = tuple(_TABLE)


def path_points() -> np.ndarray:
    """(2, 6, 3, 3): for the left and the right eye, each muscle's origin, pulley and insertion in its frame, m."""
    left = np.array([row[:3] for row in _TABLE.values()])[..., [0, 2, 1]] / 1000
    return np.stack([left, left * (1, -1, 1)])


def muscles() -> tuple[Muscle, ...]:
    """One eye's six muscles, in the order of :data:`NAMES`. They have Millard's curves and rigid tendons."""
    stock = default_shape(0.58, Muscle.tendon_strain)
    shape = (0.55, 0.7, 1.8, 2.4, 0.0, *stock[5:13], -0.18, *stock[14:])
    return tuple(
        Muscle(
            name,
            "millard",
            max_isometric_force=force,
            optimal_fiber_length=fiber / 1000,
            tendon_slack_length=tendon / 1000,
            max_contraction_velocity=CONTRACTION_SPEED,
            activation_time=0.005,
            deactivation_time=0.005,
            rigid_tendon=True,
            passive_strain=0.4,
            shape=shape,
        )
        for name, (*_, force, fiber, tendon) in _TABLE.items()
    )
