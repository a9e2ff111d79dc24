"""Building a whole face, with bones, tissue and muscles, inside the skin of a head."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from sinew.face.build import musculature, teeth
from sinew.face.build.layers import Layers
from sinew.face.build.rays import cast, openness
from sinew.face.build.template import EYE, EYE_RADIUS, Template, load_template
from sinew.face.meshes import adjacency, ramp, smooth, triangulate
from sinew.face.model import Complexion, FaceModel, Joints, Skin, Solid
from sinew.face.simulation import FaceSimulation
from sinew.tissue.layer import Fibres, Seams, Tissue

_HINGE = np.array([0.0, -28.0, -62.0])
_GUM_COVER = 0.0039
"""The least flesh before the teeth and gums, in metres. Sinew's own head has a little more."""
_BONE = (0.89, 0.86, 0.78)


def _placement(template: Template, points: NDArray, chosen: NDArray) -> tuple[NDArray, NDArray]:
    """The scale and shift, each (3,), that take the ``chosen`` vertices from the chart to the head."""
    scale = points[chosen].std(axis=0) / template.chart[chosen].std(axis=0)
    return scale, points[chosen].mean(axis=0) - scale * template.chart[chosen].mean(axis=0)


def _jaw_shares(template: Template) -> NDArray:
    """How much of the jaw's motion the bone under each vertex takes, read from MakeHuman's open mouth."""
    moved, chart = template.unit("jawOpen"), template.chart
    moved = (moved + moved[template.mirror] * [-1, 1, 1]) / 2
    chin = np.linalg.norm(chart - [0, -100, 15], axis=1) < 18
    side_view = np.column_stack([np.ones(len(chart)), chart[:, 2]])
    drop = side_view @ np.linalg.lstsq(side_view[chin], -moved[chin, 1])[0]
    shares = np.clip(-moved[:, 1] / np.maximum(drop, 10), 0, 1)
    return np.clip(smooth(ramp(shares, -0.05, 1.0), template.quads, 2) * 1.02 - 0.02, 0, 1)


def _skin(template: Template, points: NDArray, carried: NDArray, layers: Layers) -> Skin:
    graph = adjacency(template.quads, len(points))
    hops, _, nearest = dijkstra(
        graph, indices=layers.vertices, unweighted=True, min_only=True, return_predecessors=True
    )
    lining = (template.mouth_ring <= 0) | (template.eye_ring <= 0)
    following = ramp(hops, np.where(lining, 5, 1), 0)
    # Shade as with the mouth ajar, or the inner lips would be black when they show.
    seen = openness(points + 0.3e-3 * template.unit("jawOpen"), triangulate(template.quads, template.chart))
    seen = smooth((seen + seen[template.mirror]) / 2, template.quads, 1)
    rings = template.mouth_ring, template.eye_ring
    node = np.searchsorted(layers.vertices, nearest)
    return Skin(points, template.quads, template.chart, *rings, seen, carried, node, following)


def _bones(layers: Layers) -> list[Solid]:
    """The front of the skull, and the mandible: the surfaces on which the fascia slides."""
    bony, surface, _ = layers.bone_surface()
    solids = []
    for part in (layers.carried < 0.5, layers.carried >= 0.5):
        used, triangles = np.unique(layers.triangles[(bony & part)[layers.triangles].all(axis=1)], return_inverse=True)
        solids.append(Solid(surface[used], triangles.reshape(-1, 3), np.tile(_BONE, (len(used), 1))))
    return solids


def _joints(template: Template, points: NDArray) -> Joints:
    sockets = [(template.eye_ring <= 0) & (side * template.chart[:, 0] > 0) for side in (1, -1)]
    eyes = [_placement(template, points, socket) for socket in sockets]
    centers = np.array([EYE * [side, 1, 1] * scale + shift for side, (scale, shift) in zip((1, -1), eyes, strict=True)])
    radii = np.array([EYE_RADIUS * scale.mean() for scale, _ in eyes])
    scale, shift = _placement(template, points, template.chart[:, 1] > -110)
    return Joints(_HINGE * scale + shift, centers, radii, musculature.joint_drive())


def _mouth(template: Template, points: NDArray) -> tuple[NDArray, NDArray]:
    """The placement of the teeth. They move back from a receding lip or chin, through which the gums would show."""
    scale, shift = _placement(template, points, np.abs(template.mouth_ring + 1) <= 3)
    rows = np.vstack([teeth.upper_teeth().points, teeth.lower_teeth().points])
    ahead = rows[np.abs(rows[:, 0]) < 18] * scale + shift + [0, 0, 0.1]
    outside = triangulate(template.quads[(template.mouth_ring[template.quads] > 0).all(axis=1)], template.chart)
    gaps = cast(points, outside, ahead, np.array([0.0, 0.0, -1.0]), 0.11)
    cover = 0.1 - gaps[np.isfinite(gaps)].max(initial=0.0)
    return scale, shift - [0, 0, max(_GUM_COVER - cover, 0)]


def _teeth(template: Template, points: NDArray) -> list[Solid]:
    scale, shift = _mouth(template, points)
    return [replace(row, points=row.points * scale + shift) for row in (teeth.upper_teeth(), teeth.lower_teeth())]


def reshaped(model: FaceModel, points: NDArray, complexion: Complexion) -> FaceModel:
    """``model`` with another skin, and eyes and teeth to fit. It is only for drawing, as its tissue is the old."""
    template, skin = load_template(), replace(model.skin, points=points, complexion=complexion)
    upper, lower = _teeth(template, points)
    return replace(model, skin=skin, joints=_joints(template, points), upper_teeth=upper, lower_teeth=lower)


def build_face(points: NDArray | None = None, device: str | None = "cpu") -> FaceModel:
    """The face for the template's vertices at ``points`` (V, 3), or by default for Sinew's own head."""
    template = load_template()
    points = template.default_head() if points is None else points
    carried = _jaw_shares(template)
    layers = Layers(template, points, carried)
    patches, middles = layers.patches()

    joints, rows = _joints(template, points), _teeth(template, points)
    obstacles = layers.obstacles(joints.eye_centers, joints.eye_radii, *_mouth(template, points))
    seams = layers.seams()
    skin = _skin(template, points, carried, layers)

    def assemble(fibres: Fibres, seams: Seams) -> FaceModel:
        tissue = Tissue(layers.flesh, patches, fibres, obstacles, seams)
        return FaceModel(musculature.muscle_names(), skin, tissue, joints, *_bones(layers), *rows)

    def settle(fibres: Fibres) -> NDArray:
        # The guides move one lip or lid at a time, through the other.
        model = assemble(fibres, replace(seams, slack=seams.slack + 1))
        simulation = FaceSimulation(model, int(fibres.muscle.max()) + 1, device)
        simulation.step(np.eye(simulation.count, len(model.muscles)), 0.13)
        return simulation.tissue.moved.numpy()[:, : layers.count].copy()

    return assemble(musculature.fit_fibres(template, layers, patches, middles, settle), seams)
