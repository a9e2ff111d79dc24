"""The kernels that cast a retina's rays. A hit is a vec4: the normal in the shape's frame, then the distance."""

import warp as wp

from sinew.vision.scene import KINDS, SceneArrays

wp.set_module_options({"enable_backward": False})

SPHERE, BOX, CYLINDER, CAPSULE, BOARD, MESH = (wp.constant(index) for index in range(len(KINDS)))
SKY, GROUND = wp.constant(-1), wp.constant(-2)
FAR = wp.constant(1.0e6)


@wp.func
def _nearer(best: wp.vec4, normal: wp.vec3, distance: float) -> wp.vec4:
    if distance > 0.0 and distance < best[3]:
        return wp.vec4(normal[0], normal[1], normal[2], distance)
    return best


@wp.func
def _sphere(best: wp.vec4, origin: wp.vec3, ray: wp.vec3, radius: float) -> wp.vec4:
    # From the point of closest approach: the quadratic's discriminant loses a far, small sphere to rounding.
    along = -wp.dot(origin, ray)
    slack = radius * radius - wp.length_sq(origin + along * ray)
    if slack <= 0.0:
        return best
    distance = along - wp.sqrt(slack)
    return _nearer(best, (origin + distance * ray) / radius, distance)


@wp.func
def _box(best: wp.vec4, origin: wp.vec3, ray: wp.vec3, half: wp.vec3) -> wp.vec4:
    enter, leave, normal = float(-FAR), float(FAR), wp.vec3()
    for axis in range(3):
        side = wp.sign(ray[axis])
        slope = side * wp.max(wp.abs(ray[axis]), 1.0e-12)
        near = (-side * half[axis] - origin[axis]) / slope
        leave = wp.min(leave, (side * half[axis] - origin[axis]) / slope)
        if near > enter:
            enter = near
            normal = wp.vec3()
            normal[axis] = -side
    if enter > leave:
        return best
    return _nearer(best, normal, enter)


@wp.func
def _tube(best: wp.vec4, origin: wp.vec3, ray: wp.vec3, radius: float, half: float) -> wp.vec4:
    start, step = wp.vec3(origin[0], origin[1], 0.0), wp.vec3(ray[0], ray[1], 0.0)
    pace = wp.max(wp.length_sq(step), 1.0e-12)
    along = -wp.dot(start, step) / pace
    slack = radius * radius - wp.length_sq(start + along * step)
    if slack <= 0.0:
        return best
    distance = along - wp.sqrt(slack / pace)
    if wp.abs(origin[2] + distance * ray[2]) > half:
        return best
    return _nearer(best, (start + distance * step) / radius, distance)


@wp.func
def _lid(best: wp.vec4, origin: wp.vec3, ray: wp.vec3, radius: float, half: float) -> wp.vec4:
    side = -wp.sign(ray[2])
    distance = (side * origin[2] - half) / wp.max(wp.abs(ray[2]), 1.0e-12)
    point = origin + distance * ray
    if point[0] * point[0] + point[1] * point[1] > radius * radius:
        return best
    return _nearer(best, wp.vec3(0.0, 0.0, side), distance)


@wp.func
def _texel(scene: SceneArrays, env: int, frame: wp.vec3i, row: int, column: int) -> wp.vec3:
    return scene.texels[env, frame[0] + wp.clamp(row, 0, frame[1] - 1) * frame[2] + wp.clamp(column, 0, frame[2] - 1)]


@wp.func
def _picture(scene: SceneArrays, env: int, shape: int, point: wp.vec3) -> wp.vec3:
    frame, half = scene.frames[shape], scene.sizes[env, shape]
    down = (0.5 - 0.5 * point[2] / half[2]) * float(frame[1]) - 0.5
    across = (0.5 - 0.5 * point[1] / half[1]) * float(frame[2]) - 0.5
    row, column = int(wp.floor(down)), int(wp.floor(across))
    right = across - float(column)
    upper = wp.lerp(_texel(scene, env, frame, row, column), _texel(scene, env, frame, row, column + 1), right)
    lower = wp.lerp(_texel(scene, env, frame, row + 1, column), _texel(scene, env, frame, row + 1, column + 1), right)
    return wp.lerp(upper, lower, down - float(row))


