"""The elements of an .osim file: objects, their properties, functions and frames."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GROUND, ORIGIN, Y_UP_TO_Z_UP, Body
from sinew.anatomy.curve import Curve
from sinew.anatomy.kinematics import Array, frame

type Value = str | float | Iterable[float] | Element

TURNED_GROUND = "source_ground"
"""The frame that stands for the ground of a body whose up is not OpenSim's."""
_UNWRITABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def add(owner: Element, tag: str, name: str = "", /, **properties: Value) -> Element:
    """A new last child of ``owner``, with these properties."""
    element = SubElement(owner, tag, {"name": name} if name else {})
    for key, value in properties.items():
        holder = SubElement(element, key)
        if isinstance(value, Element):
            holder.append(value)
        elif isinstance(value, str | bool):
            holder.text = _UNWRITABLE.sub(" ", value) if isinstance(value, str) else str(value).lower()
        else:
            holder.text = " ".join(repr(each).replace("inf", "Inf") for each in np.ravel(np.asarray(value)).tolist())
    return element


def members(owner: Element, tag: str, name: str = "") -> Element:
    """A new set in ``owner``, as the element that takes its members."""
    return add(add(owner, tag, name), "objects")


def function(curve: Curve, name: str = "") -> Element:
    """The OpenSim function that equals a curve."""
    nobody = Element("")
    if curve.kind == "polynomial":
        if len(curve.y) == 1:
            return add(nobody, "Constant", name, value=curve.y)
        return add(
            nobody, "LinearFunction" if len(curve.y) == 2 else "PolynomialFunction", name, coefficients=curve.y[::-1]
        )
    if curve.kind == "natural":
        # OpenSim's natural spline does not go on straight beyond its ends. One through many knots follows ours closely.
        x = np.interp(np.arange(8 * len(curve.x) - 7) / 8, np.arange(len(curve.x)), curve.x)
        return add(nobody, "SimmSpline", name, x=x, y=curve(x))
    return add(nobody, "SimmSpline" if curve.kind == "simm" else "PiecewiseLinearFunction", name, x=curve.x, y=curve.y)


def angles(matrix: Array) -> Array:
    """The body-fixed x, y, z angles (3,) of a frame (4, 4)."""
    return Rotation.from_matrix(matrix[:3, :3]).as_euler("XYZ", suppress_warnings=True)


def offset_frame(frames: Element, name: str, parent: str, matrix: Array) -> str:
    """Add a frame at ``matrix`` (4, 4) in the one with the path ``parent``, and return its name."""
    add(
        frames, "PhysicalOffsetFrame", name, socket_parent=parent, translation=matrix[:3, 3], orientation=angles(matrix)
    )
    return name


@dataclass
class Writer:
    """What the parts of one model share: its names, and the notes on what it cannot hold."""

    body: Body
    notes: list[str] = field(default_factory=list)
    coordinate_paths: dict[str, str] = field(default_factory=dict)
    _names: dict[str, dict[object, str]] = field(default_factory=dict)

    def name(self, scope: str, wanted: str, owner: object = None) -> str:
        """A name that OpenSim takes, and that nothing else in ``scope`` has. ``owner`` tells namesakes apart."""
        given = self._names.setdefault(scope, {})
        if (wanted, owner) not in given:
            name = re.sub(r"[\s/\\*+|]", "_", _UNWRITABLE.sub("_", wanted)) if wanted.strip(".") else "unnamed"
            while name in given.values():
                name += "_"
            given[wanted, owner] = name
            if name != wanted and scope in ("bone", "coordinate", "force", "marker"):
                self.notes.append(f"The {scope} {wanted} is called {name}, as OpenSim cannot take its name.")
        return given[wanted, owner]

    @property
    def ground(self) -> Array:
        """The body's ground (4, 4) in OpenSim's, where y is up."""
        return frame(ORIGIN, Y_UP_TO_Z_UP).T @ frame(ORIGIN, self.body.ground_rotation)

    @property
    def is_turned(self) -> bool:
        """Whether the two grounds differ."""
        return not np.allclose(self.ground, np.eye(4), atol=1e-7)

    def path(self, bone: str) -> str:
        """The path of a bone's frame, for a socket."""
        if bone == GROUND:
            return f"/ground/{TURNED_GROUND}" if self.is_turned else "/ground"
        return f"/bodyset/{self.name('bone', bone)}"

    def note(self, what: str, names: Iterable[str]) -> None:
        """Record that something holds of these parts, if there are any."""
        if names := list(dict.fromkeys(names)):
            more = f" and {len(names) - 8} more" if len(names) > 8 else ""
            self.notes.append(f"{what}: {', '.join(names[:8])}{more}.")
