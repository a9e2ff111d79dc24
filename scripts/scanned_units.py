"""Make the goals of Sinew-Face-Expression-v0: how each action unit moves its 27 markers on scanned people.

The scans are those behind ICT FaceKit (Li et al. 2020), whose expressions were captured in a light stage.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import trimesh
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sinew.face.asset import load_face
from sinew.face.units import PAPER_UNITS
from sinew.files import atomic_path
from sinew_tasks.face.markers import PLACES, SCANNED

SHAPES = {
    "AU01": {"browInnerUp": 1},
    "AU02": {"browOuterUp": 1},
    "AU04": {"browDown": 1},
    "AU05": {"eyeWide": 1},
    "AU06": {"cheekRaiser": 1},
    "AU07": {"eyeSquint": 1},
    "AU09": {"noseSneer": 1},
    "AU10": {"mouthUpperUp": 1},
    "AU12": {"mouthSmile": 1},
    "AU14": {"mouthDimple": 1},
    "AU15": {"mouthFrown": 1},
    "AU17": {"mouthShrugLower": 1},
    "AU20": {"mouthStretch": 1},
    "AU23": {"mouthPress": 1},
    "AU25": {"mouthLowerDown": 0.6},
    "AU26": {"jawOpen": 0.6},
    "AU45": {"eyeBlink": 1},
}
"""ICT's name for each unit. Its jawOpen is a full stretch, AU27, and its mouthLowerDown is AU16."""
LEFT = {0: (22,), 1: (23, 24), 2: (25,), 3: (43, 44), 4: (46, 47), 8: (54,), 9: (52, 63), 10: (56, 65)}
RIGHT = {12: (21,), 13: (19, 20), 14: (18,), 15: (37, 38), 16: (40, 41), 20: (48,), 21: (50, 61), 22: (58, 67)}
LANDMARKS = LEFT | RIGHT | {24: (51, 62), 25: (57, 66)}
"""The markers on brows, lids and lips, as the middle of some of the usual 68 landmarks. The rest go by place."""
FACE = 9409
"""The vertices of the face come first."""


def vertices(path: Path) -> NDArray:
    return np.array([line.split()[1:4] for line in path.read_text().splitlines() if line.startswith("v ")], float)


def movement(folder: Path, shape: str, neutral: NDArray) -> NDArray:
    """Of every vertex, for both sides of an expression."""
    names = shape, f"{shape}_L", f"{shape}_R"
    if (packed := folder / "expression_offsets.npz").exists():
        with np.load(packed) as offsets:
            return sum(offsets[name].astype(float) for name in names if name in offsets)
    return sum(vertices(path) - neutral for name in names if (path := folder / f"{name}.obj").exists())


def scanned_units(folder: Path) -> dict[str, NDArray]:
    """Each unit's movement of the markers, (27, 3) in millimetres, on a face scaled to the size of Sinew's."""
    skin, neutral = load_face().skin, vertices(folder / "generic_neutral_mesh.obj")
    ours = skin.points[skin.nearest(PLACES)]
    marked = np.array(json.loads((folder / "vertex_indices.json").read_text())["idx_to_landmark_verts"])
    theirs = np.array([neutral[marked[list(each)]].mean(axis=0) for each in LANDMARKS.values()])
    motion = trimesh.registration.procrustes(theirs, ours[list(LANDMARKS)], reflection=False)[0]
    nearest = KDTree(trimesh.transform_points(neutral[:FACE], motion)).query(ours)[1]
    sources = [marked[list(LANDMARKS[at])] if at in LANDMARKS else [vertex] for at, vertex in enumerate(nearest)]
    units = {}
    for unit in PAPER_UNITS:
        moved = sum(share * movement(folder, shape, neutral) for shape, share in SHAPES[unit].items())
        units[unit] = 1000 * np.array([moved[each].mean(axis=0) for each in sources]) @ motion[:3, :3].T
    return units


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="ICT FaceKit's FaceXModel.")
    parser.add_argument("licence", type=Path, help="Its LICENSE file, which is copied in.")
    parser.add_argument("-o", "--output", type=Path, default=SCANNED)
    arguments = parser.parse_args()
    notice = [f"# {line}".strip() for line in arguments.licence.read_text().strip().splitlines()]
    rows = [f"  {unit}: {(each.round(2) + 0.0).tolist()}" for unit, each in scanned_units(arguments.folder).items()]
    title = "# How each unit moves 27 markers, in millimetres: scripts/scanned_units.py, from ICT FaceKit."
    with atomic_path(arguments.output) as scratch:
        scratch.write_text("\n".join([title, "#", *notice, "version: 1", "units:", *rows, ""]))
