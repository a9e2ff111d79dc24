"""A whole OpenSim model as a body."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GRAVITY, GROUND, Y_UP_TO_Z_UP, Body, Bone, Coordinate, Joint, Marker, Quat
from sinew.anatomy.osim.constraints import read_constraints
from sinew.anatomy.osim.document import Node, read_model
from sinew.anatomy.osim.forces import Forces
from sinew.anatomy.osim.frames import Frames
from sinew.anatomy.osim.geometry import read_contacts, read_meshes
from sinew.anatomy.osim.joints import JOINT_KINDS, read_joint
from sinew.anatomy.osim.paths import Paths, named_apart, read_surfaces
from sinew.anatomy.osim.tree import as_tree
from sinew.errors import SinewError

MAX_PARTS = {"bodies": 1000, "joints": 1000, "forces": 10_000, "constraints": 1000, "frames and meshes": 10_000}


def read_osim(path: str | Path, geometry: Iterable[str | Path] = ()) -> Body:
    """The body that an .osim file describes.

    Meshes are sought in the ``geometry`` folders, beside the file, and in a ``Geometry`` folder beside or above it.
    What is changed or left out is listed in the body's ``approximations``.
    """
    folders = _mesh_folders(Path(path), geometry)
    model = read_model(path)
    frames = Frames(model)
    bodies = [node for node in frames.of_kind("body") if node.name != GROUND]
    force_nodes, constraint_nodes = _forces_and_constraints(model)
    placed = frames.of_kind("physicaloffsetframe", "stationdefinedframe", "mesh")
    counted = bodies, frames.of_kind(*JOINT_KINDS), force_nodes, constraint_nodes, placed
    for (what, limit), nodes in zip(MAX_PARTS.items(), counted, strict=True):
        if len(nodes) > limit:
            raise model.error(f"{len(nodes):,} {what} are over the limit of {limit:,}.")
    if not bodies:
        raise model.error("it has no bodies.")
    bones = _bones(bodies)
    joints, coordinates = _joints(model, frames)
    tree, loops = as_tree(joints, bodies, bones, coordinates)
    loops += read_constraints(constraint_nodes, frames, coordinates)
    surfaces = read_surfaces(frames)
    forces = Forces(Paths(frames, coordinates, surfaces), coordinates)
    for node in force_nodes:
        forces.add(node)
    meshes = read_meshes(model, frames, folders)
    contacts = read_contacts(model, frames, force_nodes, folders, GRAVITY * sum(bone.mass for bone in bones.values()))
    for node in model.objects("ControllerSet") + model.objects("ProbeSet"):
        node.note("left out, as it is no part of the body.")
    if forces.motors:
        motors = ", ".join(f"{motor.name} ({motor.force:g})" for motor in forces.motors)
        model.note(f"these actuators (optimal forces) are kept for analyses, and idle in simulation: {motors}.")
    groups = _groups(model)
    return Body(
        name=model.name or Path(path).stem,
        credits=" ".join(text for text in map(model.text, ("credits", "publications")) if text not in _NO_CREDIT),
        ground_rotation=_ground_rotation(model),
        bones=tuple(
            replace(bone, meshes=named_apart(meshes.get(name, ())), contacts=named_apart(contacts.get(name, ())))
            for name, bone in bones.items()
        ),
        coordinates=tuple(coordinates.values()),
        joints=named_apart(tree),
        muscles=named_apart(replace(each, groups=tuple(groups.get(each.name, ()))) for each in forces.muscles),
        ligaments=named_apart(forces.ligaments),
        limits=named_apart(forces.limits),
        surfaces=surfaces,
        markers=named_apart(_marker(node, frames) for node in frames.of_kind("marker")),
        bushings=named_apart(forces.bushings),
        loops=named_apart(loops),
        motors=named_apart(forces.motors),
        approximations=tuple(dict.fromkeys(model.document.notes)),
    )


_NO_CREDIT = ("", "Unassigned", "Model authors names..", "List of publications related to model...")


def _mesh_folders(path: Path, geometry: Iterable[str | Path]) -> list[Path]:
    folders = [Path(folder) for folder in ([geometry] if isinstance(geometry, str | Path) else geometry)]
    for folder in folders:
        if not folder.is_dir():
            raise SinewError(f"{folder}: no such folder of meshes.")
    home = path.absolute().parent
    return [*folders, home, *(base / name for base in (home, home.parent) for name in ("Geometry", "geometry"))]


def _forces_and_constraints(model: Node) -> tuple[list[Node], list[Node]]:
    """The members of those sets, and the like among the model's loose components."""
    forces, constraints = model.objects("ForceSet"), model.objects("ConstraintSet")
    nested = [node for holder in model.descendants() if holder.kind == "components" for node in holder.children]
    for node in model.objects("ComponentSet") + nested:
        if node.kind.endswith("constraint"):
            constraints.append(node)
        elif node.kind.endswith(("force", "muscle", "actuator", "ligament", "spring")):
            forces.append(node)
        elif not node.kind.endswith(("body", "joint", "frame", "marker", "station", "contactsphere")):
            node.note("left out, as this kind of component is not supported.")
    return forces, constraints