@wp.func
def _intersect(scene: SceneArrays, env: int, shape: int, best: wp.vec4, origin: wp.vec3, ray: wp.vec3) -> wp.vec4:
    kind, size = scene.kinds[shape], scene.sizes[env, shape]
    if kind == SPHERE:
        return _sphere(best, origin, ray, size[0])
    if kind == BOX or kind == BOARD:  # noqa: SIM109
        return _box(best, origin, ray, size)
    if kind == MESH:
        found = wp.mesh_query_ray(scene.meshes[shape], wp.cw_div(origin, size), wp.cw_div(ray, size), best[3])
        if not found.result:
            return best
        normal = wp.normalize(wp.cw_div(found.normal, size))
        return _nearer(best, -wp.sign(wp.dot(normal, ray)) * normal, found.t)
    side = _tube(best, origin, ray, size[0], size[2])
    if kind == CYLINDER:
        return _lid(side, origin, ray, size[0], size[2])
    end = wp.vec3(0.0, 0.0, size[2])
    return _sphere(_sphere(side, origin - end, ray, size[0]), origin + end, ray, size[0])


@wp.func
def _lit(scene: SceneArrays, env: int, color: wp.vec3, normal: wp.vec3) -> wp.vec3:
    """Lambert's law over an even ambient light."""
    ambient = scene.ambient[env]
    return color * (ambient + (1.0 - ambient) * wp.max(wp.dot(normal, scene.light[env]), 0.0))


@wp.kernel
def bound(scene: SceneArrays, eyes: wp.array2d[wp.transform], cones: wp.array3d[wp.vec4]) -> None:
    """For each eye and shape, a cone in the eye's frame that holds the shape: its axis, and its cosine."""
    env, eye, shape = wp.tid()
    kind, size = scene.kinds[shape], scene.sizes[env, shape]
    radius = wp.length(size)
    if kind == SPHERE:
        radius = size[0]
    elif kind == CAPSULE:
        radius = size[0] + size[2]
    elif kind == MESH:
        radius = scene.mesh_radii[shape] * wp.max(size)
    centre = wp.transform_get_translation(scene.poses[env, shape])
    offset = wp.transform_point(wp.transform_inverse(eyes[env, eye]), centre)
    cosine = float(-2.0)
    if not scene.visible[env, shape]:
        cosine = 2.0
    elif wp.length(offset) > radius:
        cosine = wp.sqrt(1.0 - radius * radius / wp.length_sq(offset)) - 1.0e-5
    axis = wp.normalize(offset)
    cones[env, eye, shape] = wp.vec4(axis[0], axis[1], axis[2], cosine)


@wp.kernel
def cast(
    scene: SceneArrays,
    eyes: wp.array2d[wp.transform],
    directions: wp.array2d[wp.vec3],
    cones: wp.array3d[wp.vec4],
    covered: wp.array2d[wp.bool],
    due: wp.array[wp.bool],
    signal: wp.array3d[wp.vec3],
    hits: wp.array3d[int],
) -> None:
    """The colour that each photoreceptor sees, and the index of the shape that has it."""
    env, eye, receptor = wp.tid()
    if not due[env]:
        return
    if covered[env, eye]:
        signal[env, eye, receptor] = wp.vec3()
        hits[env, eye, receptor] = SKY
        return
    local, pupil = directions[eye, receptor], wp.transform_get_translation(eyes[env, eye])
    ray = wp.transform_vector(eyes[env, eye], local)
    best, hit = wp.vec4(0.0, 0.0, 1.0, FAR), int(SKY)
    height = pupil[2] - scene.ground_height[env]
    if height > 0.0 and height < -ray[2] * FAR:
        best = wp.vec4(0.0, 0.0, 1.0, -height / ray[2])
        hit = GROUND
    for shape in range(cones.shape[2]):
        cone = cones[env, eye, shape]
        if cone[0] * local[0] + cone[1] * local[1] + cone[2] * local[2] >= cone[3]:
            pose = scene.poses[env, shape]
            turn = wp.transform_get_rotation(pose)
            origin = wp.quat_rotate_inv(turn, pupil - wp.transform_get_translation(pose))
            found = _intersect(scene, env, shape, best, origin, wp.quat_rotate_inv(turn, ray))
            if found[3] < best[3]:
                best = found
                hit = shape
    point, normal = pupil + best[3] * ray, wp.vec3(best[0], best[1], best[2])
    color = scene.sky[env] * (1.0 - 0.25 * wp.abs(ray[2]))
    if hit == GROUND:
        chequer = (int(wp.floor(point[0])) + int(wp.floor(point[1]))) & 1
        color = _lit(scene, env, scene.ground_colors[env, chequer], normal)
    elif hit != SKY:
        placed = scene.poses[env, hit]
        if scene.kinds[hit] == BOARD and normal[0] < 0.0:
            color = _picture(scene, env, hit, wp.transform_point(wp.transform_inverse(placed), point))
        else:
            color = _lit(scene, env, scene.colors[env, hit], wp.transform_vector(placed, normal))
    signal[env, eye, receptor] = color
    hits[env, eye, receptor] = hit
