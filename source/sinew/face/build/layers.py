"""Laying tissue under a head's skin: its prisms, ligaments, contacts and insertion patches."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from sinew.face.build import teeth
from sinew.face.build.template import EYE, LIP_LINE, Template
from sinew.face.meshes import adjacency, ramp, row_means, smooth, triangulate
from sinew.graphics.scene import unit, vertex_normals
from sinew.tissue.layer import Flesh, Obstacles, Patches, Seams
from sinew.tissue.prisms import point_volumes

_SHEAR, _BULK, _TAUTNESS, _DENSITY = 2.0e3, 6.0e4, 0.45, 1000.0
_LIGAMENTS = 2.0e5
"""Stiffness under a square metre of skin, in N/m."""
_SKULL_CURVATURE_RADIUS = 0.06
_PATCH_SPACING = 3.6
"""In a measure that adds up the square roots of edges' millimetres, so patches are smaller where the mesh is fine."""


def _near(chart: NDArray, center: tuple[float, float, float], inner: float, outer: float) -> NDArray:
    """1 within ``inner`` of a place on either side of the face, falling to 0 at ``outer``."""
    return ramp(np.linalg.norm(np.column_stack([np.abs(chart[:, 0]), chart[:, 1:]]) - center, axis=1), outer, inner)


