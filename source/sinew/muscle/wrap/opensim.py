"""Paths around cylinders, spheres and tori, on the side and in the plane that OpenSim chooses.

Everything is in the surface's frame, in metres. ``side`` is the unit vector of its quadrant, or zero.
"""

import warp as wp

wp.set_module_options({"enable_backward": False})

# How a straight piece fares: it misses, has an end inside, is held from a distance, or cuts the surface.
MISSES, INSIDE, HELD, CUTS = (wp.constant(outcome) for outcome in range(4))
TINY = wp.constant(1.0e-12)


@wp.struct
class Bend:
    """Where a path meets a surface and leaves it, and the length between. Those count from ``outcome`` HELD up."""

    outcome: int
    meet: wp.vec3
    leave: wp.vec3
    arc: float


@wp.func
def unbent(outcome: int) -> Bend:
    return Bend(outcome, wp.vec3(), wp.vec3(), 0.0)


@wp.func
def cross_2d(a: wp.vec2, b: wp.vec2) -> float:
    return a[0] * b[1] - a[1] * b[0]


@wp.func
def tangent_point(a: wp.vec2, radius: float, turn: float) -> wp.vec2:
    """Where a line from ``a`` meets a circle, going on anticlockwise if ``turn`` is 1 and clockwise if it is -1."""
    reach = wp.sqrt(wp.max(wp.length_sq(a) - radius * radius, 0.0))
    return (a * radius + wp.vec2(-a[1], a[0]) * (turn * reach)) * (radius / wp.length_sq(a))


@wp.func
def sweep(start: wp.vec2, end: wp.vec2, turn: float) -> float:
    """The angle from one direction round to another, from 0 to a whole turn."""
    angle = wp.atan2(turn * cross_2d(start, end), wp.dot(start, end))
    # Rounding can push a grazing path's angle just below zero, which must not count as a whole turn.
    return wp.where(angle < -1.0e-3, angle + 2.0 * wp.pi, wp.abs(angle))


@wp.func
def _turn_to_side(a: wp.vec2, b: wp.vec2, radius: float, side: wp.vec2) -> float:
    """The way round a circle whose tangent points lie on ``side``; those from ``a`` decide first."""
    left_a, right_a = tangent_point(a, radius, 1.0), tangent_point(a, radius, -1.0)
    left_b, right_b = tangent_point(b, radius, -1.0), tangent_point(b, radius, 1.0)
    left_is_on = wp.dot(left_a, side) >= 0.0
    if left_is_on != (wp.dot(right_a, side) >= 0.0):
        return wp.where(left_is_on, 1.0, -1.0)
    if wp.dot(right_b, side) >= 0.0:
        return -1.0
    if left_is_on or wp.dot(left_b, side) >= 0.0:
        return 1.0
    return wp.where(wp.dot(left_a, left_b) < wp.dot(right_a, right_b), 1.0, -1.0)


@wp.func
def wrap_cylinder(a: wp.vec3, b: wp.vec3, radius: float, half_length: float, side: wp.vec3, shortest: bool) -> Bend:
    """Bend the piece from ``a`` to ``b`` round a cylinder along z.

    OpenSim puts the tangent points in one plane with the ends, and only if the path has other surfaces too does it
    slide them to the ``shortest`` helix.
    """
    start, end, flat_side = wp.vec2(a[0], a[1]), wp.vec2(b[0], b[1]), wp.vec2(side[0], side[1])
    if wp.min(wp.length_sq(start), wp.length_sq(end)) < radius * radius:
        return unbent(INSIDE)
    span = end - start
    along = -wp.dot(start, span) / wp.max(wp.length_sq(span), TINY)
    nearest = start + span * along
    cuts = wp.length_sq(nearest) < radius * radius and along > 0.0 and along < 1.0
    outcome = wp.where(cuts, CUTS, MISSES)
    turn = wp.where(cross_2d(start, end) >= 0.0, 1.0, -1.0)
    if wp.length_sq(flat_side) > 0.0:
        start_is_on, end_is_on = wp.dot(start, flat_side) >= 0.0, wp.dot(end, flat_side) >= 0.0
        if not start_is_on and not end_is_on:
            outcome = HELD
        if not cuts and start_is_on != end_is_on and wp.dot(nearest, flat_side) < 0.0:
            outcome = HELD
        if outcome != MISSES:
            turn = _turn_to_side(start, end, radius, flat_side)
    if outcome == MISSES:
        return unbent(MISSES)

    meet, leave = tangent_point(start, radius, turn), tangent_point(end, radius, -turn)
    around, rise = radius * sweep(meet, leave, turn), b[2] - a[2]
    across = wp.normalize(end) - wp.normalize(start)
    width = wp.max(wp.dot(span, across), TINY)
    before, after = wp.dot(meet - start, across) / width, wp.dot(end - leave, across) / width
    before = wp.where(wp.abs(1.0 - before) < 1.0, before, 0.0)
    after = wp.where(wp.abs(1.0 - after) < 1.0, after, 0.0)
    if wp.min(wp.abs(a[2] + before * rise), wp.abs(b[2] - after * rise)) > half_length:
        return unbent(MISSES)
    if shortest:
        whole = wp.max(wp.length(meet - start) + around + wp.length(end - leave), TINY)
        before, after = wp.length(meet - start) / whole, wp.length(end - leave) / whole
    arc = wp.length(wp.vec2(around, rise * (1.0 - before - after)))
    meet_z, leave_z = a[2] + before * rise, b[2] - after * rise
    return Bend(outcome, wp.vec3(meet[0], meet[1], meet_z), wp.vec3(leave[0], leave[1], leave_z), arc)


