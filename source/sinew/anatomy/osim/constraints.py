"""A model's constraints: couplings between coordinates, and loops between bones."""

from dataclasses import replace

from sinew.anatomy.body import Coordinate, Loop
from sinew.anatomy.osim.document import Node
from sinew.anatomy.osim.forces import linked_frames
from sinew.anatomy.osim.frames import Frames
from sinew.anatomy.osim.functions import function_in, read_curve, scaled
from sinew.anatomy.osim.paths import coordinate_named


def read_constraints(nodes: list[Node], frames: Frames, coordinates: dict[str, Coordinate]) -> list[Loop]:
    """Couple ``coordinates`` in place, and return the loops."""
    loops = []
    for node in nodes:
        if not node.enabled:
            node.note("left out, as the file switches it off.")
        elif node.kind == "coordinatecouplerconstraint":
            _couple(node, coordinates)
        elif node.kind in ("pointconstraint", "weldconstraint", "constantdistanceconstraint"):
            one, other = linked_frames(node, frames)
            ends = one.position, one.rotation, other.position, other.rotation
            kind = "weld" if node.kind == "weldconstraint" else "point"
            loops.append(Loop(node.name, one.bone, other.bone, *ends, kind, node.number("constant_distance")))
        else:
            node.note("left out, as this kind of constraint is not supported.")
    for name in sorted(coordinates, key=lambda name: len(_drivers(name, coordinates))):
        if (each := coordinates[name]).driver:
            coordinates[name] = replace(each, default=float(each.coupling(coordinates[each.driver].default)))
    return loops


def _drivers(name: str, coordinates: dict[str, Coordinate]) -> list[str]:
    """A coordinate, the one it follows, the one that that follows, and so on."""
    chain = [name]
    while driver := coordinates[chain[-1]].driver:
        chain.append(driver)
    return chain


def _couple(node: Node, coordinates: dict[str, Coordinate]) -> None:
    if len(node.text("independent_coordinate_names").split()) > 1:
        raise node.error("a coupling to several coordinates at once is not supported.")
    driver = coordinate_named(node, "independent_coordinate_names", coordinates)
    name = coordinate_named(node, "dependent_coordinate_name", coordinates)
    if coordinates[name].driver:
        raise node.error(f"{name} already follows {coordinates[name].driver}.")
    if name in _drivers(driver, coordinates):
        raise node.error(f"{name} would follow itself.")
    if not function_in(node, "coupled_coordinates_function"):
        raise node.error("it needs a <coupled_coordinates_function>.")
    curve = scaled(read_curve(node, "coupled_coordinates_function"), node.number("scale_factor", 1.0))
    coordinates[name] = replace(coordinates[name], driver=driver, coupling=curve, locked=False)
