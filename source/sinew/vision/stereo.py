"""Chooses the blob of each eye that is the target, and finds its place from their disparity and size."""

import warp as wp

from sinew.vision.blobs import KEPT, Blobs

wp.set_module_options({"enable_backward": False, "max_unroll": 1})

LEAST_LOGIT = wp.constant(-1.5)
"""Below even odds: a speck in the periphery is worth a glance, which will show what it is."""
FAMILIAR = wp.constant(3.0)
"""Added to the logit of a blob that lies where the target is expected."""
UNKNOWN_NEARNESS = wp.constant(0.5)
"""The nearness guessed for a target of unknown size that one eye alone sees; 1/m."""


@wp.struct
class Sighting:
    """(N,), in the world. The target lies at ``origin + direction / nearness``.

    ``error`` holds the deviations of the direction (rad) and of the nearness (1/m).
    """

    seen: wp.array[wp.bool]
    origin: wp.array[wp.vec3]
    direction: wp.array[wp.vec3]
    nearness: wp.array[float]
    error: wp.array[wp.vec2]


@wp.func
def _by_size(radius: float, error: float, ball: float) -> wp.vec2:
    """Nearness and its deviation, from the angular radius of a ball of ``ball`` m; 0 m means unknown."""
    if ball <= 0.0:
        return wp.vec2(UNKNOWN_NEARNESS, 4.0)
    return wp.vec2(wp.sin(radius), error) / ball


@wp.func
def _surprise(miss: float, deviation: float) -> float:
    """The cost in logits of a miss. It has Student's heavy tails, for blobs that are partly hidden."""
    return wp.log(1.0 + miss * miss / (9.0 * deviation * deviation))


@wp.func
def _familiarity(eye: wp.transform, ray: wp.vec3, radius: float, expected: wp.vec3) -> float:
    miss = wp.length(wp.normalize(expected - wp.transform_get_translation(eye)) - ray) / (2.0 * radius + 0.02)
    return FAMILIAR * wp.exp(-miss * miss)


@wp.kernel
def locate(
    blobs: Blobs,
    scores: wp.array3d[float],
    eyes: wp.array2d[wp.transform],
    balls: wp.array[float],
    expected: wp.array[wp.vec3],
    expecting: wp.array[wp.bool],
    sighting: Sighting,
) -> None:
    """Take the best pair of blobs, or the best single one, if it is likely enough."""
    env = wp.tid()
    for eye in range(2):
        for slot in range(KEPT):
            if blobs.count[env, eye, slot] > 0 and expecting[env]:
                ray = wp.transform_vector(eyes[env, eye], blobs.direction[env, eye, slot])
                bonus = _familiarity(eyes[env, eye], ray, blobs.radius[env, eye, slot], expected[env])
                scores[env, eye, slot] = scores[env, eye, slot] + bonus

    # A blob with a partner in the other eye is not judged alone: that would hide a size that its disparity belies.
    best, paired = float(LEAST_LOGIT), int(0)
    left_eye, right_eye = wp.transform_get_translation(eyes[env, 0]), wp.transform_get_translation(eyes[env, 1])
    baseline = left_eye - right_eye
    for first in range(KEPT):
        for second in range(KEPT):
            if blobs.count[env, 0, first] == 0 or blobs.count[env, 1, second] == 0:
                continue
            left = wp.transform_vector(eyes[env, 0], blobs.direction[env, 0, first])
            right = wp.transform_vector(eyes[env, 1], blobs.direction[env, 1, second])
            error = wp.length(wp.vec2(blobs.error[env, 0, first], blobs.error[env, 1, second]))
            ahead = wp.normalize(left + right)
            across = baseline - ahead * wp.dot(baseline, ahead)
            width = wp.max(wp.length(across), 1.0e-4)
            nearness, doubt = wp.dot(right - left, across) / (width * width), error / width
            size = _by_size(0.5 * (blobs.radius[env, 0, first] + blobs.radius[env, 1, second]), 0.5 * error, balls[env])
            cost = _surprise(wp.dot(right - left, wp.cross(ahead, across)) / width, error)
            cost += _surprise(wp.min(nearness, 0.0), doubt)
            if cost + _surprise(blobs.radius[env, 0, first] - blobs.radius[env, 1, second], error) < 1.0:
                paired = paired | (1 << first) | (1 << (KEPT + second))
            cost += 3.0 * _surprise(nearness - size[0], wp.length(wp.vec2(doubt, size[1])) + 0.05 * size[0])
            # Two eyes that agree are worth more than the better one alone.
            score = 1.0 + wp.max(scores[env, 0, first], scores[env, 1, second]) - cost
            score += 0.5 * wp.clamp(wp.min(scores[env, 0, first], scores[env, 1, second]), -1.0, 4.0)
            if score > best:
                best = score
                share = doubt * doubt / (doubt * doubt + size[1] * size[1])
                nearness = wp.lerp(nearness, size[0], share)
                farther = 0.5 * nearness * wp.dot(baseline, ahead)
                way = 0.5 * (left * (1.0 - farther) + right * (1.0 + farther))
                sighting.origin[env] = 0.5 * (left_eye + right_eye)
                sighting.direction[env] = wp.normalize(way)
                sighting.nearness[env] = nearness / wp.length(way)
                sighting.error[env] = wp.vec2(0.5 * error, doubt * wp.sqrt(1.0 - share))

    for eye in range(2):
        for slot in range(KEPT):
            alone = (paired >> (eye * KEPT + slot)) & 1 == 0
            if alone and blobs.count[env, eye, slot] > 0 and scores[env, eye, slot] > best:
                best = scores[env, eye, slot]
                size = _by_size(blobs.radius[env, eye, slot], blobs.error[env, eye, slot], balls[env])
                sighting.origin[env] = wp.transform_get_translation(eyes[env, eye])
                sighting.direction[env] = wp.transform_vector(eyes[env, eye], blobs.direction[env, eye, slot])
                sighting.nearness[env] = size[0]
                sighting.error[env] = wp.vec2(blobs.error[env, eye, slot], size[1])
    sighting.seen[env] = best > LEAST_LOGIT
