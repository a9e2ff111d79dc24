"""Finding the bone, and the place on it, that a socket or a body's name refers to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GROUND, ORIGIN, Quat, Vec3
from sinew.anatomy.osim.document import Node
from sinew.errors import closest

MAX_CHAIN = 100
FRAME_KINDS = ("ground", "body", "physicaloffsetframe", "stationdefinedframe")


@dataclass(frozen=True, eq=False)
class Place:
    """A frame fixed to ``bone``, as a (4, 4) matrix in the bone's frame."""

    bone: str
    matrix: NDArray[np.float64]

    def offset(self, translation: ArrayLike = ORIGIN, angles: ArrayLike = ORIGIN) -> "Place":
        """The frame at ``translation`` in this one, turned by body-fixed x, y, z ``angles``."""
        step = np.eye(4)
        step[:3, 3] = translation
        if np.any(angles):
            step[:3, :3] = Rotation.from_euler("XYZ", angles).as_matrix()
        return Place(self.bone, self.matrix @ step)

    @property
    def position(self) -> Vec3:
        """The origin, in the bone's frame."""
        return tuple(self.matrix[:3, 3].tolist())

    @property
    def rotation(self) -> Quat:
        """The axes, in the bone's frame."""
        return tuple(Rotation.from_matrix(self.matrix[:3, :3]).as_quat(canonical=True).tolist())

    def direction(self, vector: ArrayLike) -> Vec3:
        """``vector``, given along this frame's axes, along the bone's."""
        return tuple((self.matrix[:3, :3] @ np.asarray(vector, dtype=float)).tolist())


def socket_tags(socket: str, *older: str) -> str:
    """The tags under which OpenSim's versions have stored a socket."""
    return "|".join([f"socket_{socket}", f"socket_{socket}_connectee_name", *older])


def _path(node: Node | None) -> tuple[str, ...]:
    """A component's path from the model. Its owners are the elements that have names, but for sets of path points."""
    names = []
    while node is not None and node.kind != "model":
        if node.kind in ("bodyset", "jointset", "forceset", "constraintset", "componentset", "markerset"):
            names.append(node.kind)
        elif node.name:
            names.append(node.name)
        node = node.owner
    return tuple(names[::-1])


class Frames:
    """A model's components by kind, and its frames by path."""

    def __init__(self, model: Node) -> None:
        self._by_kind: dict[str, list[Node]] = {}
        for node in model.descendants():
            if "name" in node.element.attrib:
                self._by_kind.setdefault(node.kind, []).append(node)
        self._by_name: dict[str, list[Node]] = {}
        for node in self.of_kind(*FRAME_KINDS, "station", "marker"):
            self._by_name.setdefault(node.name, []).append(node)
        self._places: dict[Node, Place] = {}
        self._depth = 0

    def of_kind(self, *kinds: str) -> list[Node]:
        """The named objects with these lower-case tags, wherever they are, in the file's order."""
        return sorted((node for kind in kinds for node in self._by_kind.get(kind, ())), key=lambda n: n.element.line)

    def connected(self, node: Node, socket: str, *older: str) -> Place:
        """The frame that one of ``node``'s sockets names."""
        return self.place(self._target(node, socket_tags(socket, *older), FRAME_KINDS))

    def _target(self, node: Node, tags: str, kinds: tuple[str, ...]) -> Node | None:
        text, where = node.text(tags), node.find(tags) or node
        if not text:
            raise where.error(f"it needs a <{tags.split('|')[0]}>.")
        wanted = [] if text.startswith("/") else list(_path(node))
        for step in text.split("/"):
            if step == "..":
                del wanted[-1:]
            elif step not in ("", "."):
                wanted.append(step)
        name = wanted[-1] if wanted else ""
        candidates = [each for each in self._by_name.get(name, ()) if each.kind in kinds]
        if not candidates and name == GROUND and "ground" in kinds:
            return None
        if not candidates:
            raise where.error(f"there is no frame or body called {text}.{closest(name, self._by_name)}")
        if len(candidates) == 1:
            return candidates[0]
        # Files from before 4.0's release leave the sets out of paths, so fall back on the likest path.
        return max(candidates, key=lambda each: (list(_path(each)) == wanted, len(set(_path(each)) & set(wanted))))

    def place(self, frame: Node | None) -> Place:
        """Where a frame is. ``None`` is the ground."""
        if frame is None or frame.kind == "ground":
            return Place(GROUND, np.eye(4))
        if frame.kind == "body":
            return Place(frame.name, np.eye(4))
        if frame not in self._places:
            self._depth += 1
            if self._depth > MAX_CHAIN:
                raise frame.error(f"its parent frames form a circle, or a chain of over {MAX_CHAIN}.")
            if frame.kind == "stationdefinedframe":
                self._places[frame] = self._from_stations(frame)
            else:
                parent = self.connected(frame, "parent")
                self._places[frame] = parent.offset(frame.vector("translation"), frame.vector("orientation"))
            self._depth -= 1
        return self._places[frame]

    def _from_stations(self, frame: Node) -> Place:
        places = []
        for socket in ("point_a", "point_b", "point_c", "origin_point"):
            station = self._target(frame, socket_tags(socket), ("station", "marker")) or frame
            places.append(self.connected(station, "parent_frame").offset(station.vector("location")))
        a, b, c, origin = (np.array(place.position) for place in places)
        names = frame.text("ab_axis", "+x").lower(), frame.text("ab_x_ac_axis", "+y").lower()
        first, second = ("xyz".find(name[-1]) for name in names)
        normal = np.cross(b - a, c - a)
        if min(first, second) < 0 or first == second or np.linalg.norm(normal) < 1e-12:
            raise frame.error("its points and axes do not define a frame.")
        matrix, third = np.eye(4), 3 - first - second
        for column, name, vector in zip((first, second), names, (b - a, normal), strict=True):
            matrix[:3, column] = vector / np.linalg.norm(vector) * (-1 if name[0] == "-" else 1)
        matrix[:3, third], matrix[:3, 3] = np.cross(matrix[:3, (third + 1) % 3], matrix[:3, (third + 2) % 3]), origin
        return Place(places[0].bone, matrix)
