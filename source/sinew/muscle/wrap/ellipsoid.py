"""Paths over an ellipsoid, by OpenSim's rule: not the shortest way, but the ellipse in one chosen plane.

The plane holds the piece's two ends and a crest on the surface, which each method finds differently. Lengths are
over the mean radius, but for those of :func:`wrap_ellipsoid`.
"""

import warp as wp

from sinew.muscle.wrap.opensim import CUTS, INSIDE, MISSES, TINY, Bend, sweep, tangent_point, unbent

wp.set_module_options({"enable_backward": False})

METHODS = ("hybrid", "midpoint", "axial")
_HYBRID, _AXIAL = wp.constant(0), wp.constant(2)
# The hybrid method passes from the fan to the axial one between these cosines to the nearest axis.
_ALL_FAN, _ALL_AXIAL = wp.constant(0.7073), wp.constant(0.9)
_BLADES = wp.constant(24)
_ARC_PANELS = wp.constant(4)


@wp.func
def _nearest_on_surface(point: wp.vec3, radii: wp.vec3) -> wp.vec3:
    """The surface's nearest point; for a point in a plane of symmetry, the nearest in that plane."""
    squares, weights = wp.cw_mul(radii, radii), wp.cw_mul(radii, point)
    for axis in range(3):
        if point[axis] == 0.0:
            squares[axis] = 1.0e6
    # Newton's method on the Lagrange multiplier, in a form that is nearly linear and rises to its root.
    gaps = squares - wp.vec3(wp.min(squares))
    shift = float(wp.max(wp.max(wp.abs(weights) - gaps), 1.0e-9))
    excess = float(1.0)
    count = int(0)
    unit = wp.vec3()
    while excess > 1.0e-5 and count < 12:
        inverse = wp.cw_div(wp.vec3(1.0), gaps + wp.vec3(shift))
        unit = wp.cw_mul(weights, inverse)
        excess = wp.length(unit) - 1.0
        shift += excess * wp.length_sq(unit) / wp.max(wp.dot(wp.cw_mul(unit, unit), inverse), TINY)
        count += 1
    return wp.cw_mul(radii, wp.normalize(unit))


@wp.func
def _fan_crest(entry: wp.vec3, chord: wp.vec3, radii: wp.vec3) -> wp.vec3:
    """The crest in the mean direction from the points of the chord to the surface."""
    total = wp.vec3()
    for blade in range(_BLADES):
        nearest = _nearest_on_surface(entry + chord * ((float(blade) + 0.5) / float(_BLADES)), radii)
        total += wp.normalize(wp.cw_div(nearest, wp.cw_mul(radii, radii)))
    return _nearest_on_surface(entry + chord * 0.5 + wp.normalize(total), radii)


@wp.func
def _crest(entry: wp.vec3, chord: wp.vec3, radii: wp.vec3, method: int) -> tuple[wp.vec3, float]:
    """The crest above a chord of the ellipsoid, and the fan's share in it."""
    axis = int(wp.argmax(wp.abs(chord)))
    cosine, along = wp.abs(chord[axis]) / wp.length(chord), -entry[axis] / chord[axis]
    fan = wp.clamp((_ALL_AXIAL - cosine) / (_ALL_AXIAL - _ALL_FAN), 0.0, 1.0)
    if method != _HYBRID and method != _AXIAL:
        return _nearest_on_surface(entry + chord * 0.5, radii), fan
    crossing = entry + chord * along
    crossing[axis] = 0.0
    axial = _nearest_on_surface(crossing, radii)
    if method == _AXIAL:
        return axial, fan
    trust = wp.clamp(wp.min(along, 1.0 - along) / 0.3, 0.0, 1.0)
    fan = 1.0 - wp.clamp(trust * (cosine - _ALL_FAN) / (_ALL_AXIAL - _ALL_FAN), 0.0, 1.0)
    if fan == 0.0:
        return axial, fan
    return _nearest_on_surface(wp.lerp(axial, _fan_crest(entry, chord, radii), fan), radii), fan


@wp.func
def _ellipse_arc(first: wp.vec3, second: wp.vec3, angle: float) -> float:
    """The length of ``first`` cos t + ``second`` sin t, from t = 0 to ``angle``, by Gauss's two-point rule."""
    length, step = float(0.0), angle / float(_ARC_PANELS)
    for panel in range(_ARC_PANELS):
        for node in range(2):
            t = step * (float(panel) + 0.2113249 + 0.5773503 * float(node))
            length += wp.length(second * wp.cos(t) - first * wp.sin(t))
    return 0.5 * step * length


@wp.func
def wrap_ellipsoid(a: wp.vec3, b: wp.vec3, radii: wp.vec3, side: wp.vec3, method: int) -> Bend:
    """Bend the piece from ``a`` to ``b`` over an ellipsoid, if it cuts it. ``method`` is a place in ``METHODS``."""
    # Divided by the radii, the surface is the unit sphere and the ellipse a circle, with the same tangent points.
    start, end = wp.cw_div(a, radii), wp.cw_div(b, radii)
    if wp.min(wp.length_sq(start), wp.length_sq(end)) < 0.9999:
        return unbent(INSIDE)
    span_squared = wp.max(wp.length_sq(end - start), TINY)
    middle = -wp.dot(start, end - start) / span_squared
    depth = 1.0 - wp.length_sq(wp.lerp(start, end, middle))
    half = wp.sqrt(wp.max(depth, 0.0) / span_squared)
    if depth < 1.0e-6 or middle - half <= 0.0 or middle + half >= 1.0:
        return unbent(MISSES)

    scale = 3.0 / (radii[0] + radii[1] + radii[2])
    crest, fan = _crest(wp.lerp(a, b, middle - half) * scale, (b - a) * (2.0 * half * scale), radii * scale, method)
    guide = crest
    if wp.dot(crest, side) < 0.0:
        guide = crest - side * (2.0 * wp.dot(crest, side))
        crest = _nearest_on_surface(guide - side * (fan * wp.dot(guide, side)), radii * scale)
    across = wp.normalize(end - start)
    up = wp.cw_div(crest, radii * scale) - start
    up = wp.normalize(up - across * wp.dot(up, across))
    center = start - across * wp.dot(start, across) - up * wp.dot(start, up)
    radius = wp.sqrt(wp.max(1.0 - wp.length_sq(center), TINY))
    turn = wp.where(wp.dot(wp.cw_div(guide, radii * scale) - start, up) >= 0.0, -1.0, 1.0)
    if method == _AXIAL and wp.length_sq(side) == 0.0:
        # This method's crest can lie beyond the chord's ends, where it sets the plane but not the way round.
        turn = wp.where(wp.dot(start, up) >= 0.0, -1.0, 1.0)
    meet = tangent_point(wp.vec2(wp.dot(start, across), wp.dot(start, up)), radius, turn)
    leave = tangent_point(wp.vec2(wp.dot(end, across), wp.dot(end, up)), radius, -turn)

    center, across, up = wp.cw_mul(center, radii), wp.cw_mul(across, radii), wp.cw_mul(up, radii)
    first, second = across * meet[0] + up * meet[1], (up * meet[0] - across * meet[1]) * turn
    arc = _ellipse_arc(first, second, sweep(meet, leave, turn))
    return Bend(CUTS, center + first, center + across * leave[0] + up * leave[1], arc)
