"""Splitting a user's stage into its humans, its props and its scenery. The user's files are only read."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pxr import Gf, Sdf, Usd, UsdGeom, UsdPhysics
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import Array, frame
from sinew.anatomy.library import body_path, load_body, open_stage
from sinew.anatomy.schema import VERSION_ATTRIBUTE
from sinew.anatomy.usd import body_of_prim
from sinew.errors import SinewError

_ROOT = "/SinewStage"


@dataclass(frozen=True)
class HumanCfg:
    """A human to add to a stage.

    Args:
        body: A built-in body's name, or a USD file.
        position: The point of the ground under it, in metres.
        heading: Radians to the left of +x.
    """

    body: str | Path = "walker"
    position: tuple[float, float, float] = (0.0, 0.0, 0.0)
    heading: float = 0.0


@dataclass
class Contents:
    """What is to be simulated.

    Args:
        scenery: A file of all but the humans, under one default prim.
        humans: By name, the body's file and its frame in the stage (4, 4).
        props: By name, the rigid body's path in the stage and its first pose and velocity (13,).
    """

    scenery: Path | None = None
    humans: dict[str, tuple[Path, Array]] = field(default_factory=dict)
    props: dict[str, tuple[str, Array]] = field(default_factory=dict)

    def add(self, name: str, cfg: HumanCfg) -> None:
        """Add a human that the stage does not hold."""
        if name in self.humans:
            raise SinewError(f"human {name}: the stage already has one of this name.")
        if np.shape(cfg.position) != (3,) or not np.isfinite([*cfg.position, cfg.heading]).all():
            raise SinewError(f"human {name}: position must be three finite numbers, and heading one.")
        load_body(cfg.body)
        turn = Rotation.from_euler("z", cfg.heading).as_quat()
        self.humans[name] = body_path(cfg.body), frame(cfg.position, turn)


def _check_units(stage: Usd.Stage, source: Path) -> None:
    for key, wanted in (("upAxis", "Z"), ("metersPerUnit", 1), ("kilogramsPerUnit", 1)):
        if stage.HasAuthoredMetadata(key) and (value := stage.GetMetadata(key)) != wanted:
            raise SinewError(f"{source}: {key} is {value}, and must be {wanted}. Reference it from such a stage.")


def _named(prims: list[Usd.Prim]) -> dict[str, Usd.Prim]:
    """Each prim by its name, or by its path where names clash."""
    counts = Counter(prim.GetName() for prim in prims)
    return {prim.GetName() if counts[prim.GetName()] == 1 else str(prim.GetPath()): prim for prim in prims}


def _transform(prim: Usd.Prim) -> Gf.Matrix4d:
    return UsdGeom.XformCache(Usd.TimeCode.EarliestTime()).GetLocalToWorldTransform(prim)


def _find(stage: Usd.Stage) -> tuple[list[Usd.Prim], list[Usd.Prim]]:
    """The bodies, and the rigid bodies that are no part of an articulation."""
    bodies, props, prims = [], [], iter(Usd.PrimRange.Stage(stage, Usd.TraverseInstanceProxies()))
    for prim in prims:
        if prim.HasAttribute(VERSION_ATTRIBUTE):
            bodies.append(prim)
            prims.PruneChildren()
        elif prim.HasAPI(UsdPhysics.ArticulationRootAPI):
            prims.PruneChildren()
        elif prim.HasAPI(UsdPhysics.RigidBodyAPI) and not prim.IsInstanceProxy():
            props += [prim] if UsdPhysics.RigidBodyAPI(prim).GetRigidBodyEnabledAttr().Get() else []
    return bodies, props


def _lift_out(prim: Usd.Prim, source: Path, file: Path) -> Array:
    """Make ``file`` an asset of the body at ``prim``, take that off the stage, and return its frame (4, 4)."""
    if prim.IsInstanceProxy():
        raise SinewError(f"{source}, {prim.GetPath()}: a body cannot lie inside an instance. Unset instanceable.")
    place = np.array(_transform(prim)).T
    turn = place[:3, :3]
    if not (np.isfinite(place).all() and np.allclose(turn @ turn.T, np.eye(3), atol=1e-4) and np.linalg.det(turn) > 0):
        raise SinewError(f"{source}, {prim.GetPath()}: a body can be moved and turned, but not scaled or mirrored.")
    prim.SetInstanceable(False)
    body_of_prim(prim, str(source))
    asset = Usd.Stage.CreateInMemory()
    root = asset.DefinePrim(f"/{prim.GetName()}")
    root.GetReferences().AddReference(str(source.resolve()), prim.GetPath())
    root.SetInstanceable(False)
    asset.SetDefaultPrim(root)
    asset.GetRootLayer().Export(str(file))
    prim.SetActive(False)
    return place


def _first_state(prim: Usd.Prim) -> Array:
    place, physics = Gf.Transform(_transform(prim)), UsdPhysics.RigidBodyAPI(prim)
    turn: Any = place.GetRotation().GetQuat()
    velocity, spin = physics.GetVelocityAttr().Get(), np.radians(physics.GetAngularVelocityAttr().Get())
    return np.array([*place.GetTranslation(), *turn.GetImaginary(), turn.GetReal(), *velocity, *spin])


def _write_scenery(stage: Usd.Stage, file: Path) -> None:
    """A reference reaches one prim, so all go under one, with the bindings and joints between them kept."""
    for prim in [each for each in stage.Traverse() if each.IsA(UsdPhysics.Scene)]:
        prim.SetActive(False)
    flat = Usd.Stage.Open(stage.Flatten())
    tops, root = flat.GetPseudoRoot().GetChildren(), flat.DefinePrim(_ROOT, "Xform")
    for path in [top.GetPath() for top in tops]:
        editor = Usd.NamespaceEditor(flat)
        editor.MovePrimAtPath(path, Sdf.Path(f"{_ROOT}{path}"))
        editor.ApplyEdits()
    flat.SetDefaultPrim(root)
    flat.GetRootLayer().Export(str(file))


def read_stage(source: Path, scratch: Path) -> Contents:
    """What a stage holds. The files that the result names are written in the folder ``scratch``."""
    stage, contents = open_stage(source), Contents(scratch / "scenery.usdc")
    _check_units(stage, source)
    stage.SetEditTarget(stage.GetSessionLayer())
    bodies, props = _find(stage)
    contents.props = {name: (str(prim.GetPath()), _first_state(prim)) for name, prim in _named(props).items()}
    paths = {name: prim.GetPath() for name, prim in _named(bodies).items()}
    for index, (name, path) in enumerate(paths.items()):
        file = scratch / f"human_{index}.usda"
        contents.humans[name] = file, _lift_out(stage.GetPrimAtPath(path), source, file)
    _write_scenery(stage, scratch / "scenery.usdc")
    return contents
