"""Write the ``walker`` and ``neck`` bodies that ship with Sinew.

    python scripts/build_bodies.py gait14dof22musc.osim hyoid.osim

usd_assets/bodies/LICENSES.md says where those models are published.
"""

import argparse
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body, Mesh
from sinew.anatomy.builtin.parts import without_emblem
from sinew.anatomy.importing import import_model
from sinew.anatomy.kinematics import frame
from sinew.anatomy.meshes import placed, read_mesh
from sinew.anatomy.usd import write_body
from sinew.files import ASSETS

# OpenSim's own meshes state no licence, so the walker wears myo-sim's, which share its bones' frames.
LEG = {"femur": ["femur"], "tibia": ["tibia", "fibula"], "talus": ["talus"], "calcn": ["foot"], "toes": ["bofoot"]}
MESHES = {f"{bone}_{side}": [f"{side}_{name}" for name in names] for bone, names in LEG.items() for side in "rl"}
MESHES["pelvis"] = ["sacrum", "r_pelvis", "l_pelvis"]
MESHES["torso"] = ["hat_lumbar", "hat_thoracic", "hat_cervical", "hat_ribs_scap", "hat_skull", "hat_jaw"]
# But myo-sim tilts the pelvis's frame: this turn about z takes its hip centres to the walker's.
PELVIS_TILT = np.arctan2(0.0661, 0.0707) - np.arctan2(0.07849, 0.056276)
# And its ankle is 0.40 m below the knee, where the walker's is 0.43 m.
SHANK_STRETCH = 0.43 / 0.40


def bone_mesh(name: str) -> Mesh:
    """One of myo-sim's meshes, fitted to the walker's bone."""
    mesh = read_mesh(Path(str(files("myo_sim"))) / "models" / "meshes" / f"{name}.stl")
    if name in MESHES["pelvis"]:
        return placed(mesh, frame((0, 0, 0), (0, 0, np.sin(PELVIS_TILT / 2), np.cos(PELVIS_TILT / 2))))
    if name.endswith(("tibia", "fibula")):
        return placed(mesh, np.eye(4), (1, SHANK_STRETCH, 1))
    return without_emblem(mesh) if name == "hat_ribs_scap" else mesh


def walker(model: Path) -> Body:
    """The walking model, with bones that may be shipped."""
    body = import_model(model)
    bones = [replace(bone, meshes=tuple(map(bone_mesh, MESHES.get(bone.name, ())))) for bone in body.bones]
    credits = f"{body.credits} Converted by Sinew, with bone meshes from myo-sim (MyoSuite authors, Apache-2.0)."
    notes = tuple(note for note in body.approximations if not note.startswith("Meshes not found"))
    return replace(body, name="walker", credits=credits, bones=tuple(bones), approximations=notes)


def neck(model: Path) -> Body:
    """The HYOID neck, with its own meshes."""
    credits = "HYOID: Mortensen, Vasavada and Merryweather (2018), PLOS ONE. MIT licence, copyright 2018."
    return replace(import_model(model), name="neck", credits=credits)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("walker", type=Path)
    parser.add_argument("neck", type=Path)
    parser.add_argument("--output", type=Path, default=ASSETS / "bodies")
    arguments = parser.parse_args()
    write_body(walker(arguments.walker), arguments.output / "walker.usdc")
    write_body(neck(arguments.neck), arguments.output / "neck.usdc")
