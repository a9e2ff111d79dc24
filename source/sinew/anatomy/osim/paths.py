"""The paths of muscles and ligaments, and the surfaces they wrap over."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from sinew.anatomy.body import Axis, PathPoint, Wrap, WrapSurface
from sinew.anatomy.osim.document import Node
from sinew.anatomy.osim.frames import FRAME_KINDS, Frames, socket_tags
from sinew.anatomy.osim.functions import function_in, read_curve
from sinew.errors import closest


def named_apart(parts: Iterable[Any]) -> tuple[Any, ...]:
    """``parts``, with a number added to any name that an earlier one has."""
    named: dict[str, Any] = {}
    for part in parts:
        name = part.name
        while name in named:
            name = f"{name}_{len(named) + 1}"
        named[name] = replace(part, name=name)
    return tuple(named.values())


def coordinate_named(node: Node, tags: str, known: Collection[str]) -> str:
    """The coordinate that a property or socket of ``node`` refers to."""
    name = node.text(tags).rpartition("/")[2]
    if name not in known:
        raise (node.find(tags) or node).error(f"there is no coordinate called {name!r}.{closest(name, known)}")
    return name


def read_surfaces(frames: Frames) -> tuple[WrapSurface, ...]:
    """Every wrap object that is switched on. Of two with one name, paths use the first."""
    surfaces = []
    for frame in frames.of_kind(*FRAME_KINDS):
        for node in frame.objects("WrapObjectSet"):
            if not node.flag("active", True):
                continue
            match node.kind.removesuffix("obst"):
                case "wrapsphere":
                    shape, size = "sphere", (node.positive("radius", 0.05), 0.0, 0.0)
                case "wrapcylinder":
                    shape, size = "cylinder", (node.positive("radius", 1.0), node.number("length", 1.0) / 2, 0.0)
                case "wrapellipsoid":
                    shape, size = "ellipsoid", node.vector("dimensions", (0.05, 0.05, 0.05))
                    if min(size) <= 0:
                        raise node.error("its <dimensions> must be above 0.")
                case "wraptorus":
                    inner, outer = node.positive("inner_radius", 0.01), node.positive("outer_radius", 0.05)
                    shape, size = "torus", (inner, outer, 0.0)
                case _:
                    node.note("left out, as this kind of surface is not supported.")
                    continue
            if node.kind.endswith("obst"):
                node.note(f"wrapped as a plain {shape}.")
            side = node.text("quadrant", "all").lower().replace("unassigned", "all")
            side = f"+{side}" if len(side) == 1 else side
            if side not in ("all", "+x", "-x", "+y", "-y", "+z", "-z"):
                raise node.error(f"its quadrant is {side[:40]!r}. Use all, or x, y or z with a sign.")
            place = frames.place(frame).offset(node.vector("translation"), node.vector("xyz_body_rotation"))
            surfaces.append(WrapSurface(node.name, place.bone, shape, size, place.position, place.rotation, side))
    return named_apart(surfaces)


class Paths:
    """Reads paths against a model's frames, coordinates and surfaces."""

    def __init__(self, frames: Frames, coordinates: Collection[str], surfaces: Iterable[WrapSurface]) -> None:
        self.frames, self.coordinates = frames, coordinates
        self._surfaces = {surface.name: surface for surface in surfaces}
        self._declared = {
            node.name for frame in frames.of_kind(*FRAME_KINDS) for node in frame.objects("WrapObjectSet")
        }

    def read(self, force: Node) -> tuple[tuple[PathPoint, ...], tuple[Wrap, ...]]:
        """The points and wraps of a force's path."""
        holders = [force, *(child for child in force.children if child.kind == "path")]
        for other in (child for holder in holders for child in holder.children if child.kind.endswith("path")):
            if other.kind not in ("path", "geometrypath"):
                raise other.element.error(
                    f"{force.label}: a {other.tag} is not supported. Import the model with a GeometryPath in its place."
                )
        path = force.find("GeometryPath|path") or force
        path = path.find("GeometryPath") or path
        points = named_apart(self._point(node) for node in path.objects("PathPointSet"))
        if len(points) < 2:
            raise force.error("it needs a GeometryPath of two points or more.")
        wraps = (self._wrap(node, len(points)) for node in path.objects("PathWrapSet"))
        return points, named_apart(wrap for wrap in wraps if wrap)

    def _point(self, node: Node) -> PathPoint:
        place, name = self.frames.connected(node, "parent_frame", "body"), node.name or "point"
        if node.kind == "movingpathpoint":
            location, motions = list(node.vector("location")), []
            for index, letter in enumerate("xyz"):
                function = f"{letter}_location|{letter}Attachment"
                if not function_in(node, function):
                    continue
                curve = read_curve(node, function)
                tags = socket_tags(f"{letter}_coordinate", f"{letter}_coordinate", f"{letter}CoordinateName")
                if curve.is_constant or not node.text(tags):
                    location[index] = float(curve(0.0))
                    continue
                location[index], coordinate = 0.0, coordinate_named(node, tags, self.coordinates)
                direction = place.direction(np.eye(3)[index])
                motions.append(Axis(letter, "translation", direction, coordinate=coordinate, curve=curve))
            return PathPoint(name, place.bone, place.offset(location).position, motions=tuple(motions))
        point = PathPoint(name, place.bone, place.offset(node.vector("location")).position)
        if node.kind == "conditionalpathpoint":
            low, high = node.numbers("range", (0.0, 0.0), infinite=True)
            condition = coordinate_named(node, socket_tags("coordinate", "coordinate"), self.coordinates)
            return replace(point, condition=condition, range=(low, high))
        if node.kind != "pathpoint":
            raise node.error("this kind of path point is not supported.")
        return point

    def _wrap(self, node: Node, count: int) -> Wrap | None:
        name = node.text("wrap_object")
        if name not in self._surfaces:
            if name not in self._declared:
                node.note(f"left out, as in OpenSim: there is no wrap object called {name}.")
            return None
        first, last = (round(value) for value in node.numbers("range", (-1.0, -1.0)))
        first, last = min(max(first, 1), count) - 1, -1 if last < 1 or last >= count else last - 1
        method = node.text("method", "hybrid").lower()
        if self._surfaces[name].shape == "ellipsoid" and method in ("midpoint", "axial"):
            return Wrap(node.name or name, name, first, last, method=method)
        return Wrap(node.name or name, name, first, last)
