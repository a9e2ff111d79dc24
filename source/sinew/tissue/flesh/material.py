"""The tissue's laws, with the constants of Zhou (2019, equations 3.12 to 3.14). Stresses are in pascals.

``edges`` is a deformation gradient, transposed: its rows are where the three unit vectors of the rest shape now point.
"""

import warp as wp

MU_10 = wp.constant(20.0e3)
MU_01 = wp.constant(60.0e3)
BULK_MODULUS = wp.constant(20.0e6)
SHEAR_MODULUS = wp.constant(2.0 * (MU_10 + MU_01))
REST_STRESS = wp.constant(2.0 * MU_10 + 4.0 * MU_01)
"""The tension that equation 3.12 has at rest."""
DENSITY = 1060.0
"""In kg/m^3."""
SPECIFIC_TENSION = 6.0e5
"""A fully active muscle's stress along its fibres."""

_FORCE_LENGTH_WIDTH = wp.constant(0.45)
_SQUEEZED = wp.constant(0.7)
_CRUSHED = wp.constant(0.1)
"""The volume ratio below which the laws go on straight, so that they can push an inverted element out again."""


@wp.func
def mooney_rivlin(edges: wp.mat33) -> wp.mat33:
    """The derivative of mu_10 (I_1 - 3) + mu_01 (I_2 - 3) by ``edges``."""
    squared = edges * wp.transpose(edges)
    return edges * (2.0 * MU_10 + 2.0 * MU_01 * wp.trace(squared)) - (squared * edges) * (2.0 * MU_01)


@wp.func
def barrier(volume_ratio: float) -> wp.vec2:
    """The first two derivatives, by J, of the energy that keeps one tetrahedron from inverting.

    It is -REST_STRESS log J, which frees the rest shape of stress, and a steeper wall below ``_SQUEEZED``.
    """
    inverse, squeeze = 1.0 / wp.max(volume_ratio, _CRUSHED), wp.max(_SQUEEZED - volume_ratio, 0.0)
    logarithmic = wp.vec2((volume_ratio * inverse - 2.0) * inverse, inverse * inverse) * REST_STRESS
    return logarithmic + wp.vec2(-squeeze, 2.0 + squeeze * inverse) * (squeeze * inverse * _SQUEEZED * BULK_MODULUS)


@wp.func
def volume_strain(volume_ratio: float) -> wp.vec2:
    """log J and its derivative. The bulk modulus times log J is the mean tension."""
    kept = wp.max(volume_ratio, _CRUSHED)
    return wp.vec2(wp.log(kept) + volume_ratio / kept - 1.0, 1.0 / kept)


@wp.func
def force_length(stretch: float) -> float:
    """Active tension as a share of the most: the rising half of Thelen's (2003) Gaussian, and then level.

    Fibres in series on the falling half would tear the lattice at its weakest cell.
    """
    shortening = wp.min(stretch - 1.0, 0.0)
    return wp.exp(-shortening * shortening / _FORCE_LENGTH_WIDTH)
