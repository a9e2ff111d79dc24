"""A model's forces: muscles, ligaments and springs, joint limits, bushings and motors."""

from dataclasses import dataclass, field, replace

import numpy as np

from sinew.anatomy.body import Bushing, Coordinate, Ligament, Limit, Motor, Muscle, PathPoint
from sinew.anatomy.curve import Curve
from sinew.anatomy.osim.document import Node
from sinew.anatomy.osim.frames import Frames, Place, socket_tags
from sinew.anatomy.osim.functions import read_curve
from sinew.anatomy.osim.muscles import read_muscle
from sinew.anatomy.osim.paths import Paths, coordinate_named

CONTACT_FORCES = ("huntcrossleyforce", "elasticfoundationforce", "smoothspherehalfspaceforce")
_LIGAMENT = Curve(
    "simm",
    (-5.0, 0.998, 0.999, 1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.601, 1.602, 5.0),
    (0.0, 0.0, 0.0, 0.0, 0.035, 0.12, 0.26, 0.55, 1.17, 2.0, 2.0, 2.0, 2.0),
)
_PROBES = [(-0.1, 0.1)] * 3 + [(-0.005, 0.005)] * 3
_COORDINATE = socket_tags("coordinate", "coordinate")


@dataclass
class Forces:
    """What a model's forces become. Springs on a coordinate are added to it, in ``coordinates``."""

    paths: Paths
    coordinates: dict[str, Coordinate]
    muscles: list[Muscle] = field(default_factory=list)
    ligaments: list[Ligament] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    bushings: list[Bushing] = field(default_factory=list)
    motors: list[Motor] = field(default_factory=list)

    def add(self, node: Node) -> None:
        """Take in one force, or note that it is left out."""
        if not node.enabled:
            node.note("left out, as the file switches it off.")
        elif "muscle" in node.kind:
            self.muscles.append(read_muscle(node, self.paths))
        elif node.kind in ("ligament", "pathspring", "blankevoort1991ligament"):
            points, wraps = self.paths.read(node)
            self.ligaments.append(replace(_band(node), points=points, wraps=wraps))
        elif node.kind == "pointtopointspring":
            self.ligaments.append(_two_point_spring(node, self.paths.frames))
        elif node.kind == "coordinatelimitforce":
            self.limits.append(_limit(node, self._coordinate(node)))
        elif node.kind == "springgeneralizedforce":
            coordinate = self._coordinate(node)
            self.coordinates[coordinate.name] = _sprung(node, coordinate)
        elif node.kind in ("bushingforce", "functionbasedbushingforce"):
            self.bushings.append(_bushing(node, self.paths.frames))
        elif node.kind in ("coordinateactuator", "activationcoordinateactuator"):
            controls = node.number("min_control", -1e30, True), node.number("max_control", 1e30, True)
            force = node.number("optimal_force", 1.0)
            self.motors.append(Motor(node.name, self._coordinate(node).name, force, controls))
        elif node.kind not in CONTACT_FORCES:
            size = f" Its optimal force is {node.number('optimal_force'):g}." if node.text("optimal_force") else ""
            node.note(f"left out, as this kind of force is not supported.{size}")

    def _coordinate(self, node: Node) -> Coordinate:
        return self.coordinates[coordinate_named(node, _COORDINATE, self.coordinates)]


def _band(node: Node) -> Ligament:
    if node.kind == "ligament":
        curve = read_curve(node, "force_length_curve", _LIGAMENT)
        if (slack := float(curve(np.linspace(0, 1, 101)).max())) > 1e-6:
            node.note(f"its curve applies below its resting length too, with up to {slack:.2g} of its force.")
        return Ligament(node.name, node.positive("resting_length", 0.0), node.number("pcsa_force"), curve)
    if damping := node.number("dissipation|damping_coefficient", 0.0 if node.kind == "pathspring" else 0.003):
        node.note(f"its damping of {damping:g} is left out.")
    if node.kind == "pathspring":
        rest = max(node.number("resting_length"), 1e-6)
        return Ligament(node.name, rest, node.number("stiffness") * rest, Curve("linear", (0, 1, 2), (0, 0, 1)))
    # Blankevoort and Huiskes (1991): quadratic up to the transition strain, then linear.
    toe = node.positive("transition_strain", 0.06)
    strain = np.linspace(0, toe, 17)
    x, y = (0.0, *(1 + strain).tolist(), 2 + toe), (0.0, *(strain**2 / (2 * toe)).tolist(), 1 + toe / 2)
    slack, stiffness = node.positive("slack_length", 0.0), node.number("linear_stiffness")
    return Ligament(node.name, slack, stiffness, Curve("linear", x, y))


def _two_point_spring(node: Node, frames: Frames) -> Ligament:
    places = [frames.connected(node, f"body{end}", f"body{end}").offset(node.vector(f"point{end}")) for end in "12"]
    points = tuple(PathPoint(f"point{end}", place.bone, place.position) for end, place in enumerate(places, 1))
    return Ligament(node.name, 1.0, node.number("stiffness", 1.0), Curve(y=(-node.number("rest_length"), 1.0)), points)


def _limit(node: Node, coordinate: Coordinate) -> Limit:
    unit = np.pi / 180 if coordinate.angular else 1.0
    return Limit(
        node.name,
        coordinate.name,
        (node.number("lower_limit") * unit, node.number("upper_limit") * unit),
        node.number("lower_stiffness", 1.0) / unit,
        node.number("upper_stiffness", 1.0) / unit,
        node.number("damping", 0.001) / unit,
        node.positive("transition", 0.1) * unit,
    )


def _sprung(node: Node, coordinate: Coordinate) -> Coordinate:
    added = node.number("stiffness")
    stiffness, pull = coordinate.stiffness + added, coordinate.stiffness * coordinate.rest
    rest = (pull + added * node.number("rest_length")) / stiffness if stiffness else 0.0
    return replace(coordinate, stiffness=stiffness, rest=rest, damping=coordinate.damping + node.number("viscosity"))


def linked_frames(node: Node, frames: Frames) -> list[Place]:
    """The two frames of a bushing or a constraint."""
    return [
        frames.connected(node, f"frame{end}", f"socket_body_{end}", f"body_{end}").offset(
            node.vector(f"location_body_{end}"), node.vector(f"orientation_body_{end}")
        )
        for end in "12"
    ]


def _bushing(node: Node, frames: Frames) -> Bushing:
    one, other = linked_frames(node, frames)
    stiffness = node.vector("rotational_stiffness") + node.vector("translational_stiffness")
    if node.kind == "functionbasedbushingforce":
        tags = [f"m_{letter}_theta_{letter}_function" for letter in "xyz"]
        curves = [read_curve(node, tag) for tag in tags + [f"f_{letter}_delta_{letter}_function" for letter in "xyz"]]
        stiffness = tuple(float(curve(0.0, 1)) for curve in curves)
        errors = [np.abs(c(x) - k * np.array(x)).max() for c, k, x in zip(curves, stiffness, _PROBES, strict=True)]
        if max(errors) > 1e-9:
            node.note(f"made linear: off by {max(errors[:3]):.3g} N m at 0.1 rad and {max(errors[3:]):.3g} N at 5 mm.")
    damping = node.vector("rotational_damping") + node.vector("translational_damping")
    ends = one.position, one.rotation, other.position, other.rotation
    return Bushing(node.name, one.bone, other.bone, *ends, stiffness, damping)
