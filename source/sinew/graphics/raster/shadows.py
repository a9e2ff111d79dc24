"""The key light's shadows: a depth map for shapes, and a blurred map of how dark the ground is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import warp as wp

from sinew.graphics.raster.kernels import (
    depth_slopes,
    edge_slopes,
    first_at_or_after,
    row_span,
    signed_area,
    sorted_by_y,
)
from sinew.graphics.scene import Camera, Look, view_axes

wp.set_module_options({"enable_backward": False})

_MAX_TEXELS = 2048
_BLUR = (0.012, 0.045, 0.07)
"""Metres: for shadows of what is near the ground, of what is high above it, and for the dimness under a foot."""
_MARGIN = 0.2


@wp.struct
class ShadowMap:
    """``to_map`` takes a point to texel x, texel y and metres towards the light. ``ground`` is half as fine."""

    to_map: wp.mat44
    texel: float
    depths: wp.array2d[float]
    ground: wp.array2d[wp.vec3]


@wp.kernel
def _extend_bounds(points: wp.array2d[wp.vec3], axes: wp.mat33, ground: bool, bounds: wp.array[wp.vec3]) -> None:
    instance, chunk = wp.tid()
    low, high = wp.vec3(wp.inf), wp.vec3(-wp.inf)
    for vertex in range(chunk * 256, wp.min(chunk * 256 + 256, points.shape[1])):
        point = points[instance, vertex]
        if wp.length_sq(point) < 1.0e12:
            seen = axes * point
            below = wp.where(ground, axes * wp.vec3(point[0], point[1], wp.max(point[2] - 0.4, 0.0)), seen)
            low, high = wp.min(low, wp.min(seen, below)), wp.max(high, wp.max(seen, below))
    wp.atomic_min(bounds, 0, low)
    wp.atomic_max(bounds, 1, high)


@wp.kernel
def _cast(shadow: ShadowMap, faces: wp.array[wp.vec3i], points: wp.array2d[wp.vec3], two_sided: bool) -> None:
    instance, index = wp.tid()
    face = faces[index]
    p = wp.transform_point(shadow.to_map, points[instance, face[0]])
    q = wp.transform_point(shadow.to_map, points[instance, face[1]])
    r = wp.transform_point(shadow.to_map, points[instance, face[2]])
    area = signed_area(p, q, r)
    if not (area < 0.0 or (two_sided and area > 0.0)):
        return
    a, b, c = sorted_by_y(p, q, r)
    slopes, edges = depth_slopes(a, b, c), edge_slopes(a, b, c)
    most = wp.max(a[2], wp.max(b[2], c[2]))
    rows, columns = shadow.depths.shape[0], shadow.depths.shape[1]
    for row in range(first_at_or_after(a[1] - 0.5, rows), first_at_or_after(c[1] - 0.5, rows)):
        y = float(row) + 0.5
        span = row_span(a, b, edges, y)
        for column in range(first_at_or_after(span[0] - 0.5, columns), first_at_or_after(span[1] - 0.5, columns)):
            depth = a[2] + slopes[0] * (float(column) + 0.5 - a[0]) + slopes[1] * (y - a[1])
            wp.atomic_max(shadow.depths, row, column, wp.min(depth, most))


@wp.kernel
def _darken_ground(shadow: ShadowMap, height_of: wp.vec4) -> None:
    row, column = wp.tid()
    dark = wp.vec3()
    for corner in range(4):
        y, x = 2 * row + corner // 2, 2 * column + corner % 2
        depth = shadow.depths[y, x]
        if depth > -wp.inf:
            height = wp.dot(height_of, wp.vec4(float(x), float(y), depth, 1.0))
            high = wp.clamp(height / 1.3, 0.0, 1.0)
            dark += wp.where(height > -0.02, 0.25, 0.0) * wp.vec3(1.0 - high, 0.8 * high, 0.0)
    shadow.ground[row, column] = dark


@wp.kernel
def _dim_underfoot(shadow: ShadowMap, points: wp.array2d[wp.vec3], contact: wp.array2d[float]) -> None:
    instance, vertex = wp.tid()
    point = points[instance, vertex]
    if wp.abs(point[2]) < 0.3:
        at = 0.5 * wp.transform_point(shadow.to_map, wp.vec3(point[0], point[1], 0.0))
        reach = wp.min(0.01 / shadow.texel, 4.0)
        rows, columns = contact.shape[0], contact.shape[1]
        closeness = 1.0 - wp.max(point[2], 0.0) / 0.3
        for row in range(first_at_or_after(at[1] - reach - 1.0, rows), first_at_or_after(at[1] + reach, rows)):
            start = first_at_or_after(at[0] - reach - 1.0, columns)
            for column in range(start, first_at_or_after(at[0] + reach, columns)):
                wp.atomic_max(contact, row, column, closeness * closeness)


@wp.kernel
def _blur_and_transpose(source: wp.array3d[float], radii: wp.vec3i, target: wp.array3d[float]) -> None:
    """A running box filter along each row."""
    row, channel = wp.tid()
    radius, columns = radii[channel], source.shape[1]
    total, weight = float(0.0), 1.0 / float(2 * radius + 1)
    for column in range(-radius, columns):
        if column + radius < columns:
            total += source[row, column + radius, channel]
        if column >= 0:
            target[column, row, channel] = total * weight
        if column >= radius:
            total -= source[row, column - radius, channel]


@wp.func
def light_on_surface(shadow: ShadowMap, point: wp.vec3, normal: wp.vec3) -> float:
    """The share of the key light that reaches a point, from nine texels under a moving window."""
    at = wp.transform_point(shadow.to_map, point + normal * (2.0 * shadow.texel))
    rows, columns = shadow.depths.shape[0], shadow.depths.shape[1]
    if not (at[0] >= 1.0 and at[1] >= 1.0 and at[0] < float(columns - 1) and at[1] < float(rows - 1)):
        return 1.0
    column, row = int(at[0]), int(at[1])
    across = wp.vec3(float(column + 1) - at[0], 1.0, at[0] - float(column))
    down = wp.vec3(float(row + 1) - at[1], 1.0, at[1] - float(row))
    softness, blocked = 0.25 / shadow.texel, float(0.0)
    for y in range(3):
        for x in range(3):
            ahead = (shadow.depths[row + y - 1, column + x - 1] - at[2]) * softness - 0.25
            blocked += across[x] * down[y] * wp.clamp(ahead, 0.0, 1.0)
    return 1.0 - 0.25 * blocked


@wp.func
def light_on_ground(shadow: ShadowMap, point: wp.vec3) -> float:
    """How bright the ground is at a point, as a share of its colour."""
    at = 0.5 * wp.transform_point(shadow.to_map, point) - wp.vec3(0.5)
    rows, columns = shadow.ground.shape[0], shadow.ground.shape[1]
    if not (at[0] >= 0.0 and at[1] >= 0.0 and at[0] < float(columns - 1) and at[1] < float(rows - 1)):
        return 1.0
    column, row = int(at[0]), int(at[1])
    upper = wp.lerp(shadow.ground[row, column], shadow.ground[row, column + 1], at[0] - float(column))
    lower = wp.lerp(shadow.ground[row + 1, column], shadow.ground[row + 1, column + 1], at[0] - float(column))
    dark = wp.lerp(upper, lower, at[1] - float(row))
    return (1.0 - 0.55 * wp.min(dark[0] + dark[1], 1.0)) * (1.0 - 0.6 * dark[2])


def cast_shadows(casters: Sequence[tuple[Any, Any, bool]], camera: Camera, look: Look, height: int, device: str) -> Any:
    """The ``ShadowMap`` of ``casters``, each its faces (F,), its points (I, V) and whether it is two-sided."""
    shadow = ShadowMap()
    if not look.shadows or not casters:
        return shadow
    axes = view_axes(np.negative(look.light), look.up) * [[1], [1], [-1]]
    bounds = wp.array(np.array([[np.inf] * 3, [-np.inf] * 3]), dtype=wp.vec3, device=device)
    for _, points, _ in casters:
        chunks = (points.shape[0], -(-points.shape[1] // 256))
        wp.launch(
            _extend_bounds, chunks, [points, wp.mat33(*axes.ravel().tolist()), look.ground, bounds], device=device
        )
    margin, reach = _MARGIN * look.ground + 0.01 * camera.distance, 2.5 * camera.distance
    middle, (low, high) = (axes @ np.asarray(camera.target))[:2], bounds.numpy()[:, :2]
    low, high = np.maximum(low - margin, middle - reach), np.minimum(high + margin, middle + reach)
    if not (low < high).all():
        return shadow

    # Texels keep their size and place from frame to frame, or the edges of shadows would crawl.
    texel = max(1.5 * camera.distance / camera.focal_length(height), (high - low).max() / _MAX_TEXELS)
    texel = 2 ** (np.ceil(4 * np.log2(texel)) / 4)
    low = np.floor(low / (2 * texel)) * 2 * texel
    columns, rows = (int(side) for side in np.ceil((high - low) / (2 * texel)))
    to_map = np.eye(4)
    to_map[:3, :3], to_map[:2, 3] = axes / [[texel], [texel], [1]], -low / texel
    shadow.to_map, shadow.texel = wp.mat44(*to_map.ravel().tolist()), texel
    shadow.depths = wp.full((2 * rows, 2 * columns), -np.inf, dtype=float, device=device)
    for faces, points, two_sided in casters:
        wp.launch(_cast, (points.shape[0], len(faces)), [shadow, faces, points, two_sided], device=device)
    if look.ground:
        shadow.ground = wp.empty((rows, columns), dtype=wp.vec3, device=device)
        wp.launch(_darken_ground, (rows, columns), [shadow, wp.vec4(np.linalg.inv(to_map)[2])], device=device)
        plain, turned = shadow.ground.view(float), wp.empty((columns, rows, 3), dtype=float, device=device)
        for _, points, _ in casters:
            wp.launch(_dim_underfoot, points.shape, [shadow, points, plain[:, :, 2]], device=device)
        radii = wp.vec3i(*(round(blur / (2 * texel)) for blur in _BLUR))
        for source, target in [(plain, turned), (turned, plain)] * 2:
            wp.launch(_blur_and_transpose, (source.shape[0], 3), [source, radii, target], device=device)
    return shadow
