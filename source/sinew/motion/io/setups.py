"""OpenSim's set-up files: external loads, and the tasks of inverse kinematics."""

import math
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from sinew.anatomy.body import GROUND, Body
from sinew.errors import SinewError, closest
from sinew.formats.text import quoted
from sinew.formats.xml import Element, read_xml
from sinew.motion.io.loads import Load, load_columns, read_force_table


@dataclass(frozen=True)
class Tasks:
    """What inverse kinematics tracks: a weight for each marker, and a value and weight for some coordinates."""

    markers: dict[str, float]
    coordinates: dict[str, tuple[float, float]]


def read_external_loads(body: Body, path: str | Path) -> list[Load]:
    """Read an ExternalLoads file. Its table of forces must lie in its folder or below."""
    root, folder = read_xml(path), Path(path).parent
    loads, tables = [], {}
    for owner in elements(root, "ExternalLoads"):
        for force in elements(owner, "ExternalForce"):
            if not _is_true(force, "appliesForce", True) or _is_true(force, "isDisabled", False):
                continue
            file = named_file(owner, folder, _text(owner, "datafile") or _text(force, "data_source_name"))
            table = tables[file] = tables.get(file) or read_force_table(file)
            starts = [_text(force, f"{part}_identifier") for part in ("force", "point", "torque")]
            bone = _bone(body, force, "applied_to_body")
            if bone == GROUND:
                raise force.error("applied_to_body must name a bone.")
            point_frame = _bone(body, force, "point_expressed_in_body") if starts[1] else bone
            frames = bone, _bone(body, force, "force_expressed_in_body"), point_frame
            name = f"{file}, {starts[0] or starts[2]}"
            loads.append(Load(name, table.times, *load_columns(table, *starts), *frames, table.notes))
    if not loads:
        raise SinewError(f"{path}: no ExternalForce applies. Name an ExternalLoads file, or the table of forces.")
    return loads


def read_tasks(body: Body, path: str | Path) -> Tasks:
    """Read an IKTaskSet, alone or in an inverse kinematics set-up. Only the markers that it lists are tracked."""
    root = read_xml(path)
    for pointer in elements(root, "IKTaskSet"):
        if pointer.get("file") and not elements(root, "IKMarkerTask"):
            root = read_xml(named_file(pointer, Path(path).parent, pointer.get("file", "")))
    return tasks_in(body, root)


def tasks_in(body: Body, root: Element) -> Tasks:
    """The tasks of inverse kinematics at or below an element."""
    markers = {task.get("name", ""): _weight(task) for task in elements(root, "IKMarkerTask")}
    if not any(markers.values()):
        raise SinewError(f"{root.path}: no IKMarkerTask applies. Name an inverse kinematics set-up or task file.")
    coordinates = {}
    for task in elements(root, "IKCoordinateTask"):
        name, kind = task.get("name", ""), _text(task, "value_type").lower()
        if not _weight(task) or name not in body.free_coordinates:
            continue
        if kind == "from_file" or _is_true(task, "from_file", False):
            raise task.error(f"{name} is to follow a file, which is not supported. Use manual_value or default_value.")
        default = body.coordinates[body.coordinate_index[name]].default
        coordinates[name] = _number(task, "value") if kind == "manual_value" else default, _weight(task)
    return Tasks(markers, coordinates)


def elements(element: Element, tag: str) -> list[Element]:
    """The elements with a tag, at any depth but outside ``defaults``."""
    if element.tag.lower() == tag.lower():
        return [element]
    children = [child for child in element if isinstance(child, Element) and child.tag != "defaults"]
    return [found for child in children for found in elements(child, tag)]


def _text(element: Element, tag: str) -> str:
    text = next(((child.text or "").strip() for child in element if child.tag.lower() == tag.lower()), "")
    return "" if text == "Unassigned" else text


def _is_true(element: Element, tag: str, default: bool) -> bool:
    text = _text(element, tag).lower() or str(default).lower()
    if text not in ("true", "1", "false", "0"):
        raise element.error(f"{tag} is {quoted(text)}. Write true or false.")
    return text in ("true", "1")


def _number(element: Element, tag: str) -> float:
    text = _text(element, tag) or "0"
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise element.error(f"{tag} is {quoted(text)}, which is not a number.")
    return value


def _weight(task: Element) -> float:
    if _number(task, "weight") < 0:
        raise task.error("a weight cannot be negative.")
    return _number(task, "weight") if _is_true(task, "apply", True) else 0.0


def _bone(body: Body, force: Element, tag: str) -> str:
    name = _text(force, tag).rsplit("/", 1)[-1] or GROUND
    if name != GROUND and name not in body.bone_index:
        raise force.error(f"{body.name} has no bone {name}.{closest(name, body.bone_index)}")
    return name


def named_file(element: Element, folder: Path, written: str) -> Path:
    """The file that a set-up names. Set-ups travel with another machine's paths, so its bare name is tried too."""
    named = PureWindowsPath(written)
    for candidate in (folder / named.as_posix(), folder / named.name):
        if len(written) < 250 and candidate.is_file() and candidate.resolve().is_relative_to(folder.resolve()):
            return candidate
    raise element.error(f"no file {quoted(named.name)} in this file's folder. Put it there.")
