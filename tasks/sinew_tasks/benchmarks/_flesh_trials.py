"""What the flesh benchmark does to flesh, and how it measures the result."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.tissue.flesh.forces import TIE_STIFFNESS, TIE_STRENGTH
from sinew.tissue.flesh.lattice import Lattice, fit_lattice
from sinew.tissue.flesh.solver import LatticeSolver
from sinew.tissue.flesh.voxels import Voxels, voxelise

_BOTTOM = {"hip_flexion": 110, "hip_adduction": -15, "knee_angle": 120, "ankle_angle": 30, "elbow_flexion": 100}
_BOTTOM |= {"pelvis_tilt": -20, "flex_extension": -15, "shoulder_elv": 60}
_STANDING = {"hip_adduction": -5, "shoulder_elv": 15, "elbow_flexion": 10, "elv_angle": 40}
_EFFORTS = {"vas": 0.6, "recfem": 0.3, "glmax": 0.5, "addmag": 0.3, "soleus": 0.3, "bf": 0.2, "semi": 0.2}
_EFFORTS |= {"tibant": 0.3, "IL_": 0.3, "LTp": 0.3, "MF_": 0.3, "DELT1": 0.3, "BIC": 0.2}


def posed(body: Body, degrees: Mapping[str, float]) -> Array:
    """The default pose (C,), but for these angles, each on both sides."""
    names = [each.name.removesuffix("_r").removesuffix("_l") for each in body.coordinates]
    defaults = zip(names, body.default_pose, strict=True)
    return np.array([np.radians(degrees[name]) if name in degrees else value for name, value in defaults])


def tensed(body: Body, efforts: Mapping[str, float]) -> Array:
    """Activations (M,): ``efforts`` for muscles whose names start so, and 0.02 for the rest."""
    return np.array([next((a for n, a in efforts.items() if name.startswith(n)), 0.02) for name in body.muscle_names])


def squat(body: Body, frames: int) -> tuple[Array, Array]:
    """A scripted deep squat of ``human``, down and up again: poses (frames + 1, C) and activations (frames + 1, M)."""
    depth = np.sin(np.linspace(0, np.pi, frames + 1))[:, None] ** 2
    top, bottom = posed(body, _STANDING), posed(body, _STANDING | _BOTTOM)
    poses = top + depth * (bottom - top)
    heels = bone_frames(body, poses)[:, body.bone_index["calcn_r"], :2, 3]
    poses[:, [body.coordinate_index[name] for name in ("pelvis_tx", "pelvis_ty")]] -= heels - heels[0]
    return poses, 0.02 + depth * (tensed(body, _EFFORTS) - 0.02)


def enclosed_volume(vertices: Array, faces: NDArray) -> float:
    """In cubic metres."""
    return float(np.linalg.det((vertices - vertices.mean(axis=0))[faces]).sum() / 6)


def overlap_volume(vertices: Array, faces: NDArray) -> float:
    """How much a surface encloses twice, in cubic metres, counted in 4 mm cubes."""
    return float(voxelise(vertices, faces, 0.004, times=2).inside.sum() * 0.004**3)


def block(cells: tuple[int, int, int], spacing: float) -> Lattice:
    """A solid box of so many cells, each ``spacing`` metres wide, with a corner at the origin."""
    inside = np.pad(np.ones(cells, dtype=bool), 1)
    return fit_lattice(Voxels(np.full(3, -spacing), spacing, inside, np.zeros((3, *inside.shape), dtype=bool)), 1)


def uniaxial_error(stretch: float, device: str = "cpu") -> float:
    """Pull a bar by ties on its ends, and compare the force with the closed form at the stretch of its middle.

    The closed form is that of incompressible Mooney-Rivlin rubber (Rivlin 1948), with the thesis's constants.
    """
    spacing, side, length = 0.02, 4, 20 if stretch > 1 else 12
    bar = block((length, side, side), spacing)
    across = (np.indices((2 * side, 2 * side)).reshape(2, -1).T + 0.5) * spacing / 2
    ends = np.vstack([np.insert(across, 0, x, axis=1) for x in (0.0, length * spacing)])
    ties, areas = bar.embed(ends, bar.locate(ends)[1]), np.full(len(ends), spacing**2 / 4)
    solver, nodes = LatticeSolver(bar, ties, areas, device=device), bar.rest
    anchors = ends * [stretch, 1, 1]
    nodes = solver.solve(nodes * [stretch, stretch**-0.5, stretch**-0.5], anchors, tolerance=1e-6, rounds=40)

    left, right = (nodes[np.isclose(bar.rest[:, 0], (length // 2 + step) * spacing), 0].mean() for step in (-1, 1))
    middle = float(right - left) / (2 * spacing)
    gaps = (anchors - ties(nodes))[len(across) :]
    tractions = TIE_STIFFNESS * gaps[:, 0] / np.hypot(1, np.linalg.norm(gaps, axis=1) * TIE_STIFFNESS / TIE_STRENGTH)
    return float(tractions.mean() / (2 * (middle - middle**-2) * (20e3 + 60e3 / middle)) - 1)
