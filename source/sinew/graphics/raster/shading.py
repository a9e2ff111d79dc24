"""Kernels that colour what the samples see. Light adds up in the square of sRGB, which is close to linear."""

import warp as wp

from sinew.graphics.raster.kernels import Canvas, Finish, View, direction, sample_offset
from sinew.graphics.raster.shadows import ShadowMap, light_on_ground, light_on_surface

wp.set_module_options({"enable_backward": False})

SPAN = 64


@wp.struct
class Lighting:
    """A ``Look``. The ground is brightest at ``focus`` and fades into the background over ``reach`` metres."""

    ground: bool
    light: wp.vec3
    up: wp.vec3
    key: float
    ambient: float
    background: wp.vec3
    floor: wp.vec3
    focus: wp.vec3
    reach: float


@wp.struct
class Surface:
    """A ``Shape`` on the device, with its vertices placed at ``points`` and its faces numbered from ``first``."""

    first: int
    gloss: float
    is_ground: bool
    fine: bool
    faces: wp.array[wp.vec3i]
    points: wp.array2d[wp.vec3]
    finishes: wp.array2d[Finish]
    uvs: wp.array[wp.vec2]
    texture: wp.array2d[wp.vec3ub]


@wp.func
def _ray(view: View, x: float, y: float) -> wp.vec3:
    """The direction through a place in the picture, scaled to one metre of depth."""
    scale = 1.0 / view.focal
    return view.axes[0] * ((x - view.center[0]) * scale) + view.axes[1] * ((y - view.center[1]) * scale) + view.axes[2]


@wp.func
def _clearness(lighting: Lighting, point: wp.vec3) -> float:
    """1 at the focus, falling to 0 in the distance."""
    x, y = point[0] - lighting.focus[0], point[1] - lighting.focus[1]
    reach = lighting.reach * lighting.reach
    return reach / (reach + x * x + y * y)


@wp.func
def _texel(texture: wp.array2d[wp.vec3ub], uv: wp.vec2) -> wp.vec3:
    rows, columns = texture.shape[0], texture.shape[1]
    x = wp.min(wp.max(uv[0] * float(columns) - 0.5, 0.0), float(columns - 1))
    y = wp.min(wp.max((1.0 - uv[1]) * float(rows) - 0.5, 0.0), float(rows - 1))
    left, top = wp.clamp(int(x), 0, columns - 1), wp.clamp(int(y), 0, rows - 1)
    right, bottom = wp.min(left + 1, columns - 1), wp.min(top + 1, rows - 1)
    upper = wp.lerp(wp.vec3(texture[top, left]), wp.vec3(texture[top, right]), x - float(left))
    lower = wp.lerp(wp.vec3(texture[bottom, left]), wp.vec3(texture[bottom, right]), x - float(left))
    return wp.lerp(upper, lower, y - float(top)) * (1.0 / 255.0)


@wp.func
def _lit(
    lighting: Lighting, color: wp.vec3, gloss: float, normal: wp.vec3, to_eye: wp.vec3, unshadowed: float
) -> tuple[wp.vec3, wp.vec3]:
    """The diffuse and the mirrored light from a warm key, a cool sky, a fill from the camera and a rim."""
    facing, towards_light = wp.max(wp.dot(normal, to_eye), 0.0), wp.dot(normal, lighting.light)
    key = lighting.key * unshadowed * wp.clamp(0.87 * towards_light + 0.13, 0.0, 1.0)
    around = lighting.ambient * (0.4 + 0.25 * wp.dot(normal, lighting.up) + 0.6 * facing * facing)
    light = wp.vec3(1.0, 0.96, 0.9) * key + wp.vec3(0.93, 0.97, 1.05) * around
    # Schlick's rational stand-in for a power of the half angle's cosine.
    half, sharpness = wp.max(wp.dot(normal, direction(lighting.light + to_eye)), 0.0), 8.0 + 50.0 * gloss
    lobe = half / (sharpness - sharpness * half + half)
    edge = (1.0 - facing) * (1.0 - facing)
    shine = gloss * (0.55 * key * lobe * lobe + 0.35 * lighting.ambient * edge * edge)
    return wp.cw_mul(wp.cw_mul(color, color), light), wp.vec3(shine)


@wp.kernel
def light_vertices(view: View, lighting: Lighting, shadow: ShadowMap, surface: Surface) -> None:
    """Replace each colour of a fine surface by its diffuse light, and each normal by its mirrored light."""
    instance, vertex = wp.tid()
    point, finish = surface.points[instance, vertex], surface.finishes[instance, vertex]
    unshadowed = light_on_surface(shadow, point, finish.normal)
    diffuse, shine = _lit(lighting, finish.color, surface.gloss, finish.normal, direction(view.eye - point), unshadowed)
    surface.finishes[instance, vertex] = Finish(shine, diffuse)


