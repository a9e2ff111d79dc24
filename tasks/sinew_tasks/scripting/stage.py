"""Splitting a user's stage into its humans, props, robots and scenery. The user's files are only read."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from pxr import Sdf, Usd, UsdGeom, UsdPhysics
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body
from sinew.anatomy.devices.reading import Outfit, on_a_rig, put_on, read_outfit
from sinew.anatomy.kinematics import Array, frame, position_and_rotation
from sinew.anatomy.library import body_path, load_body, open_stage
from sinew.anatomy.rig.usd import apply_physx
from sinew.anatomy.schema import VERSION_ATTRIBUTE
from sinew.anatomy.usd import body_of_prim
from sinew.anatomy.usd_physics import (
    Geometry,
    by_name,
    is_joint,
    is_rigid_body,
    joint_targets,
    owner_of,
    prims_of,
    read_geometry,
    rigid_frame,
    stage_transform,
)
from sinew.errors import SinewError, closest
from sinew.motion.scene.floors import VOID
from sinew_tasks.scripting.robots import Robot, find_robots

ITERATIONS = 4
"""Of the solver, for a prop or a robot that names none."""
UNDRAWN = ("PointInstancer", "BasisCurves", "NurbsCurves", "NurbsPatch", "Points", "Volume", "TetMesh")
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


@dataclass(eq=False)
class Contents:
    """What is to be simulated.

    Args:
        scenery: A file of all but the humans, under one default prim.
        humans: By name, the body's file and its frame in the stage (4, 4).
        props: By name, the rigid body's path in the stage and its first pose and velocity (13,).
        robots: By name.
        geometry: The shapes of all but the humans.
        frames: That of each prim with a place, in the frame of the rigid body that it is part of, and that body.
        wearers: By name, the stage's file and a human's prim in it, if that joins devices to the human.
        kinematic: The rigid bodies that no force moves.
        base: The height of the endless level ground, if there is any.
        lifted: The prims of its humans and of what they wear, which are not in the scenery.
        placed: The first frame (4, 4) of each rigid body.
    """

    scenery: Path | None = None
    humans: dict[str, tuple[Path, Array]] = field(default_factory=dict)
    props: dict[str, tuple[str, Array]] = field(default_factory=dict)
    robots: dict[str, Robot] = field(default_factory=dict)
    geometry: list[Geometry] = field(default_factory=list)
    frames: dict[Sdf.Path, tuple[Array, Sdf.Path]] = field(default_factory=dict)
    wearers: dict[str, tuple[str, ...]] = field(default_factory=dict)
    kinematic: set[Sdf.Path] = field(default_factory=set)
    base: float = VOID
    lifted: list[Sdf.Path] = field(default_factory=list)
    placed: dict[Sdf.Path, Array] = field(default_factory=dict)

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


def _own_frame(prim: Usd.Prim) -> tuple[Array, Sdf.Path]:
    owner = owner_of(prim)
    return np.linalg.inv(rigid_frame(prim.GetStage().GetPrimAtPath(owner)) if owner else np.eye(4)) @ rigid_frame(
        prim
    ), owner


def _lift_out(prim: Usd.Prim, source: Path, file: Path, worn: Sequence[Sdf.Path]) -> Array:
    """Make ``file`` an asset of the body at ``prim``, less what is ``worn``. Returns its frame (4, 4)."""
    place = stage_transform(prim)
    turn = place[:3, :3]
    if not (np.isfinite(place).all() and np.allclose(turn @ turn.T, np.eye(3), atol=1e-4) and np.linalg.det(turn) > 0):
        raise SinewError(f"{source}, {prim.GetPath()}: a body can be moved and turned, but not scaled or mirrored.")
    asset = Usd.Stage.CreateInMemory()
    root = asset.DefinePrim(f"/{prim.GetName()}")
    root.GetReferences().AddReference(str(source.resolve()), prim.GetPath())
    root.SetInstanceable(False)
    for path in sorted((each for each in worn if each.HasPrefix(prim.GetPath())), reverse=True):
        asset.OverridePrim(path.ReplacePrefix(prim.GetPath(), root.GetPath())).SetActive(False)
    asset.SetDefaultPrim(root)
    asset.GetRootLayer().Export(str(file))
    return place


def _first_state(prim: Usd.Prim) -> Array:
    physics = UsdPhysics.RigidBodyAPI(prim)
    velocity, spin = physics.GetVelocityAttr().Get(), np.radians(physics.GetAngularVelocityAttr().Get())
    return np.concatenate([*position_and_rotation(rigid_frame(prim)), velocity, spin])


def _limit_iterations(prim: Usd.Prim, api: str) -> None:
    """PhysX solves a batch with the most that any member asks for, and the usual 16 or 32 triple a human's cost."""
    if not (prim.IsInstanceProxy() or prim.HasAttribute(f"physx{api}:solverPositionIterationCount")):
        apply_physx(prim, api, solverPositionIterationCount=ITERATIONS)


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


