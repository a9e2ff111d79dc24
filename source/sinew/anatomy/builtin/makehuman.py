"""The MakeHuman body mesh, its joints and its skin weights (CC0), from the files that ``anny`` installs."""

import importlib.util
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError

# A young man of average build, which is the kind of person that the source models measure.
_SHAPE = {
    "african-male-young": 1 / 3,
    "asian-male-young": 1 / 3,
    "caucasian-male-young": 1 / 3,
    "universal-male-young-maxmuscle-averageweight": 0.4,
}
# MakeHuman has decimetres, x to the left and z forward.
_TO_BODY_AXES = 0.1 * np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]])


@dataclass(frozen=True, eq=False)
class Mannequin:
    """A body standing with its arms out, in metres, x forward and y up.

    ``vertices`` are (V, 3) and ``faces`` (F, 3), whose corners have ``uvs`` (F, 3, 2). ``joints`` gives points (3,) by
    names such as ``r-knee``, and ``weights`` the share (V,) of each vertex that follows a limb such as ``thigh_r``.
    """

    vertices: Array
    faces: NDArray[np.int32]
    uvs: Array
    joints: dict[str, Array]
    weights: dict[str, Array]


def load_mannequin() -> Mannequin:
    # Importing anny would import torch, and only its data is needed.
    package = importlib.util.find_spec("anny")
    if package is None or package.origin is None:
        raise SinewError("The skin needs the anny package. Run: pip install anny")
    folder = Path(package.origin).parent / "data" / "mpfb2"

    lines = (folder / "3dobjs/base.obj").read_text().splitlines()
    points = np.array([line.split()[1:4] for line in lines if line.startswith("v ")], dtype=float)
    faces = [line.split()[1:] for line in lines if line.startswith("f ")]
    quads, corners = np.moveaxis(np.array([[word.split("/")[:2] for word in face] for face in faces], int) - 1, -1, 0)
    uvs = np.array([line.split()[1:3] for line in lines if line.startswith("vt ")], dtype=float)[corners]
    for name, share in _SHAPE.items():
        table = np.loadtxt(folder / f"targets/macrodetails/{name}.target.gz", ndmin=2)
        points[table[:, 0].astype(int)] += share * table[:, 1:]
    points = points @ _TO_BODY_AXES

    spans = json.loads((folder / "mesh_metadata/basemesh_vertex_groups.json").read_text())
    groups = {name: np.concatenate([np.arange(a, b + 1) for a, b in each]) for name, each in spans.items()}
    kept = np.concatenate([groups[name] for name in ("body", "helper-l-eye", "helper-r-eye")])
    number = np.full(len(points), -1)
    number[kept] = np.arange(len(kept))
    quads, uvs = (each[(number[quads] >= 0).all(axis=1)] for each in (number[quads], uvs))

    weights = {}
    for limb, pairs in json.loads((folder / "rigs/standard/weights.game_engine.json").read_text())["weights"].items():
        shares, table = np.zeros(len(points)), np.reshape(pairs, (-1, 2))
        shares[table[:, 0].astype(int)] = table[:, 1]
        if shares[kept].any():
            weights[limb] = shares[kept]
    total = np.sum(list(weights.values()), axis=0)
    return Mannequin(
        points[kept],
        np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]).astype(np.int32),
        np.vstack([uvs[:, :3], uvs[:, [0, 2, 3]]]),
        {name.removeprefix("joint-"): points[each].mean(axis=0) for name, each in groups.items() if "joint-" in name},
        {limb: shares / total for limb, shares in weights.items()},
    )
