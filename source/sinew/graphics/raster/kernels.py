"""Kernels that place vertices and find which triangle each sample of a picture sees.

A sample holds one 64-bit key: the bits of the triangle's nearness (1 / depth) above, and its number below. The
greatest key wins, so threads may run in any order and give the same picture.
"""

import warp as wp

wp.set_module_options({"enable_backward": False})


@wp.struct
class View:
    """A camera. The rows of ``axes`` are right, down and forward; ``focal`` and ``center`` are in pixels."""

    eye: wp.vec3
    axes: wp.mat33
    focal: float
    center: wp.vec2
    near: float


@wp.struct
class Canvas:
    """The samples of a picture. ``pixels`` lists the ``count`` pixels that any triangle has fallen on.

    ``shape`` is the first triangle's number in the shape being drawn, and ``touched`` holds each pixel's latest.
    """

    width: int
    height: int
    samples: int
    shape: int
    keys: wp.array[wp.int64]
    touched: wp.array[int]
    pixels: wp.array[int]
    count: wp.array[int]
    sums: wp.array[wp.vec4]


@wp.struct
class Finish:
    """What is interpolated between vertices."""

    normal: wp.vec3
    color: wp.vec3


@wp.func
def direction(vector: wp.vec3) -> wp.vec3:
    """As ``wp.normalize``, with one division in place of three."""
    return vector * (1.0 / wp.sqrt(wp.length_sq(vector) + 1.0e-36))


@wp.kernel
def add_face_normals(vertices: wp.array[wp.vec3], faces: wp.array[wp.vec3i], normals: wp.array[wp.vec3]) -> None:
    face = faces[wp.tid()]
    area = wp.cross(vertices[face[1]] - vertices[face[0]], vertices[face[2]] - vertices[face[0]])
    for corner in range(3):
        wp.atomic_add(normals, face[corner], area)


@wp.func
def to_screen(view: View, seen: wp.vec3) -> wp.vec3:
    """Pixel x, pixel y and nearness of a point given in the camera's axes."""
    nearness = 1.0 / seen[2]
    scale = view.focal * nearness
    return wp.vec3(view.center[0] + scale * seen[0], view.center[1] + scale * seen[1], nearness)


@wp.kernel
def place_vertices(
    view: View,
    vertices: wp.array[wp.vec3],
    normals: wp.array[wp.vec3],
    colors: wp.array[wp.vec3],
    parts: wp.array[int],
    placements: wp.array2d[wp.mat44],
    tints: wp.array2d[wp.vec3],
    points: wp.array2d[wp.vec3],
    finishes: wp.array2d[Finish],
    screen: wp.array2d[wp.vec3],
) -> None:
    instance, vertex = wp.tid()
    part = parts[vertex]
    placement = placements[instance, part]
    point, normal = wp.transform_point(placement, vertices[vertex]), wp.transform_vector(placement, normals[vertex])
    color = wp.cw_mul(colors[wp.min(vertex, colors.shape[0] - 1)], tints[instance, part])
    points[instance, vertex] = point
    finishes[instance, vertex] = Finish(direction(normal), color)
    seen = view.axes * (point - view.eye)
    if seen[2] >= view.near:
        screen[instance, vertex] = to_screen(view, seen)
    else:
        screen[instance, vertex] = wp.vec3(0.0, 0.0, -1.0)


@wp.func
def sample_offset(sample: int, samples: int) -> wp.vec2:
    """Where in its pixel a sample lies: at the centre, or on a rotated grid of four."""
    if samples == 1:
        return wp.vec2(0.5, 0.5)
    return wp.vec2(0.125 + 0.25 * float((0x8D >> (2 * sample)) & 3), 0.125 + 0.25 * float(sample))