@wp.func
def _ruling(position: float, footprint: float) -> float:
    """How much of a pixel, ``footprint`` metres across, the nearest metre line covers."""
    gap, half_width = wp.abs(position - wp.floor(position + 0.5)), 0.006
    covered = wp.clamp(half_width + 0.5 * footprint - gap, 0.0, wp.min(2.0 * half_width, footprint))
    return covered / footprint


@wp.func
def _chequer(position: float, footprint: float) -> float:
    """A square wave of 1 m steps between -1 and 1, blurred by ``footprint``."""
    wave = 0.5 - wp.abs(position - 2.0 * wp.floor(0.5 * position + 0.25) - 0.5)
    return wp.clamp(2.0 * wave / footprint, -1.0, 1.0)


@wp.func
def _ground_facet(
    view: View, lighting: Lighting, shadow: ShadowMap, color: wp.vec3, point: wp.vec3, normal: wp.vec3, ray: wp.vec3
) -> wp.vec3:
    """A facet of terrain. A level one has the floor's colour; tilts are lit more starkly than life, so bumps show."""
    slide = ray * (1.0 / wp.min(wp.dot(ray, normal), -1.0e-4))
    right = view.axes[0] - slide * wp.dot(view.axes[0], normal)
    down = view.axes[1] - slide * wp.dot(view.axes[1], normal)
    footprint = (wp.abs(right) + wp.abs(down)) * (wp.dot(point - view.eye, view.axes[2]) / view.focal)
    light = 0.6 + 0.15 * wp.dot(normal, lighting.light)
    if normal[2] > 0.1:
        lines = wp.max(_ruling(point[0], footprint[0]), _ruling(point[1], footprint[1]))
        tiles = _chequer(point[0], footprint[0]) * _chequer(point[1], footprint[1])
        tilt = wp.dot(normal, lighting.light) - lighting.light[2]
        light = (1.0 + 0.03 * tiles + 0.3 * lines) * (1.0 + 0.3 * tilt / (0.1 + wp.abs(tilt)))
    light *= 0.55 + 0.45 * light_on_surface(shadow, point, normal)
    clearness = wp.max(1.04 * _clearness(lighting, point) - 0.04, 0.0)
    return wp.lerp(lighting.background, wp.min(color * light, wp.vec3(1.0)), clearness)


@wp.func
def _shade(view: View, lighting: Lighting, shadow: ShadowMap, surface: Surface, number: int, ray: wp.vec3) -> wp.vec3:
    instance = number // surface.faces.shape[0]
    face = surface.faces[number - instance * surface.faces.shape[0]]
    corner = surface.points[instance, face[0]]
    side_b, side_c = surface.points[instance, face[1]] - corner, surface.points[instance, face[2]] - corner
    across, from_corner = wp.cross(ray, side_c), view.eye - corner
    volume = wp.dot(side_b, across)
    scale = wp.where(volume == 0.0, 0.0, 1.0 / volume)
    b = wp.clamp(wp.dot(from_corner, across) * scale, 0.0, 1.0)
    c = wp.clamp(wp.dot(ray, wp.cross(from_corner, side_b)) * scale, 0.0, 1.0 - b)
    a, point = 1.0 - b - c, corner + side_b * b + side_c * c
    if surface.is_ground:
        facet, paint = direction(wp.cross(side_b, side_c)), surface.finishes[instance, face[0]].color
        return _ground_facet(view, lighting, shadow, paint, point, facet, ray)

    p, q, r = (
        surface.finishes[instance, face[0]],
        surface.finishes[instance, face[1]],
        surface.finishes[instance, face[2]],
    )
    diffuse, shine = p.color * a + q.color * b + r.color * c, p.normal * a + q.normal * b + r.normal * c
    if not surface.fine:
        normal = direction(shine) * wp.sign(volume)
        unshadowed = light_on_surface(shadow, point, normal)
        diffuse, shine = _lit(lighting, diffuse, surface.gloss, normal, -direction(ray), unshadowed)
    if surface.texture.shape[0] > 0:
        uv = surface.uvs[face[0]] * a + surface.uvs[face[1]] * b + surface.uvs[face[2]] * c
        texel = _texel(surface.texture, uv)
        diffuse = wp.cw_mul(diffuse, wp.cw_mul(texel, texel))
    linear = wp.min(diffuse + shine, wp.vec3(1.0))
    lit = wp.vec3(wp.sqrt(linear[0]), wp.sqrt(linear[1]), wp.sqrt(linear[2]))
    if lighting.ground:
        return wp.lerp(lighting.background, lit, wp.min(2.0 * _clearness(lighting, point), 1.0))
    return lit