def _bones(bodies: list[Node]) -> dict[str, Bone]:
    bones: dict[str, Bone] = {}
    for node in bodies:
        if not node.name or node.name in bones:
            raise node.error("each body needs a name of its own.")
        inertia = tuple(node.number(f"inertia_{pair}") for pair in ("xx", "yy", "zz", "xy", "xz", "yz"))
        if len(node.numbers("inertia")) == 9:
            inertia = tuple(node.numbers("inertia")[index] for index in (0, 4, 8, 1, 2, 5))
        else:
            inertia = node.numbers("inertia", inertia)
        if (mass := node.number("mass")) < 0:
            raise (node.find("mass") or node).error(f"its mass is {mass:g}. It cannot be below 0.")
        bones[node.name] = Bone(node.name, mass, node.vector("mass_center"), inertia if mass else (0.0,) * 6)
    return bones


def _joints(model: Node, frames: Frames) -> tuple[dict[Node, Joint], dict[str, Coordinate]]:
    inside_bodies = [node for body in frames.of_kind("body") for node in body.objects("Joint")]
    joints, coordinates = {}, {}
    for node in dict.fromkeys(model.objects("JointSet") + inside_bodies + frames.of_kind(*JOINT_KINDS)):
        joints[node], own = read_joint(node, frames)
        for coordinate in own:
            if coordinates.setdefault(coordinate.name, coordinate) is not coordinate:
                raise node.error(f"another coordinate is already called {coordinate.name}.")
    return joints, coordinates


def _marker(node: Node, frames: Frames) -> Marker:
    place = frames.connected(node, "parent_frame", "body").offset(node.vector("location"))
    return Marker(node.name, place.bone, place.position)


def _groups(model: Node) -> dict[str, list[str]]:
    """The groups that each force is in."""
    groups: dict[str, list[str]] = {}
    for group in (model.find("ForceSet") or model).objects("groups"):
        for member in dict.fromkeys(group.text("members").split()):
            groups.setdefault(member, []).append(group.name)
    return groups


def _ground_rotation(model: Node) -> Quat:
    """The least turn that takes OpenSim's usual axes to ones in which the model's gravity points down."""
    gravity = np.array(model.vector("gravity", (0.0, -GRAVITY, 0.0)))
    strength = float(np.linalg.norm(gravity))
    if abs(strength - GRAVITY) > 0.02:
        model.note(f"its gravity is {strength:.3g} m/s^2; the scene's applies instead.")
    if strength < 1e-9 or (gravity[1] < 0 and not gravity[[0, 2]].any()):
        return Y_UP_TO_Z_UP
    return tuple(Rotation.align_vectors([0.0, 0.0, -1.0], gravity / strength)[0].as_quat().tolist())