@wp.func
def signed_area(a: wp.vec3, b: wp.vec3, c: wp.vec3) -> float:
    """Twice the area on the screen; negative for a face seen from outside, since y runs down."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


@wp.func
def edge_slopes(a: wp.vec3, b: wp.vec3, c: wp.vec3) -> wp.vec3:
    """How x changes with y along ac, ab and bc."""
    return wp.cw_div(wp.vec3(c[0] - a[0], b[0] - a[0], c[0] - b[0]), wp.vec3(c[1] - a[1], b[1] - a[1], c[1] - b[1]))


@wp.func
def row_span(a: wp.vec3, b: wp.vec3, edges: wp.vec3, y: float) -> wp.vec2:
    """The least and greatest x at height ``y`` of a triangle whose corners are sorted by y.

    Neighbours work out a shared edge from the same two corners in the same order, so no sample falls between them.
    """
    long = a[0] + (y - a[1]) * edges[0]
    short = wp.where(y < b[1], a[0] + (y - a[1]) * edges[1], b[0] + (y - b[1]) * edges[2])
    return wp.vec2(wp.where(long < short, long, short), wp.where(long < short, short, long))


@wp.func
def first_at_or_after(position: float, limit: int) -> int:
    # Comparisons are faster than wp.clamp, and also send NaN to 0.
    positive = wp.where(position > 0.0, position, 0.0)
    return int(wp.ceil(wp.where(positive < float(limit), positive, float(limit))))


@wp.func
def sorted_by_y(a: wp.vec3, b: wp.vec3, c: wp.vec3) -> tuple[wp.vec3, wp.vec3, wp.vec3]:
    low, high = wp.where(a[1] < b[1], a, b), wp.where(a[1] < b[1], b, a)
    top, rest = wp.where(c[1] < low[1], c, low), wp.where(c[1] < low[1], low, c)
    return top, wp.where(rest[1] < high[1], rest, high), wp.where(rest[1] < high[1], high, rest)


@wp.func
def depth_slopes(a: wp.vec3, b: wp.vec3, c: wp.vec3) -> wp.vec2:
    """How the third component changes with x and with y."""
    normal = wp.cross(b - a, c - a)
    return wp.vec2(normal[0], normal[1]) * (-1.0 / normal[2])


@wp.func
def fill(canvas: Canvas, p: wp.vec3, q: wp.vec3, r: wp.vec3, number: int, two_sided: bool) -> None:
    area = signed_area(p, q, r)
    if not (area < 0.0 or (two_sided and area > 0.0)):
        return
    a, b, c = sorted_by_y(p, q, r)
    # Every sample of a pixel has a height of its own, so the picture is scanned in lines of samples.
    lines = float(canvas.samples)
    first = first_at_or_after(a[1] * lines - 0.5, canvas.height * canvas.samples)
    last = first_at_or_after(c[1] * lines - 0.5, canvas.height * canvas.samples)
    if first >= last:
        return
    slopes, edges = depth_slopes(a, b, c), edge_slopes(a, b, c)
    least, most = wp.min(a[2], wp.min(b[2], c[2])), wp.max(a[2], wp.max(b[2], c[2]))
    for line in range(first, last):
        row, sample = line >> (canvas.samples >> 1), line & (canvas.samples - 1)
        offset = sample_offset(sample, canvas.samples)
        y = float(row) + offset[1]
        span = row_span(a, b, edges, y)
        start = first_at_or_after(span[0] - offset[0], canvas.width)
        for column in range(start, first_at_or_after(span[1] - offset[0], canvas.width)):
            nearness = a[2] + slopes[0] * (float(column) + offset[0] - a[0]) + slopes[1] * (y - a[1])
            key = (wp.int64(wp.cast(wp.clamp(nearness, least, most), wp.int32)) << wp.int64(32)) | wp.int64(number)
            pixel = row * canvas.width + column
            wp.atomic_max(canvas.keys, pixel * canvas.samples + sample, key)
            if canvas.touched[pixel] < canvas.shape:  # noqa: SIM102 (the plain read spares most atomics)
                if wp.atomic_max(canvas.touched, pixel, canvas.shape) == 0:
                    canvas.pixels[wp.atomic_add(canvas.count, 0, 1)] = pixel


@wp.func
def on_near_plane(view: View, inside: wp.vec3, outside: wp.vec3) -> wp.vec3:
    return to_screen(view, wp.lerp(inside, outside, (inside[2] - view.near) / (inside[2] - outside[2])))


@wp.kernel
def fill_triangles(
    view: View,
    canvas: Canvas,
    faces: wp.array[wp.vec3i],
    points: wp.array2d[wp.vec3],
    screen: wp.array2d[wp.vec3],
    two_sided: bool,
) -> None:
    instance, index = wp.tid()
    face = faces[index]
    number = canvas.shape + instance * faces.shape[0] + index
    a, b, c = screen[instance, face[0]], screen[instance, face[1]], screen[instance, face[2]]
    behind = int(a[2] < 0.0) + int(b[2] < 0.0) + int(c[2] < 0.0)
    if behind == 0:
        fill(canvas, a, b, c, number, two_sided)
    elif behind < 3:
        # The near plane cuts this face. Start from the corner that is alone on its side.
        lone = wp.where((a[2] < 0.0) == (b[2] < 0.0), 2, wp.where((a[2] < 0.0) == (c[2] < 0.0), 1, 0))
        p = view.axes * (points[instance, face[lone]] - view.eye)
        q = view.axes * (points[instance, face[(lone + 1) % 3]] - view.eye)
        r = view.axes * (points[instance, face[(lone + 2) % 3]] - view.eye)
        if behind == 2:
            fill(canvas, to_screen(view, p), on_near_plane(view, p, q), on_near_plane(view, p, r), number, two_sided)
        else:
            cut = on_near_plane(view, q, p)
            fill(canvas, cut, to_screen(view, q), to_screen(view, r), number, two_sided)
            fill(canvas, cut, to_screen(view, r), on_near_plane(view, r, p), number, two_sided)


@wp.kernel
def wipe(canvas: Canvas) -> None:
    """Clear the pixels that the last picture touched, which are usually few."""
    pixel = canvas.pixels[wp.tid()]
    canvas.touched[pixel] = 0
    canvas.sums[pixel] = wp.vec4()
    for sample in range(canvas.samples):
        canvas.keys[pixel * canvas.samples + sample] = wp.int64(0)
