"""What a model's bones look like, and where they touch the ground."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import GROUND, ContactShape, Mesh
from sinew.anatomy.meshes import find_mesh, placed, read_mesh
from sinew.anatomy.osim.document import Node
from sinew.anatomy.osim.forces import CONTACT_FORCES
from sinew.anatomy.osim.frames import FRAME_KINDS, Frames, Place, socket_tags
from sinew.errors import SinewError

ONE = (1.0, 1.0, 1.0)
MAX_TRIANGLES = 20_000_000


def read_meshes(model: Node, frames: Frames, folders: Sequence[Path]) -> dict[str, list[Mesh]]:
    """Each bone's meshes. One that is missing or damaged is left out, with a note."""
    meshes: dict[str, list[Mesh]] = {}
    missing, triangles = [], 0
    for node, file, place, scale in _drawn(frames):
        if place.bone == GROUND:
            node.note(f"{file or 'the shape'} is scenery on the ground, and is left out.")
            continue
        path = find_mesh(file, folders)
        if file and path is None:
            missing.append(file)
            continue
        try:
            mesh = read_mesh(path) if path else _primitive(node)
        except SinewError as error:
            node.note(f"not drawn. {error}")
            continue
        triangles += len(mesh.faces)
        if triangles > MAX_TRIANGLES:
            raise node.error(f"the meshes are over the limit of {MAX_TRIANGLES:,} triangles.")
        meshes.setdefault(place.bone, []).append(placed(mesh, place.matrix, scale))
    if missing:
        names = ", ".join(dict.fromkeys(missing))
        model.document.notes.append(f"Meshes not found, and not drawn (name their folder with --geometry): {names}.")
    return meshes


def _drawn(frames: Frames) -> Iterator[tuple[Node, str, Place, tuple[float, ...]]]:
    """Each visible piece of geometry, with its file if it has one, its place and its scale."""
    for frame in frames.of_kind(*FRAME_KINDS):
        for node in frame.objects("attached_geometry"):
            if (node.find("Appearance") or node).flag("visible", True) and node.kind != "framegeometry":
                yield node, node.text("mesh_file"), frames.place(frame), node.vector("scale_factors", ONE)
        if (visible := frame.find("VisibleObject")) is None:
            continue
        outer, scale = visible.numbers("transform", (0.0,) * 6), np.array(visible.vector("scale_factors", ONE))
        place = frames.place(frame).offset(outer[3:], outer[:3])
        for file in visible.text("geometry_files").split():
            yield visible, file, place, tuple(scale)
        for node in visible.objects("GeometrySet"):
            inner, both = node.numbers("transform", (0.0,) * 6), scale * node.vector("scale_factors", ONE)
            yield node, node.text("geometry_file"), place.offset(inner[3:], inner[:3]), tuple(both)


def _primitive(node: Node) -> Mesh:
    from trimesh import creation

    match node.kind:
        case "sphere" | "ellipsoid":
            shape = creation.icosphere(2)
            vertices = shape.vertices * (node.vector("radii", ONE) if node.find("radii") else node.number("radius", 1))
        case "brick":
            shape = creation.box((2, 2, 2))
            vertices = shape.vertices * node.vector("half_lengths", (0.5, 0.5, 0.5))
        case "cylinder":
            shape, radius = creation.cylinder(1, 2), node.number("radius", 0.5)
            vertices = shape.vertices[:, [1, 2, 0]] * (radius, node.number("half_height", 0.5), radius)
        case _:
            raise SinewError("This kind of shape is not supported.")
    return Mesh(node.name or node.kind, np.asarray(vertices, np.float32), np.asarray(shape.faces, np.int32))


def read_contacts(
    model: Node, frames: Frames, forces: list[Node], folders: Sequence[Path], weight: float
) -> dict[str, list[ContactShape]]:
    """Each bone's contact shapes, as stiff as the model's contact is when it bears ``weight`` newtons."""
    materials: dict[str, tuple[Node, Node]] = {}
    for force in forces:
        if force.kind not in CONTACT_FORCES or not force.enabled:
            continue
        materials[force.text(socket_tags("sphere")).rpartition("/")[2]] = force, force
        for material in force.descendants():
            materials |= dict.fromkeys(material.text("geometry").split(), (force, material))
    contacts: dict[str, list[ContactShape]] = {}
    for node in dict.fromkeys(model.objects("ContactGeometrySet") + frames.of_kind("contactsphere")):
        place = frames.connected(node, "frame", "body_name").offset(node.vector("location"), node.vector("orientation"))
        if place.bone == GROUND:
            is_floor = np.allclose(place.direction((1, 0, 0)), (0, -1, 0), atol=5e-3) and not place.position[1]
            if node.kind != "contacthalfspace" or not is_floor:
                node.note("left out; the scene's floor, at height 0, stands in for it.")
        elif shape := _contact_shape(node, place, folders):
            if node.name in materials:
                shape = _softened(shape, *materials[node.name], weight)
            else:
                node.note("no force uses it in the file; here it collides, rigidly.")
            contacts.setdefault(place.bone, []).append(shape)
    return contacts


def _contact_shape(node: Node, place: Place, folders: Sequence[Path]) -> ContactShape | None:
    if node.kind == "contactsphere":
        return ContactShape(node.name, "sphere", (node.positive("radius", 0.0), 0.0, 0.0), place.position)
    if node.kind == "contactellipsoid":
        return ContactShape(node.name, "ellipsoid", node.vector("radii", ONE), place.position, place.rotation)
    if node.kind == "contactmesh" and (path := find_mesh(node.text("filename"), folders)):
        vertices = read_mesh(path).vertices.astype(float)
        centre, half = (vertices.max(0) + vertices.min(0)) / 2, np.maximum(np.ptp(vertices, axis=0) / 2, 1e-4)
        gap = (half - np.abs(vertices - centre)).min(axis=1).max()
        node.note(f"collides as its bounding box, up to {gap * 1e3:.1f} mm outside its vertices.")
        return ContactShape(node.name, "box", tuple(half.tolist()), place.offset(centre).position, place.rotation)
    node.note("left out, as its mesh is missing or its shape is not supported.")
    return None


def _softened(shape: ContactShape, force: Node, material: Node, weight: float) -> ContactShape:
    """Hertz's law for two bodies of one material, as Simbody has it, by its tangent at ``weight``."""
    static, dynamic = material.number("static_friction"), material.number("dynamic_friction")
    shape = replace(shape, static_friction=static, dynamic_friction=dynamic)
    if viscous := material.number("viscous_friction"):
        force.note(f"its viscous friction of {viscous:g} s/m is left out.")
    modulus = material.number("stiffness")
    if force.kind == "elasticfoundationforce" or modulus <= 0 or weight <= 0:
        force.note(f"{shape.name} is rigid, with this force's friction.")
        return shape
    depth = (weight / (4 / 3 * abs(shape.size[0]) ** 0.5 * modulus * 0.5**1.5 + 1e-30)) ** (2 / 3)
    force.note(f"{shape.name} is a linear spring, which sinks {depth / 3 * 1e3:.1f} mm less under the body's weight.")
    return replace(shape, stiffness=1.5 * weight / depth, damping=1.5 * material.number("dissipation") * weight)