class Layers:
    """The tissue of the front of a head, whose n skin nodes come before the n fascia nodes.

    Args:
        template: The chart and its loops.
        points: The head's vertices, (V, 3).
        carried: Their shares of the jaw's motion, (V,).
    """

    def __init__(self, template: Template, points: NDArray, carried: NDArray) -> None:
        _, y, z = template.chart.T
        inside = (z > -56) & (y > -122) & (y < 92) & (template.mouth_ring >= -2) & (template.eye_ring >= 1)
        quads = template.quads[inside[template.quads].all(axis=1)]
        self.vertices, quads = np.unique(quads, return_inverse=True)
        self.quads, self.points = quads.reshape(-1, 4), points[self.vertices]
        self.chart, self.carried = template.chart[self.vertices], carried[self.vertices]
        self.mouth_ring, self.eye_ring = template.mouth_ring[self.vertices], template.eye_ring[self.vertices]
        self.mirror = np.searchsorted(self.vertices, template.mirror[self.vertices])
        self.count, self.triangles = len(self.vertices), triangulate(self.quads, self.chart)
        a, b, c = np.moveaxis(self.points[self.triangles], 1, 0)
        thirds = np.repeat(np.linalg.norm(np.cross(b - a, c - a), axis=1) / 6, 3)
        self.areas = np.bincount(self.triangles.ravel(), thirds, self.count)
        self._lids, self._lips = ramp(self.eye_ring, 13, 7), ramp(self.mouth_ring, 12, 6)
        self._nose, self._cheeks = _near(self.chart, (0, -30, 38), 14, 26), _near(self.chart, (42, -60, 0), 18, 42)
        self.flesh = self._flesh()

    def _flesh(self) -> Flesh:
        prisms = np.hstack([self.triangles, self.triangles + self.count])
        thickness = (3.0 + 2.0 * self._cheeks) * (1 - 0.8 * self._lids) * (1 - 0.4 * self._lips) * (1 - self._nose / 2)
        own = vertex_normals(self.points, self.triangles).astype(float)
        normals = unit(smooth(own, self.quads, 2))
        # Where the skin folds tightly the layer would pass through itself, so it is made thinner there.
        for _ in range(30):
            rest = np.vstack([self.points, self.points - normals * thickness[:, None] / 1000])
            volumes = point_volumes(rest, prisms)
            pinched = np.unique(self.triangles[volumes.min(axis=1) < 0.5 * np.abs(volumes.mean(axis=1))])
            thickness[pinched] = np.maximum(0.8 * thickness[pinched], 0.15)
            normals[pinched] = unit(normals[pinched] + 0.2 * own[pinched])

        _, y, z = self.chart.T
        border = np.maximum.reduce([ramp(z, -30, -56), ramp(y, 62, 92), ramp(y, -110, -122)])
        firmness = 1 + 8 * border**2 + 1.5 * self._nose + 3 * self._lids
        tether = _LIGAMENTS * firmness * self.areas
        uniform = np.ones(len(prisms))
        bulk = _BULK * (1 - 0.9 * self._lids[self.triangles].mean(axis=1))
        # Ligaments run through the fascia to the dermis, and hold both.
        tethers = np.concatenate([0.3 * tether, 0.7 * tether])
        tautness = _TAUTNESS * (1 - 0.7 * np.maximum(self._lids, self._lips)[self.triangles].mean(axis=1))
        materials = _SHEAR * uniform, bulk, tautness, _DENSITY * uniform
        return Flesh(rest, prisms, *materials, tethers, np.tile(self.carried, 2))

    def bone_surface(self) -> tuple[NDArray, NDArray, NDArray]:
        """Which nodes have bone under them (n,), the bone's surface there (n, 3), and its normals (n, 3)."""
        normals = unit(smooth(vertex_normals(self.points, self.triangles), self.quads, 12))
        depth = 0.001 + 0.008 * self._cheeks + 0.004 * ramp(self.chart[:, 1], 20, -10)
        bony = (self.eye_ring > 10) & (self.mouth_ring > 10) & (self._nose < 0.5)
        return bony, self.flesh.rest[self.count :] - normals * depth[:, None], normals

    def obstacles(self, eye_centers: NDArray, eye_radii: NDArray, mouth_scale: NDArray, shift: NDArray) -> Obstacles:
        """The skull, eyeballs and dental arches. ``mouth_scale`` and ``shift`` take the teeth from chart to head."""
        groups = []

        def add(nodes: NDArray, center: NDArray, radii: NDArray, carried: NDArray | float) -> None:
            center, radii = (np.broadcast_to(value, (len(nodes), 3)) for value in (center, radii))
            # A node that starts inside may go no deeper, so the face at rest is free of stress.
            level = np.linalg.norm((self.flesh.rest[nodes] - center) / radii, axis=1, keepdims=True)
            groups.append((nodes, center, radii * np.minimum(0.9999 * level, 1), np.broadcast_to(carried, len(nodes))))

        bony, surface, normals = self.bone_surface()
        centers = (surface - normals * _SKULL_CURVATURE_RADIUS)[bony]
        add(np.flatnonzero(bony) + self.count, centers, np.array(_SKULL_CURVATURE_RADIUS), self.carried[bony])
        for side, center, radius in zip((1, -1), eye_centers, eye_radii, strict=True):
            add(np.flatnonzero((self.eye_ring <= 11) & (side * self.chart[:, 0] > 0)), center, radius + 0.0012, 0.0)
        for arch, jaw in ((teeth.UPPER_ARCH, 0.0), (teeth.LOWER_ARCH, 1.0)):
            facing = (self.mouth_ring <= 10) & (np.abs(self.carried - jaw) < 0.7)
            center = np.array([0, LIP_LINE, teeth.ARCH_DEPTH]) * mouth_scale + shift
            add(np.flatnonzero(facing), center, np.array([arch[0] + 1.5, 90, arch[1] + 1.5]) * mouth_scale, jaw)
        return Obstacles(*(np.concatenate(column) for column in zip(*groups, strict=True)))

    def seams(self) -> Seams:
        """Each vertex on the edge of the upper lip or lid, with the one under it."""
        pairs, overlaps = [], []
        lips = [(self.mouth_ring == ring, 0.5 - self.carried, 0.0003) for ring in (-1, 0, 1, 2)]
        lids = [(self.eye_ring == ring, self.chart[:, 1] - EYE[1] + 0.7, 0.0012) for ring in (1, 3)]
        for loop, height, overlap in lips + lids:
            upper, lower = np.flatnonzero(loop & (height > 0)), np.flatnonzero(loop & (height < 0))
            apart = np.abs(self.chart[upper, None, 0] - self.chart[lower, 0])
            pairs.append(np.column_stack([upper, lower[apart.argmin(axis=1)]]))
            overlaps.append(np.full(len(upper), overlap))
        nodes = np.concatenate(pairs)
        gaps = np.maximum(self.points[nodes[:, 0], 1] - self.points[nodes[:, 1], 1], 0)
        return Seams(nodes, np.tile([0.0, 1.0, 0.0], (len(nodes), 1)), gaps + np.concatenate(overlaps))

    def patches(self) -> tuple[Patches, NDArray]:
        """Patches of fascia, symmetric and measured along the surface, and the skin node at the middle of each."""
        graph = sparse.coo_array(adjacency(self.quads, self.count))
        graph.data = np.sqrt(np.linalg.norm(self.chart[graph.row] - self.chart[graph.col], axis=1))
        graph = sparse.csr_array(graph)
        middles, covered = [], np.zeros(self.count, dtype=bool)
        for node in np.lexsort((np.abs(self.chart[:, 0]), np.minimum(self.eye_ring, np.abs(self.mouth_ring - 1)))):
            if not covered[node]:
                twins = sorted({int(node), int(self.mirror[node])})
                middles += twins
                covered |= np.isfinite(dijkstra(graph, indices=twins, limit=_PATCH_SPACING, min_only=True))
        distances = dijkstra(graph, indices=middles, limit=1.7 * _PATCH_SPACING)
        weights = row_means(sparse.csr_array(ramp(np.minimum(distances, 99), 1.7 * _PATCH_SPACING, 0) * self.areas))
        return Patches(weights.indptr, weights.indices + self.count, weights.data), np.array(middles)
