"""The ground's height, for kernels."""

import warp as wp

wp.set_module_options({"enable_backward": False})


@wp.struct
class Ground:
    """A grid of ``columns`` cells along x, of two triangles each, centred on y = 0. With none it is flat, at ``level``.

    ``row_starts`` holds each row's first triangle, and ``planes`` each triangle's z at its cell's corner and its rises
    over the cell. ``lanes`` of one length and width lie side by side on it. Or each instance has a part of it as its
    own: its ``shifts`` are what to add to its x and y, and then the least and the greatest y of that part.
    """

    level: float
    lanes: int
    lane_size: wp.vec2
    columns: int
    cell: wp.vec2
    row_starts: wp.array[int]
    planes: wp.array[wp.vec3]
    shifts: wp.array[wp.vec4]


@wp.func
def ground_height(ground: Ground, place: wp.vec3) -> float:
    """The ground's z under or over a ``place``. Past its edge, the edge's."""
    if ground.columns == 0:
        return ground.level
    rows = ground.row_starts.shape[0]
    u = wp.clamp(wp.where(wp.isnan(place[0]), 0.0, place[0]) / ground.cell[0], 0.0, float(ground.columns))
    v = wp.clamp(wp.where(wp.isnan(place[1]), 0.0, place[1]) / ground.cell[1] + 0.5 * float(rows), 0.0, float(rows))
    column, row = wp.min(int(u), ground.columns - 1), wp.min(int(v), rows - 1)
    along, across = u - float(column), v - float(row)
    plane = ground.planes[ground.row_starts[row] + 2 * column + wp.where(across > along, 1, 0)]
    return wp.dot(plane, wp.vec3(1.0, along, across))


@wp.func
def ground_under(ground: Ground, instance: int, place: wp.vec3) -> float:
    """:func:`ground_height`, on an instance's own part if it has one."""
    if ground.shifts.shape[0] == 0:
        return ground_height(ground, place)
    shift = ground.shifts[instance]
    return ground_height(ground, wp.vec3(place[0] + shift[0], wp.clamp(place[1] + shift[1], shift[2], shift[3]), 0.0))


@wp.kernel
def find_heights(ground: Ground, places: wp.array[wp.vec2], heights: wp.array[float]) -> None:
    index = wp.tid()
    heights[index] = ground_height(ground, wp.vec3(places[index][0], places[index][1], 0.0))


def level_ground(height: float) -> Ground:
    """Flat ground at ``height`` metres."""
    ground = Ground()
    ground.level = height
    return ground
