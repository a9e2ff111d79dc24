"""A whole body as an OpenSim model and its meshes."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sinew.anatomy.body import GRAVITY, GROUND, Body, Coordinate, Mesh
from sinew.anatomy.osim.writing.document import TURNED_GROUND, Writer, add, members, offset_frame
from sinew.anatomy.osim.writing.forces import write_contact, write_joint_forces
from sinew.anatomy.osim.writing.joints import write_constraints, write_joints
from sinew.anatomy.osim.writing.paths import is_writable, write_ligament, write_muscle, write_surface
from sinew.errors import SinewError
from sinew.files import atomic_path, check_output


def write_osim(body: Body, path: Path) -> list[str]:
    """Write a body whose muscles and wraps are of OpenSim's kinds, and return notes on what the file cannot hold.

    Meshes go in the folder ``<stem>_meshes`` beside it.
    """
    writer, root = Writer(body), Element("OpenSimDocument", Version="40000")
    model = add(root, "Model", writer.name("model", body.name), credits=body.credits, gravity=(0.0, -GRAVITY, 0.0))
    frames = {GROUND: add(model, "Ground", GROUND)}
    if writer.is_turned:
        offset_frame(add(frames[GROUND], "components"), TURNED_GROUND, "..", writer.ground)
        frames[GROUND] = frames[GROUND][0][0]
        writer.notes.append("The ground is turned so that y is up. Coordinates keep their meaning.")
    bodies, meshes = members(model, "BodySet", "bodyset"), dict[str, Mesh]()
    for bone in body.bones:
        name = writer.name("bone", bone.name)
        frames[bone.name] = add(
            bodies, "Body", name, mass=bone.mass, mass_center=bone.center_of_mass, inertia=bone.inertia
        )
        drawn, folder = add(frames[bone.name], "attached_geometry"), _file_name(writer, "", bone.name, None)
        for number, mesh in enumerate(bone.meshes):
            file = f"{path.stem}_meshes/{folder}/{_file_name(writer, folder, mesh.name, number)}.obj"
            add(drawn, "Mesh", f"{name}_mesh_{number + 1}", socket_frame="..", mesh_file=file)
            meshes[file] = mesh
    for bone, element in frames.items():
        surfaces = members(element, "WrapObjectSet", "wrapobjectset")
        for surface in (each for each in body.surfaces if each.bone == bone):
            write_surface(writer, surfaces, surface)
    coordinates = write_joints(writer, model, bodies)
    for name in (name for name in body.coordinate_index if name not in writer.coordinate_paths):
        raise SinewError(f"{body.name}: the coordinate {name} moves no joint, which OpenSim does not allow. Remove it.")
    write_constraints(writer, model, coordinates)
    _write_forces(writer, model, coordinates)
    markers = members(model, "MarkerSet", "markerset")
    for number, marker in enumerate(body.markers):
        name = writer.name("marker", marker.name, number)
        add(markers, "Marker", name, socket_parent_frame=writer.path(marker.bone), location=marker.position)
    _note_losses(writer)

    for file in meshes:
        check_output(path.parent / file, (".obj",))
    for file, mesh in meshes.items():
        with atomic_path(path.parent / file) as scratch:
            scratch.write_text(_wavefront(mesh))
    ElementTree.indent(root, "\t")
    with atomic_path(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, "UTF-8", xml_declaration=True)
    return writer.notes


def _file_name(writer: Writer, folder: str, name: str, owner: int | None) -> str:
    """A name that any file system takes, even one that ignores letter case."""
    return writer.name(f"files in {folder}", re.sub(r"[^a-z0-9_-]", "_", name.lower())[:100], (name, owner))


def _wavefront(mesh: Mesh) -> str:
    vertices = (f"v {x:.9g} {y:.9g} {z:.9g}\n" for x, y, z in mesh.vertices.tolist())
    return "".join([*vertices, *(f"f {a} {b} {c}\n" for a, b, c in (mesh.faces + 1).tolist())])


def _write_forces(writer: Writer, model: Element, coordinates: list[Coordinate]) -> None:
    body, force_set = writer.body, add(model, "ForceSet", "forceset")
    forces, groups = add(force_set, "objects"), dict[str, list[str]]()
    for muscle in filter(is_writable, body.muscles):
        write_muscle(writer, forces, muscle)
        for group in muscle.groups:
            groups.setdefault(group, []).append(writer.name("force", muscle.name))
    for ligament in filter(is_writable, body.ligaments):
        write_ligament(writer, forces, ligament)
    write_joint_forces(writer, forces, coordinates)
    write_contact(writer, model, forces)
    listed = add(force_set, "groups")
    for group, names in groups.items():
        add(listed, "ObjectGroup", writer.name("group", group), members=" ".join(names))


def _note_losses(writer: Writer) -> None:
    body = writer.body
    branching = (each.name for each in (*body.muscles, *body.ligaments) if not is_writable(each))
    writer.note("Left out, as OpenSim has no path that branches or whose point follows several joints", branching)
    writer.note(
        "Left out the armature, an added inertia, of", (each.name for each in body.coordinates if each.armature)
    )
    writer.note("Left out the fatigue of", (each.name for each in body.muscles if each.fatigue or each.fatigue_rate))
    sized = (each.name for each in body.muscles if abs(each.sizing_force - each.max_isometric_force) > 1e-6)
    writer.note("OpenSim takes a muscle's mass from its strength, so metabolic cost will differ for", sized)
    damped = (each.name for each in body.muscles if each.model == "thelen" and each.fiber_damping)
    writer.note("Left out the fibre damping of the Thelen muscles", damped)
    writer.note("Left out the skin", (skin.name for skin in body.skins))
    if any(each.clamped for each in body.coordinates):
        writer.notes.append(
            "Clamped joints have hard stops here. OpenSim heeds those in fitting, but not in simulation."
        )
