"""The files of OpenSim's Scale tool: a MarkerSet, and the set-up."""

import math
from dataclasses import dataclass
from pathlib import Path

from sinew.anatomy.body import Body, Marker, Vec3
from sinew.anatomy.osim.document import Document, Node
from sinew.anatomy.osim.frames import socket_tags
from sinew.errors import SinewError
from sinew.formats.xml import read_xml
from sinew.motion.io.setups import Tasks, elements, named_file, tasks_in

Span = tuple[float, float]
MAX_MARKERS = 500
_STEPS = ("measurements", "manualscale")


@dataclass(frozen=True)
class Measurement:
    """Pairs of markers, and the axes (0 to 2) of each bone that their distances scale."""

    name: str
    pairs: tuple[tuple[str, str], ...]
    bones: dict[str, tuple[int, ...]]


@dataclass(frozen=True)
class ScaleSetup:
    """What a Scale set-up asks for.

    Args:
        mass: In kg; 0 if it gives none.
        marker_set: The MarkerSet file that it names, as written; or "".
        order: ``measurements`` and ``manualscale``; the later overrules.
        manual: Given factors along each bone's axes.
        keeps_shares: Whether each bone keeps its share of the mass, rather than its density.
        span: The seconds over which to measure.
        placing: The seconds over which to place markers; None if they are to stay.
        tasks: How to pose the body for that.
    """

    source: Path
    mass: float
    marker_set: str
    order: tuple[str, ...]
    measurements: tuple[Measurement, ...]
    manual: dict[str, Vec3]
    keeps_shares: bool
    span: Span
    placing: Span | None
    tasks: Tasks | None


def _nodes(path: Path, tag: str) -> list[Node]:
    """A file's elements with a tag. Parts that it keeps in other files are read from its folder."""
    root = read_xml(path)
    for kind in ("MeasurementSet", "ScaleSet", "IKTaskSet", "ModelScaler", "MarkerPlacer"):
        for pointer in elements(root, kind):
            if file := pointer.attrib.pop("file", ""):
                pointer[:] = [
                    part for each in elements(read_xml(named_file(pointer, path.parent, file)), kind) for part in each
                ]
    return [Node(element, Document(path, 0)) for element in elements(root, tag)]


def read_marker_set(path: str | Path) -> tuple[list[Marker], set[str]]:
    """The markers of a MarkerSet or a model, and the names of those that are fixed, which scaling does not move."""
    markers, fixed = dict[str, Marker](), set[str]()
    for node in _nodes(Path(path), "Marker"):
        bone = node.text(socket_tags("parent_frame", "body")).rpartition("/")[2]
        if not node.name or not bone or node.name in markers:
            raise node.error("each marker needs a name of its own, and a <socket_parent_frame> or <body>.")
        markers[node.name] = Marker(node.name, bone, node.vector("location"))
        fixed.update([node.name] if node.flag("fixed") else [])
    if len(markers) > MAX_MARKERS:
        raise SinewError(f"{path}: {len(markers)} markers are over the limit of {MAX_MARKERS}.")
    return list(markers.values()), fixed


def read_scale_setup(body: Body, path: str | Path) -> ScaleSetup:
    """Read a ScaleTool. The model, trial and outputs that it names are not used: the command names its own."""
    if not (tools := _nodes(Path(path), "ScaleTool")):
        raise SinewError(f"{path}: it holds no <ScaleTool>. Name the set-up of OpenSim's Scale tool.")
    scaler, placer = (_applied(tools[0].find(tag)) for tag in ("ModelScaler", "MarkerPlacer"))
    order = tuple(scaler.text("scaling_order").lower().split()) if scaler else ()
    if scaler and not set(order) <= set(_STEPS):
        raise scaler.error("its <scaling_order> may hold only measurements and manualScale.")
    measurements, manual = (
        filter(_applied, scaler.objects(tag) if scaler else ()) for tag in ("MeasurementSet", "ScaleSet")
    )
    maker = tools[0].find("GenericModelMaker")
    return ScaleSetup(
        Path(path),
        max(tools[0].number("mass"), 0.0),
        maker.text("marker_set_file").replace("Unassigned", "") if maker else "",
        order,
        tuple(map(_measurement, measurements)),
        {node.text("segment"): _factors(node) for node in manual},
        scaler.flag("preserve_mass_distribution", True) if scaler else True,
        _span(scaler),
        _span(placer) if placer else None,
        tasks_in(body, placer.element) if placer and elements(placer.element, "IKMarkerTask") else None,
    )


def _applied(node: Node | None) -> Node | None:
    return node if node and node.flag("apply", True) else None


def _span(node: Node | None) -> Span:
    start, end = node.numbers("time_range", (-1.0, -1.0), infinite=True) if node else (-1.0, -1.0)
    return (-math.inf, math.inf) if start == end == -1 else (min(start, end), max(start, end))


def _factors(node: Node) -> Vec3:
    if min(factors := node.vector("scales", (1.0, 1.0, 1.0))) <= 0:
        raise node.error(f"the <scales> of {node.text('segment')} must be above 0.")
    return factors


def _measurement(node: Node) -> Measurement:
    pairs, bones = [], {}
    for pair in node.objects("MarkerPairSet"):
        if len(names := pair.text("markers").split()) != 2:
            raise pair.error("a <MarkerPair> needs the names of two markers.")
        pairs.append((names[0], names[1]))
    for scale in node.objects("BodyScaleSet"):
        if not set(axes := scale.text("axes").upper().split()) <= set("XYZ"):
            raise scale.error("its <axes> may hold only X, Y and Z.")
        bones[scale.name] = tuple(map("XYZ".index, axes))
    return Measurement(node.name, tuple(pairs), bones)
