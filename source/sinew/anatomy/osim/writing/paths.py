"""Muscles and ligaments as OpenSim's, with their paths and the surfaces that those wrap over."""

from xml.etree.ElementTree import Element

import numpy as np

from sinew.anatomy.body import Ligament, Muscle, PathPoint, WrapSurface
from sinew.anatomy.curve import Curve
from sinew.anatomy.kinematics import frame
from sinew.anatomy.osim.functions import scaled
from sinew.anatomy.osim.muscles import ACTIVE, THELEN, VELOCITY
from sinew.anatomy.osim.writing.document import Value, Writer, add, angles, function, members

_MODELS = {
    "thelen": "Thelen2003Muscle",
    "millard": "Millard2012EquilibriumMuscle",
    "degroote": "DeGrooteFregly2016Muscle",
}
_PASSIVE = ("strain_at_zero_force", "stiffness_at_low_force", "stiffness_at_one_norm_force", "curviness")
_TENDON = ("stiffness_at_one_norm_force", "norm_force_at_toe_end", "curviness")


def is_writable(path: Muscle | Ligament) -> bool:
    """Whether a GeometryPath can hold it: it does not branch, and each of a point's x, y and z has one motion."""
    return all(
        (point.share == 1 or point is path.points[-1])
        and not (point.motions and point.condition)
        and np.count_nonzero(
            np.abs(np.reshape([each.direction for each in point.motions], (-1, 3))) > 1e-9, axis=0
        ).max()
        < 2
        for point in path.points
    )


def write_surface(writer: Writer, surfaces: Element, surface: WrapSurface) -> None:
    """Add a wrap object to a frame's set of them."""
    sizes: dict[str, dict[str, Value]] = {
        "sphere": {"radius": surface.size[0]},
        "cylinder": {"radius": surface.size[0], "length": 2 * surface.size[1]},
        "ellipsoid": {"dimensions": surface.size},
        "torus": {"inner_radius": surface.size[0], "outer_radius": surface.size[1]},
    }
    add(
        surfaces,
        f"Wrap{surface.shape.title()}",
        writer.name("surface", surface.name),
        xyz_body_rotation=angles(frame(surface.position, surface.rotation)),
        translation=surface.position,
        quadrant=surface.quadrant,
        **sizes[surface.shape],
    ).append(_hidden())


def _hidden() -> Element:
    return add(Element(""), "Appearance", visible=False)


def _point(writer: Writer, points: Element, name: str, point: PathPoint) -> None:
    properties: dict[str, Value] = {"socket_parent_frame": writer.path(point.bone)}
    if point.condition:
        properties |= {"socket_coordinate": writer.coordinate_paths[point.condition], "range": point.range}
    if not point.motions:
        add(
            points,
            "ConditionalPathPoint" if point.condition else "PathPoint",
            name,
            **properties,
            location=point.position,
        )
        return
    for index, letter in enumerate("xyz"):
        motion = max(point.motions, key=lambda each: abs(each.direction[index]))
        curve, start = scaled(motion.curve, motion.direction[index]), point.position[index]
        if abs(motion.direction[index]) <= 1e-9:
            curve = Curve(y=(0.0,))
        shifts = np.eye(len(curve.y))[0] if curve.kind == "polynomial" else 1.0
        properties[f"socket_{letter}_coordinate"] = writer.coordinate_paths[motion.coordinate]
        properties[f"{letter}_location"] = function(Curve(curve.kind, curve.x, tuple(np.add(curve.y, start * shifts))))
    add(points, "MovingPathPoint", name, **properties)