@wp.func
def wrap_sphere(a: wp.vec3, b: wp.vec3, radius: float, side: wp.vec3) -> Bend:
    """Bend the piece from ``a`` to ``b`` round a sphere, if it cuts it."""
    if wp.min(wp.length_sq(a), wp.length_sq(b)) < radius * radius:
        return unbent(INSIDE)
    along = -wp.dot(a, b - a) / wp.max(wp.length_sq(b - a), TINY)
    if along <= 0.0 or along >= 1.0 or wp.length_sq(a + (b - a) * along) >= radius * radius:
        return unbent(MISSES)
    across = wp.normalize(a)
    up = b - across * wp.dot(b, across)
    if wp.length_sq(up) < TINY:
        up = wp.cross(across, wp.where(wp.abs(across[0]) < 0.5, wp.vec3(1.0, 0.0, 0.0), wp.vec3(0.0, 1.0, 0.0)))
    up = wp.normalize(up)
    start, end = wp.vec2(wp.length(a), 0.0), wp.vec2(wp.dot(b, across), wp.dot(b, up))
    turn, outcome = 1.0, int(HELD)
    if wp.length_sq(side) > 0.0:
        if wp.max(wp.dot(a, side), wp.dot(b, side)) >= 0.0:
            outcome = CUTS
        far = tangent_point(start, radius, -1.0) + tangent_point(end, radius, 1.0) - start - end
        if wp.min(wp.dot(a, side), wp.dot(b, side)) < 0.0 and wp.dot(across * far[0] + up * far[1], side) >= 0.0:
            turn = -1.0
    meet, leave = tangent_point(start, radius, turn), tangent_point(end, radius, -turn)
    arc = radius * sweep(meet, leave, turn)
    return Bend(outcome, across * meet[0] + up * meet[1], across * leave[0] + up * leave[1], arc)


@wp.func
def _nearest_to_ring(start: wp.vec3, end: wp.vec3, ring: float) -> wp.vec3:
    """Where, downhill from ``start`` along the line to ``end``, the distance to a ring about z stops changing."""
    direction = wp.normalize(end - start)
    flat = wp.vec2(direction[0], direction[1])
    point = start
    for _ in range(12):
        out = wp.vec2(point[0], point[1])
        distance = wp.max(wp.length(out), 1.0e-6)
        slope = wp.dot(point, direction) - ring * wp.dot(out, flat) / distance
        swerve = cross_2d(out, flat) / distance
        curvature = 1.0 - ring * swerve * swerve / distance
        point -= direction * (slope / wp.where(wp.abs(curvature) < 0.05, 0.05, curvature))
    return point


@wp.func
def _from_ring_squared(point: wp.vec3, ring: float) -> float:
    return wp.length_sq(wp.vec2(wp.length(wp.vec2(point[0], point[1])) - ring, point[2]))


@wp.func
def wrap_torus(a: wp.vec3, b: wp.vec3, tube: float, ring: float, side: wp.vec3) -> Bend:
    """Bend the piece from ``a`` to ``b`` round a torus about z, as round the cylinder that fits it nearby."""
    # OpenSim's search measures from a ring of twice the radius, and models were tuned to where that leads.
    one, other = _nearest_to_ring(a, b, 2.0 * ring), _nearest_to_ring(b, a, 2.0 * ring)
    one_is_on, other_is_on = wp.dot(one, side) >= 0.0, wp.dot(other, side) >= 0.0
    if not one_is_on and not other_is_on:
        return unbent(MISSES)
    if not one_is_on or (other_is_on and _from_ring_squared(other, ring) <= _from_ring_squared(one, ring)):
        one = other
    out = wp.normalize(wp.vec3(one[0], one[1], 0.0))
    down, center = wp.vec3(0.0, 0.0, -1.0), out * ring
    axes = wp.matrix_from_rows(-out, down, wp.cross(down, out))
    bend = wrap_cylinder(axes * (a - center), axes * (b - center), tube, 1.0e4, wp.vec3(1.0, 0.0, 0.0), True)
    back = wp.transpose(axes)
    return Bend(
        wp.where(bend.outcome < HELD, MISSES, HELD), center + back * bend.meet, center + back * bend.leave, bend.arc
    )
