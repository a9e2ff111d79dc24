"""Paths around spheres and cylinders, by the rule that MuJoCo's spatial tendons follow.

Both shapes reduce to a circle: a cylinder seen along its axis, and a sphere cut through its centre and the
path's two ends. A side point outside the shape picks the way round. One inside it turns the shape into a ring,
which the path must pass through.
"""

import warp as wp

from sinew.muscle.wrap.opensim import cross_2d, tangent_point

wp.set_module_options({"enable_backward": False})

_TINY = wp.constant(1.0e-15)
_RING_ITERATIONS = wp.constant(12)


@wp.func
def _left_of(a: wp.vec2) -> wp.vec2:
    return wp.vec2(-a[1], a[0])


@wp.func
def _nearest_to_center(a: wp.vec2, b: wp.vec2) -> wp.vec2:
    """The point of the segment from ``a`` to ``b`` that is nearest the origin."""
    span = b - a
    return a + span * wp.clamp(-wp.dot(a, span) / wp.max(wp.length_sq(span), _TINY), 0.0, 1.0)


@wp.func
def _loops(a: wp.vec2, touch_a: wp.vec2, b: wp.vec2, touch_b: wp.vec2) -> bool:
    """Whether the two straight parts of a wrapped path cross."""
    along_a, along_b = touch_a - a, touch_b - b
    return (
        cross_2d(along_a, b - a) * cross_2d(along_a, touch_b - a) < 0.0
        and cross_2d(along_b, a - b) * cross_2d(along_b, touch_a - b) < 0.0
    )


@wp.func
def _around_circle(a: wp.vec2, b: wp.vec2, radius: float, side: wp.vec2, sided: bool) -> tuple[wp.vec2, wp.vec2, float]:
    """Where the path meets and leaves the circle, and the arc between; the arc is negative if it misses."""
    nearest = _nearest_to_center(a, b)
    if wp.length_sq(nearest) > radius * radius and (not sided or wp.dot(side, nearest) >= 0.0):
        return a, b, -1.0

    left_a, left_b = tangent_point(a, radius, 1.0), tangent_point(b, radius, -1.0)
    right_a, right_b = tangent_point(a, radius, -1.0), tangent_point(b, radius, 1.0)
    left_loops, right_loops = _loops(a, left_a, b, left_b), _loops(a, right_a, b, right_b)
    if left_loops and right_loops:
        return a, b, -1.0
    preference = wp.length_sq(right_a - right_b) - wp.length_sq(left_a - left_b)
    if sided:
        preference = wp.dot(side, wp.normalize(left_a + left_b) - wp.normalize(right_a + right_b))
    left = right_loops or (preference >= 0.0 and not left_loops)

    touch_a, touch_b = wp.where(left, left_a, right_a), wp.where(left, left_b, right_b)
    sweep = wp.atan2(wp.where(left, 1.0, -1.0) * cross_2d(touch_a, touch_b), wp.dot(touch_a, touch_b))
    # Rounding can push a grazing path's sweep just below zero, which must not count as a whole turn.
    if sweep < -1.0e-3:
        sweep += 2.0 * wp.pi
    return touch_a, touch_b, radius * wp.abs(sweep)


@wp.func
def _through_ring(a: wp.vec2, b: wp.vec2, radius: float) -> tuple[wp.vec2, wp.vec2, float]:
    """As :func:`_around_circle`, for the shortest path that touches the circle; its arc is 0."""
    nearest = _nearest_to_center(a, b)
    if wp.length_sq(nearest) <= radius * radius:
        return a, b, -1.0

    # Newton's method on the angle of the touching point, from a start that is exact for a grazing path.
    normal = wp.normalize(nearest)
    step = float(1.0)
    count = int(0)
    while wp.abs(step) > 1.0e-4 and count < _RING_ITERATIONS:
        to_a, to_b = a - normal * radius, b - normal * radius
        over_a, over_b = 1.0 / wp.max(wp.length(to_a), _TINY), 1.0 / wp.max(wp.length(to_b), _TINY)
        rise_a, rise_b = wp.dot(normal, to_a) * over_a, wp.dot(normal, to_b) * over_b
        pull = cross_2d(normal, to_a * over_a + to_b * over_b)
        stiffness = rise_a + rise_b + radius * (rise_a * rise_a * over_a + rise_b * rise_b * over_b)
        step = wp.clamp(pull / wp.max(stiffness, 1.0e-4), -0.5, 0.5)
        normal = wp.normalize(normal + _left_of(normal) * step)
        count += 1
    return normal * radius, normal * radius, 0.0


@wp.func
def wrap_mujoco(
    a: wp.vec3, b: wp.vec3, radius: float, cylinder: bool, side: wp.vec3, sided: bool
) -> tuple[wp.vec3, wp.vec3, float]:
    """Bend the path from ``a`` to ``b`` around a sphere or an endless cylinder along z, all in its frame (m).

    Args:
        a: The path's point before the surface.
        b: The path's point after it.
        radius: The surface's radius.
        cylinder: Whether it is a cylinder, not a sphere.
        side: A point on the side that the path must take.
        sided: Whether ``side`` applies. If not, the path takes the shorter way.

    Returns:
        Where the path meets the surface, where it leaves, and the length between those along the surface.
        That length is negative if the path stays straight.
    """
    across, up = wp.vec3(1.0, 0.0, 0.0), wp.vec3(0.0, 1.0, 0.0)
    if not cylinder:
        across = wp.normalize(a)
        up = b - across * wp.dot(b, across)
        if wp.length_sq(up) < _TINY:
            up = wp.cross(across, wp.where(wp.abs(across[0]) < 0.5, wp.vec3(1.0, 0.0, 0.0), wp.vec3(0.0, 1.0, 0.0)))
        up = wp.normalize(up)
    flat_a = wp.vec2(wp.dot(a, across), wp.dot(a, up))
    flat_b = wp.vec2(wp.dot(b, across), wp.dot(b, up))
    if wp.min(wp.length_sq(flat_a), wp.length_sq(flat_b)) <= radius * radius:
        return a, b, -1.0

    if sided and wp.length_sq(side) < radius * radius:
        on_a, on_b, arc = _through_ring(flat_a, flat_b, radius)
    else:
        flat_side = wp.vec2(wp.dot(side, across), wp.dot(side, up))
        on_a, on_b, arc = _around_circle(flat_a, flat_b, radius, flat_side, sided)
    if arc < 0.0:
        return a, b, -1.0

    touch_a, touch_b = across * on_a[0] + up * on_a[1], across * on_b[0] + up * on_b[1]
    if cylinder:
        # Unrolled, the shortest path is a straight line, so it climbs the axis at one slope throughout.
        before, after = wp.length(flat_a - on_a), wp.length(flat_b - on_b)
        slope = (b[2] - a[2]) / wp.max(before + arc + after, _TINY)
        touch_a[2] = a[2] + slope * before
        touch_b[2] = b[2] - slope * after
        arc *= wp.sqrt(1.0 + slope * slope)
    return touch_a, touch_b, arc
