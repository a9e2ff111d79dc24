"""A body's limits, springs, bushings, motors and contact, as OpenSim's forces."""

from xml.etree.ElementTree import Element

import numpy as np

from sinew.anatomy.body import GRAVITY, ORIGIN, Coordinate
from sinew.anatomy.osim.writing.document import Writer, add, members
from sinew.anatomy.osim.writing.joints import linked

_RIGID_DEPTH, _RIGID_DISSIPATION = 0.001, 2.0
"""How far a rigid sphere sinks under the body's weight in OpenSim, in metres, and its dissipation in s/m."""


def write_joint_forces(writer: Writer, forces: Element, coordinates: list[Coordinate]) -> None:
    """Add what acts on coordinates and between frames."""
    body = writer.body
    for limit in body.limits:
        unit = np.pi / 180 if body.coordinates[body.coordinate_index[limit.coordinate]].angular else 1.0
        add(
            forces,
            "CoordinateLimitForce",
            writer.name("force", limit.name, limit),
            coordinate=writer.name("coordinate", limit.coordinate),
            lower_limit=limit.range[0] / unit,
            upper_limit=limit.range[1] / unit,
            lower_stiffness=limit.lower_stiffness * unit,
            upper_stiffness=limit.upper_stiffness * unit,
            damping=limit.damping * unit,
            transition=max(limit.transition, 1e-6) / unit,
        )
    for each in (each for each in coordinates if each.stiffness or each.damping):
        name, called = writer.name("force", f"{each.name}_spring", each), writer.name("coordinate", each.name)
        spring = {"stiffness": each.stiffness, "rest_length": each.rest, "viscosity": each.damping}
        add(forces, "SpringGeneralizedForce", name, coordinate=called, **spring)
    for bushing in body.bushings:
        element = linked(writer, forces, "BushingForce", writer.name("force", bushing.name, bushing), bushing)
        for what, values in (("stiffness", bushing.stiffness), ("damping", bushing.damping)):
            element.extend(
                add(Element(""), "", **{f"rotational_{what}": values[:3], f"translational_{what}": values[3:]})
            )
    for motor in body.motors:
        name, called = writer.name("force", motor.name, motor), writer.name("coordinate", motor.coordinate)
        low, high = (value if abs(value) < 1e30 else np.sign(value) * np.inf for value in motor.range)
        add(
            forces,
            "CoordinateActuator",
            name,
            coordinate=called,
            optimal_force=motor.force,
            min_control=low,
            max_control=high,
        )


def write_contact(writer: Writer, model: Element, forces: Element) -> None:
    """Add a floor, and each sphere with the Hunt-Crossley force that is as stiff as it is under the body's weight."""
    shapes = [(bone.name, shape) for bone in writer.body.bones for shape in bone.contacts]
    spheres, weight = [each for each in shapes if each[1].shape == "sphere"], max(GRAVITY * writer.body.mass, 1e-3)
    writer.note(
        "Left out contact shapes that are not spheres, on", (bone for bone, each in shapes if each.shape != "sphere")
    )
    writer.note("Made rigid contact compliant, sinking 1 mm", (each.name for _, each in spheres if not each.stiffness))
    if not spheres:
        return
    geometry, floor = members(model, "ContactGeometrySet", "contactgeometryset"), writer.name("contact", "floor")
    add(geometry, "ContactHalfSpace", floor, socket_frame="/ground", location=ORIGIN, orientation=(0, 0, -np.pi / 2))
    for bone, sphere in spheres:
        name, radius = writer.name("contact", sphere.name, bone), sphere.size[0]
        add(geometry, "ContactSphere", name, socket_frame=writer.path(bone), location=sphere.position, radius=radius)
        depth = 1.5 * weight / sphere.stiffness if sphere.stiffness else _RIGID_DEPTH
        force = add(
            forces, "HuntCrossleyForce", writer.name("force", f"{name}_on_floor", sphere), transition_velocity=0.1
        )
        add(
            members(force, "HuntCrossleyForce::ContactParametersSet", "contact_parameters"),
            "HuntCrossleyForce::ContactParameters",
            geometry=f"{floor} {name}",
            stiffness=weight / (4 / 3 * radius**0.5 * (depth / 2) ** 1.5),
            dissipation=sphere.damping / (1.5 * weight) if sphere.stiffness else _RIGID_DISSIPATION,
            static_friction=sphere.static_friction,
            dynamic_friction=sphere.dynamic_friction,
            viscous_friction=0.0,
        )
    writer.notes.append("Contact is with the floor alone, by Hertz's law, as stiff as here under the body's weight.")