@wp.kernel
def shade_surface(view: View, canvas: Canvas, lighting: Lighting, shadow: ShadowMap, surface: Surface) -> None:
    """Add a surface's samples to each touched pixel, shading afresh only where the depth jumps."""
    pixel = canvas.pixels[wp.tid()]
    if canvas.touched[pixel] < surface.first:
        return
    row = pixel // canvas.width
    column = pixel - row * canvas.width
    total, color, shaded = wp.vec4(), wp.vec3(), float(0.0)
    for sample in range(canvas.samples):
        key = canvas.keys[pixel * canvas.samples + sample]
        number = wp.int32(key & wp.int64(0x7FFFFFFF)) - surface.first
        if number >= 0 and number < surface.faces.shape[0] * surface.points.shape[0]:
            offset = sample_offset(sample, canvas.samples)
            x, y = float(column) + offset[0], float(row) + offset[1]
            nearness = wp.cast(wp.int32(key >> wp.int64(32)), wp.float32)
            if not (lighting.ground and view.eye[2] > 0.0 and view.eye[2] * nearness + _ray(view, x, y)[2] < 0.0):
                if wp.abs(nearness - shaded) * view.focal > 3.0 * nearness:
                    color = _shade(view, lighting, shadow, surface, number, _ray(view, x, y))
                    shaded = nearness
                total += wp.vec4(color[0], color[1], color[2], 1.0)
    canvas.sums[pixel] = canvas.sums[pixel] + total * (1.0 / float(canvas.samples))


@wp.func
def _backdrop(view: View, lighting: Lighting, shadow: ShadowMap, row: int, column: int) -> wp.vec4:
    """A pixel's colour with no shape in it, then a tag. Between two pixels of equal tag the colour is smooth."""
    ray = _ray(view, float(column) + 0.5, float(row) + 0.5)
    if not (lighting.ground and ray[2] < -1.0e-4 and view.eye[2] > 0.0):
        return wp.vec4(lighting.background[0], lighting.background[1], lighting.background[2], 0.5)
    steepness = 1.0 / ray[2]
    depth = -view.eye[2] * steepness
    point, slide = view.eye + ray * depth, ray * steepness
    right, down = view.axes[0] - slide * view.axes[0, 2], view.axes[1] - slide * view.axes[1, 2]
    footprint = (wp.abs(right) + wp.abs(down)) * (depth / view.focal)
    lines = wp.max(_ruling(point[0], footprint[0]), _ruling(point[1], footprint[1]))
    tiles = _chequer(point[0], footprint[0]) * _chequer(point[1], footprint[1])
    light, clearness = light_on_ground(shadow, point), _clearness(lighting, point)
    floor = lighting.floor * ((1.0 + 0.045 * tiles + 0.3 * lines) * light)
    color = wp.lerp(lighting.background, wp.min(floor, wp.vec3(1.0)), clearness)
    tag = wp.where(lines == 0.0 and light > 0.998, wp.floor(point[0]) + 64.0 * wp.floor(point[1]), wp.nan)
    return wp.vec4(color[0], color[1], color[2], wp.where(clearness < 0.04, 0.5, tag))


@wp.func
def _packed(color: wp.vec4) -> int:
    """Red, green and blue as the low three bytes."""
    scaled = color * 255.0 + wp.vec4(0.5)
    return int(scaled[0]) | (int(scaled[1]) << 8) | (int(scaled[2]) << 16)


@wp.kernel
def paint_backdrop(view: View, lighting: Lighting, shadow: ShadowMap, picture: wp.array2d[int]) -> None:
    """Paint ``SPAN`` pixels of a row. Most runs of eight lie on one unshaded tile, and are only interpolated."""
    row, span = wp.tid()
    left = _backdrop(view, lighting, shadow, row, span * SPAN)
    for first in range(span * SPAN, (span + 1) * SPAN, 8):
        right = _backdrop(view, lighting, shadow, row, first + 8)
        if left[3] == right[3]:
            for step in range(8):
                picture[row, first + step] = _packed(wp.lerp(left, right, float(step) / 8.0))
        else:
            picture[row, first] = _packed(left)
            for column in range(first + 1, first + 8):
                picture[row, column] = _packed(_backdrop(view, lighting, shadow, row, column))
        left = right


@wp.kernel
def lay_over(canvas: Canvas, picture: wp.array2d[int]) -> None:
    """Lay a touched pixel's shaded samples over the backdrop."""
    pixel = canvas.pixels[wp.tid()]
    row, column = pixel // canvas.width, pixel % canvas.width
    total, under = canvas.sums[pixel], picture[row, column]
    backdrop = wp.vec4(float(under & 255), float((under >> 8) & 255), float((under >> 16) & 255), 0.0)
    picture[row, column] = _packed(backdrop * ((1.0 - total[3]) / 255.0) + total)
