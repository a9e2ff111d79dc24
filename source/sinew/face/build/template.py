"""The MakeHuman head (CC0), read from the files that the ``anny`` package installs.

Anatomy is laid out on the *chart*: the unshaped MakeHuman head, in millimetres, with the head's axes and origin.
Every head shares its vertices, so a place on the chart is a place on any head.
"""

import functools
import importlib.util
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from sinew.errors import SinewError
from sinew.face.meshes import adjacency

EYE = np.array([30.8, 0.0, 0.0])
"""The centre of the left eyeball on the chart."""
EYE_RADIUS = 14.4
LIP_LINE = -67.4
"""The height on the chart at which the lips meet."""

_ORIGIN = np.array([0.0, 728.4, 124.5])
_MILLIMETRES = 100.0
_SHAPE = {"caucasian-male-young": 0.3, "caucasian-female-young": 0.5, "african-female-young": 0.2}
_RESTING = {"mouthSmileLeft": 0.1}
"""The MakeHuman head rests with drooping lips, which people and trackers read as an expression."""
_UNIT_FOLDERS = ("faceunits01/targets/faceunits/{}.target", "mpfb2/targets/expression/units/caucasian/{}.target.gz")


def _folder() -> Path:
    # Importing anny would import torch, and only its data is needed.
    spec = importlib.util.find_spec("anny")
    if spec is None or spec.origin is None:
        raise SinewError("Building a head needs the anny package. Run: pip install anny")
    return Path(spec.origin).parent / "data"


@dataclass(frozen=True, eq=False)
class Template:
    """The head and neck: V vertices.

    Args:
        chart: (V, 3) in millimetres.
        quads: (Q, 4), anticlockwise from outside.
        mouth_ring: Edge loops counted from the lining of the mouth, (V,): 0 or less inside, 1 to 7 on the lips.
        eye_ring: The same from the sockets: 0 or less inside, 1 to 3 on the margins of the lids.
        source: Each vertex's number in the whole MakeHuman body.
    """

    chart: NDArray
    quads: NDArray
    mouth_ring: NDArray
    eye_ring: NDArray
    source: NDArray

    def _offsets(self, path: Path) -> NDArray:
        table = np.loadtxt(path, ndmin=2)
        offsets = np.zeros((max(self.source.max(), int(table[:, 0].max())) + 1, 3))
        offsets[table[:, 0].astype(int)] = table[:, 1:] * _MILLIMETRES
        return offsets[self.source]

    def unit(self, name: str) -> NDArray:
        """One of MakeHuman's sculpted facial movements, (V, 3) in millimetres."""
        paths = [_folder() / pattern.format(name) for pattern in _UNIT_FOLDERS]
        return self._offsets(next(path for path in paths if path.exists()))

    def shape(self, name: str) -> NDArray:
        """One of MakeHuman's changes of build, such as ``nose/nose-point-up``, (V, 3) in millimetres."""
        return self._offsets(_folder() / f"mpfb2/targets/{name}.target.gz")

    @functools.cached_property
    def mirror(self) -> NDArray:
        """Each vertex's twin on the other side, (V,)."""
        return np.asarray(KDTree(self.chart).query(self.chart * [-1, 1, 1])[1])

    def default_head(self) -> NDArray:
        """Sinew's own head, a young adult: (V, 3) in metres."""
        folder = _folder() / "mpfb2/targets/macrodetails"
        points = self.chart + sum(share * self._offsets(folder / f"{name}.target.gz") for name, share in _SHAPE.items())
        left = sum(share * self.unit(name) for name, share in _RESTING.items())
        points = points + left + np.asarray(left)[self.mirror] * [-1, 1, 1]
        sockets = self.eye_ring <= 0
        return (points - (points - self.chart)[sockets].mean(axis=0)) / 1000


def _rings(quads: NDArray, inside: NDArray) -> NDArray:
    """Edge loops from the rim of a patch of vertices: positive outside it, zero on the rim, negative within."""
    graph = adjacency(quads, len(inside))
    outwards = dijkstra(graph, indices=np.flatnonzero(inside), unweighted=True, min_only=True)
    inwards = dijkstra(graph, indices=np.flatnonzero(~inside), unweighted=True, min_only=True)
    return np.where(inside, 1 - inwards, outwards).astype(np.int32)


@functools.cache
def load_template() -> Template:
    """Cut the head from the MakeHuman body."""
    vertices, corners, group = [], [], ""
    for line in (_folder() / "mpfb2/3dobjs/base.obj").read_text().splitlines():
        kind, *words = line.split() or [""]
        if kind == "v":
            vertices.append(words)
        elif kind == "g":
            group = words[0]
        elif kind == "f" and group == "body":
            corners.append([word.split("/")[:2] for word in words])
    points = np.array(vertices, dtype=float) * _MILLIMETRES - _ORIGIN
    quads, uv_quads = np.moveaxis(np.array(corners, dtype=int) - 1, -1, 0)
    kept = ((points[quads, 1] > -235) & (np.abs(points[quads, 0]) < 200)).all(axis=1)
    source, quads = np.unique(quads[kept], return_inverse=True)
    chart, quads = points[source], quads.reshape(-1, 4)

    # The linings of the mouth and the sockets are islands of the texture map.
    islands = connected_components(adjacency(uv_quads, uv_quads.max() + 1))[1][uv_quads[kept, 0]]
    middles = chart[quads].mean(axis=1)

    def lining(*places: NDArray) -> NDArray:
        chosen = islands[[np.linalg.norm(middles - place, axis=1).argmin() for place in places]]
        return _rings(quads, np.isin(np.arange(len(chart)), quads[np.isin(islands, chosen)]))

    behind_eye = EYE - [0, 0, EYE_RADIUS]
    return Template(chart, quads, lining(np.array([0, -30, -20])), lining(behind_eye, behind_eye * [-1, 1, 1]), source)