def _take_humans(
    stage: Usd.Stage, source: Path, scratch: Path, added: Mapping[str, HumanCfg], contents: Contents
) -> None:
    """Take the bodies, and all that they and the ``added`` ones wear, off the stage."""
    bodies = [prim for prim in prims_of(stage.GetPseudoRoot()) if prim.HasAttribute(VERSION_ATTRIBUTE)]
    owners, gone = {name: prim.GetPath() for name, prim in by_name(bodies).items()}, list[Sdf.Path]()

    def dress(name: str, body: Body, owner: Sdf.Path) -> tuple[Sdf.Path, ...]:
        worn = put_on(Outfit(body, body), stage, owner, str(source)).prims
        contents.wearers |= {name: (str(source.resolve()), str(owner))} if worn else {}
        gone.extend(worn)
        return worn

    for index, (name, path) in enumerate(owners.items()):
        prim, file = stage.GetPrimAtPath(path), scratch / f"human_{index}.usda"
        if prim.IsInstanceProxy():
            raise SinewError(f"{source}, {path}: a body cannot lie inside an instance. Unset instanceable.")
        prim.SetInstanceable(False)
        contents.humans[name] = file, _lift_out(prim, source, file, dress(name, body_of_prim(prim, str(source)), path))
    for joint in filter(is_joint, prims_of(stage.GetPseudoRoot(), owners.values())):
        for owner in filter(
            None, (on_a_rig(each) for each in joint_targets(joint) if each and not stage.GetPrimAtPath(each))
        ):
            if owner not in owners.values():
                if owner.name not in added or owner.name in owners:
                    raise SinewError(
                        f"{source}, {joint.GetPath()}: there is no human {owner}."
                        f"{closest(owner.name, [*owners, *added])}"
                    )
                owners[owner.name] = owner
                dress(owner.name, load_body(added[owner.name].body), owner)
    contents.lifted = sorted([*gone, *(each.GetPath() for each in bodies)], reverse=True)
    for prim in filter(None, map(stage.GetPrimAtPath, contents.lifted)):
        if prim.IsInstanceProxy():
            raise SinewError(
                f"{source}, {prim.GetPath()}: what is worn cannot lie inside an instance. Unset instanceable."
            )
        prim.SetActive(False)


def read_stage(source: Path, scratch: Path, added: Mapping[str, HumanCfg] | None = None) -> Contents:
    """What a stage holds. The files that the result names are written in the folder ``scratch``.

    Its devices may be joined to the humans that are to be ``added``.
    """
    stage, contents = open_stage(source), Contents(scratch / "scenery.usdc")
    _check_units(stage, source)
    stage.SetEditTarget(stage.GetSessionLayer())
    _take_humans(stage, source, scratch, added or {}, contents)
    prims = list(prims_of(stage.GetPseudoRoot()))
    for prim in prims:
        if prim.GetTypeName() in UNDRAWN:
            warnings.warn(
                f"{source}, {prim.GetPath()}: a {prim.GetTypeName()} is neither walked round nor recorded.",
                stacklevel=2,
            )
    contents.robots, contents.geometry = find_robots(prims), read_geometry(prims, str(source))
    links = {link for robot in contents.robots.values() for link in robot.links}
    props = [prim for prim in prims if is_rigid_body(prim) and not (prim.IsInstanceProxy() or prim.GetPath() in links)]
    for prim in filter(is_rigid_body, prims):
        if prim.IsInstanceProxy() and prim.GetPath() not in links:
            warnings.warn(
                f"{source}, {prim.GetPath()}: a rigid body in an instance is no prop. It is not recorded.", stacklevel=2
            )
    contents.geometry = [
        each for each in contents.geometry if not each.owner or each.owner in {*links, *(p.GetPath() for p in props)}
    ]
    contents.props = {name: (str(prim.GetPath()), _first_state(prim)) for name, prim in by_name(props).items()}
    contents.kinematic = {
        prim.GetPath() for prim in props if UsdPhysics.RigidBodyAPI(prim).GetKinematicEnabledAttr().Get()
    }
    planes = [each for each in contents.geometry if each.collides and stage.GetPrimAtPath(each.path).IsA(UsdGeom.Plane)]
    heights = [each.mesh.vertices[:, 2] for each in planes]
    contents.base = max((float(each[0]) for each in heights if np.ptp(each) < 1e-6), default=VOID)
    contents.frames = {prim.GetPath(): _own_frame(prim) for prim in prims if prim.IsA(UsdGeom.Xformable)}
    contents.placed = {prim.GetPath(): rigid_frame(prim) for prim in prims if is_rigid_body(prim)}
    for prim in props:
        _limit_iterations(prim, "RigidBody")
    for robot in contents.robots.values():
        _limit_iterations(stage.GetPrimAtPath(robot.root), "Articulation")
    _write_scenery(stage, scratch / "scenery.usdc")
    return contents


def read_layouts(
    files: Sequence[str | Path | None], humans: Mapping[str, HumanCfg], ground: bool, scratch: Path
) -> list[Contents]:
    """What each of some stages holds, with ``humans`` added. They may differ only in their shapes and places."""
    layouts = []
    for number, file in enumerate(files):
        (folder := scratch / str(number)).mkdir()
        layouts.append(contents := Contents() if file is None else read_stage(Path(file), folder, humans))
        contents.base = max(contents.base, 0.0 if ground else VOID)
        for name, cfg in humans.items():
            contents.add(name, cfg)
        if not contents.humans:
            raise SinewError(f"{file or 'the world'}: holds no human. Reference a body in it, or pass humans=.")

    def cast(contents: Contents) -> dict[str, object]:
        bodies = {
            name: read_outfit(file, contents.wearers.get(name, ())).whole.digest
            for name, (file, _) in contents.humans.items()
        }
        return {"humans": bodies, "props": [path for path, _ in contents.props.values()], "robots": contents.robots}

    for file, contents in zip(files[1:], layouts[1:], strict=True):
        for kind, own in cast(contents).items():
            if own != cast(layouts[0])[kind]:
                raise SinewError(
                    f"{file}: its {kind} are not those of {files[0]}. Layouts differ only in shapes and places."
                )
    return layouts
