"""Groups neighbouring photoreceptors that a network has marked into blobs, and measures each."""

import math

import torch
import warp as wp

from sinew.muscle.tables import struct
from sinew.vision.buffers import allocate
from sinew.vision.retina import Layout

wp.set_module_options({"enable_backward": False, "max_unroll": 1})

KEPT = wp.constant(10)
"""The most blobs for one eye. Those with the fewest photoreceptors are dropped."""
LARGEST = wp.constant(1.0)
"""Steradians. A larger blob is the sky, the ground or a wall."""
FEATURES = 8


class vec8(wp.types.vector(FEATURES, wp.float32)):
    """A blob's features."""


@wp.struct
class Mosaic:
    """A layout. ``spacing`` is the distance between photoreceptors over their eccentricity."""

    directions: wp.array2d[wp.vec3]
    solid_angles: wp.array[float]
    spokes: int
    spacing: float


@wp.struct
class Blobs:
    """(N, 2, KEPT). Angles are in radians, and ``error`` is the deviation expected of ``direction``."""

    count: wp.array3d[int]
    seed: wp.array3d[int]
    direction: wp.array3d[wp.vec3]
    radius: wp.array3d[float]
    error: wp.array3d[float]
    features: wp.array3d[vec8]


@wp.func
def _flood(mosaic: Mosaic, logits: wp.array[float], queue: wp.array[int], taken: wp.array[wp.bool], seed: int) -> int:
    """Put in ``queue`` the marked photoreceptors that are joined to ``seed``, and count them."""
    queue[0] = seed
    taken[seed] = True
    done, count = int(0), int(1)
    while done < count:
        ring, spoke = queue[done] // mosaic.spokes, queue[done] % mosaic.spokes
        done += 1
        for turn in range(-1, 2):
            column = (spoke + turn + mosaic.spokes) % mosaic.spokes
            for row in range(wp.max(ring - 1, 0), ring + 2):
                other = row * mosaic.spokes + column
                if other < logits.shape[0] and not taken[other] and logits[other] > 0.0:
                    taken[other] = True
                    queue[count] = other
                    count += 1
    return count


@wp.kernel
def _group(
    mosaic: Mosaic,
    logits: wp.array3d[float],
    signal: wp.array3d[wp.vec3],
    colors: wp.array[wp.vec3],
    queue: wp.array3d[int],
    taken: wp.array3d[wp.bool],
    blobs: Blobs,
) -> None:
    env, eye = wp.tid()
    receptors, cue = logits.shape[2], colors[env] / wp.max(wp.length_sq(colors[env]), 1.0e-4)
    for seed in range(receptors):
        taken[env, eye, seed] = False
    for slot in range(KEPT):
        blobs.count[env, eye, slot] = 0
    for seed in range(receptors):
        if not logits[env, eye, seed] > 0.0 or taken[env, eye, seed]:
            continue
        count, least = _flood(mosaic, logits[env, eye], queue[env, eye], taken[env, eye], seed), int(0)
        for slot in range(KEPT):
            if blobs.count[env, eye, slot] < blobs.count[env, eye, least]:
                least = slot
        if count <= blobs.count[env, eye, least]:
            continue

        # Moments are taken about the seed, since a blob may be a thousandth of a unit vector across, and even in tone.
        start, first, second = mosaic.directions[eye, seed], wp.vec3(), wp.mat33()
        area, grain, rim, sums = float(0.0), float(0.0), float(0.0), wp.vec3()
        base = wp.dot(signal[env, eye, seed], cue)
        for index in range(count):
            receptor = queue[env, eye, index]
            weight, offset = mosaic.solid_angles[receptor], mosaic.directions[eye, receptor] - start
            brightness = wp.dot(signal[env, eye, receptor] - signal[env, eye, seed], cue)
            area += weight
            grain += weight * weight
            first += offset * weight
            second += wp.outer(offset, offset) * weight
            sums += wp.vec3(logits[env, eye, receptor], brightness, brightness * brightness) * weight
            if receptor >= receptors - mosaic.spokes:
                rim = 1.0
        if area > LARGEST:
            continue
        first, sums = first / area, sums / area
        direction = wp.normalize(start + first)
        across = wp.identity(3, float) - wp.outer(direction, direction)
        spread = across * (second / area - wp.outer(first, first)) * across
        extent = wp.trace(spread) + grain / area / 6.0
        stretch = wp.sqrt(wp.max(2.0 * wp.ddot(spread, spread) - wp.trace(spread) ** 2.0, 0.0)) / extent
        radius = 2.0 * wp.asin(wp.sqrt(area / (4.0 * wp.pi)))
        eccentricity = wp.atan2(wp.length(wp.vec2(direction[1], direction[2])), direction[0])
        cell = mosaic.spacing * wp.length(wp.vec2(eccentricity, radius))
        # Each photoreceptor on the outline misplaces it by up to half a cell. A hidden part shows as stretch.
        outline = wp.max(2.0 * wp.pi * radius / cell, 1.0)
        hidden = radius * wp.max(stretch - cell / radius, 0.0) + radius * rim

        blobs.count[env, eye, least] = count
        blobs.seed[env, eye, least] = seed
        blobs.direction[env, eye, least] = direction
        blobs.radius[env, eye, least] = radius
        blobs.error[env, eye, least] = 0.6 * cell / wp.sqrt(outline) + hidden
        blobs.features[env, eye, least] = vec8(
            wp.log(float(count)) / 3.0 - 1.0,
            wp.log(radius / cell) - 1.0,
            wp.log(stretch + 0.01) + 2.0,
            2.0 * wp.atan(10.0 * wp.log(extent / (0.5 * radius * radius))),
            sums[0] / 3.0 - 1.0,
            4.0 * (base + sums[1]) - 3.0,
            10.0 * wp.sqrt(wp.max(sums[2] - sums[1] * sums[1], 0.0)) - 1.0,
            rim,
        )


class BlobFinder:
    """Finds the blobs of N pairs of retinas.

    Attributes:
        counts: (N, 2, KEPT) photoreceptors in each blob; 0 where there is none.
        features: (N, 2, KEPT, FEATURES) of size, outline, match of colour and shading.
    """

    def __init__(self, layout: Layout, num_envs: int, device: str) -> None:
        self.blobs, self._device = allocate(Blobs, (num_envs, 2, KEPT), device), device
        self.counts, self.features = wp.to_torch(self.blobs.count), wp.to_torch(self.blobs.features)
        self._mosaic = struct(
            Mosaic,
            directions=wp.array(layout.directions(), dtype=wp.vec3, device=device),
            solid_angles=wp.array(layout.solid_angles(), dtype=float, device=device),
            spokes=layout.spokes,
            spacing=math.sqrt(layout.growth * 2 * math.pi / layout.spokes),
        )
        self._scratch = [wp.zeros((num_envs, 2, layout.count), dtype=kind, device=device) for kind in (int, wp.bool)]

    def __call__(self, logits: torch.Tensor, signal: torch.Tensor, colors: torch.Tensor) -> None:
        """Group where ``logits`` (N, 2, R) are positive. ``signal`` is (N, 2, R, 3) and ``colors`` (N, 3)."""
        given = [wp.from_torch(logits), wp.from_torch(signal, dtype=wp.vec3), wp.from_torch(colors, dtype=wp.vec3)]
        wp.launch(_group, logits.shape[:2], [self._mosaic, *given, *self._scratch, self.blobs], device=self._device)