def _path(writer: Writer, force: Element, path: Muscle | Ligament) -> None:
    geometry, scope = add(force, "GeometryPath", "path"), f"in {force.get('name')}"
    points = members(geometry, "PathPointSet")
    for number, point in enumerate(path.points):
        _point(writer, points, writer.name(scope, point.name, number), point)
    wraps = members(geometry, "PathWrapSet")
    for number, wrap in enumerate(path.wraps):
        span = -1 if wrap.first <= 0 and wrap.last < 0 else wrap.first + 1, -1 if wrap.last < 0 else wrap.last + 1
        name, surface = writer.name(f"wrap {scope}", wrap.name, number), writer.name("surface", wrap.surface)
        add(wraps, "PathWrap", name, wrap_object=surface, method=wrap.method, range=span)


def write_muscle(writer: Writer, forces: Element, muscle: Muscle) -> None:
    """Add a muscle of one of OpenSim's models. A Millard muscle needs its ``shape``."""
    own: dict[str, Value] = {
        "minimum_activation": muscle.min_activation,
        "default_fiber_length": muscle.optimal_fiber_length,
    }
    if muscle.model == "thelen":
        own |= {"FmaxTendonStrain": muscle.tendon_strain, "FmaxMuscleStrain": muscle.passive_strain}
        own |= dict(zip(THELEN, muscle.shape or THELEN.values(), strict=True))
    elif muscle.model == "degroote":
        own = {
            "tendon_strain_at_one_norm_force": muscle.tendon_strain,
            "passive_fiber_strain_at_one_norm_force": muscle.passive_strain,
            "active_force_width_scale": muscle.shape or 1.0,
        }
    if muscle.model != "thelen":
        own["fiber_damping"] = muscle.fiber_damping
    element = add(
        forces,
        _MODELS[muscle.model],
        writer.name("force", muscle.name),
        min_control=muscle.min_activation,
        max_isometric_force=muscle.max_isometric_force,
        optimal_fiber_length=muscle.optimal_fiber_length,
        tendon_slack_length=muscle.tendon_slack_length,
        pennation_angle_at_optimal=muscle.pennation,
        max_contraction_velocity=muscle.max_contraction_velocity,
        ignore_tendon_compliance=muscle.rigid_tendon,
        activation_time_constant=muscle.activation_time,
        deactivation_time_constant=muscle.deactivation_time,
        **own,
    )
    _path(writer, element, muscle)
    if muscle.model == "millard":
        values = iter(muscle.shape)
        for tag, names, strain in (
            ("ActiveForceLengthCurve", ACTIVE, {}),
            ("ForceVelocityCurve", VELOCITY, {}),
            ("FiberForceLengthCurve", _PASSIVE, {"strain_at_one_norm_force": muscle.passive_strain}),
            ("TendonForceLengthCurve", _TENDON, {"strain_at_one_norm_force": muscle.tendon_strain}),
        ):
            add(element, tag, **strain, **dict(zip(names, values, strict=False)))


def write_ligament(writer: Writer, forces: Element, band: Ligament) -> None:
    """Add a Ligament, or a PointToPointSpring if the band is one."""
    name, curve = writer.name("force", band.name, band), band.curve
    is_straight = len(band.points) == 2 and not band.wraps and not any(each.motions for each in band.points)
    if is_straight and curve.kind == "polynomial" and len(curve.y) == 2 and curve.y[1]:
        ends = {f"socket_body{end}": writer.path(point.bone) for end, point in enumerate(band.points, 1)}
        places = {f"point{end}": point.position for end, point in enumerate(band.points, 1)}
        stiffness, rest = band.force * curve.y[1] / band.rest_length, -curve.y[0] / curve.y[1] * band.rest_length
        add(forces, "PointToPointSpring", name, **ends, **places, stiffness=stiffness, rest_length=rest)
        return
    element = add(forces, "Ligament", name, resting_length=band.rest_length, pcsa_force=band.force)
    element.append(function(curve, "force_length_curve"))
    _path(writer, element, band)
    if (slack := np.abs(curve(np.linspace(0.5, 1, 51))).max() * band.force) > 1e-3:
        writer.notes.append(f"The ligament {band.name} loses the force, up to {slack:.3g} N, below its resting length.")
