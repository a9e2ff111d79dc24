"""An MJCF file, its includes and its meshes, gathered in memory so that MuJoCo never opens a file itself."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.sax.saxutils import quoteattr

from sinew.errors import SinewError
from sinew.files import check_input
from sinew.formats.xml import Element, read_xml

MAX_XML_BYTES = 32 * 2**20
MAX_MESH_BYTES = 256 * 2**20
MAX_FILES = 500
MAX_FILE_DEPTH = 16
MAX_DEPTH = 200
MAX_ELEMENTS = 200_000
MAX_BODIES = 1000

# These only steer MuJoCo's own viewer and memory, or carry users' data.
_UNUSED = {"visual", "size", "statistic", "custom", "texture", "material", "light", "camera"}
_LEFT_OUT = {"sensor", "keyframe", "extension", "plugin", "hfield", "skin", "deformable", "composite", "flexcomp"}
_NOT_NUMBERS = {"name", "model", "class", "user"}
_FILE_OPTIONS = ("meshdir", "assetdir", "texturedir", "strippath")


class Document:
    """What MuJoCo needs to compile a model: ``xml``, and the ``assets`` that it names.

    Files come only from within ``folders``. ``missing`` gives the element of each mesh that was not found, which
    is not in ``xml``, and ``notes`` says what else was left out.
    """

    def __init__(self, path: Path, folders: Iterable[Path]) -> None:
        self.path = path
        self.assets: dict[str, bytes] = {}
        self.missing: dict[str, Element] = {}
        self.notes: list[str] = []
        self._folders = [folder.resolve() for folder in folders]
        self._lines: list[Element] = []
        self._included: set[Path] = set()
        self._left_out: dict[str, list[str]] = {}
        self._files = self._xml_bytes = self._mesh_bytes = self._elements = self._bodies = 0
        self.xml = self._model(path, 0)
        self.notes += [f"<{tag}> left out: {', '.join(names)}" for tag, names in self._left_out.items()]

    def error(self, message: str) -> SinewError:
        """One of MuJoCo's messages as an error that names the line of the user's file."""
        text = " ".join(message.replace("XML Error:", "").replace("Error:", "").split())
        place = re.search(r",? ?\bline:? (\d+)", text)
        text = re.sub(r",? ?\b(line:?|id) -?\d+", "", text).replace(" Element ", ". Element ").replace("..", ".")
        text = f"{text.rstrip('.')[:300]}."
        if place and 0 < int(place[1]) <= len(self._lines):
            return self._lines[int(place[1]) - 1].error(text)
        return SinewError(f"{self.path}: {text}")

    def _model(self, path: Path, level: int) -> str:
        """A whole model as text. Each element has a line of its own, numbered on from those of earlier models."""
        outer, self._included = self._included, {path.resolve()}
        root = self._read(path)
        if root.tag != "mujoco":
            hint = "It is a part of a model: import the file that includes it" if root.tag == "mujocoinclude" else ""
            raise root.error(f"the file starts with <{root.tag}>, not <mujoco>. {hint or 'It is not MJCF'}.")
        self._expand(root, path.parent, level, 0, 1)
        self._gather_assets(root, path.parent, level)
        self._included = outer
        return "\n" * len(self._lines) + "\n".join(self._text(root))

    def _read(self, path: Path) -> Element:
        self._files += 1
        self._xml_bytes += check_input(path, MAX_XML_BYTES).stat().st_size
        if self._xml_bytes > MAX_XML_BYTES or self._files > MAX_FILES:
            raise SinewError(f"{path}: a model may have {MAX_FILES} XML files, of {MAX_XML_BYTES >> 20} MiB in all.")
        return read_xml(path, MAX_XML_BYTES, mend)

    def _is_allowed(self, path: Path) -> bool:
        return any(Path(os.path.realpath(path)).is_relative_to(folder) for folder in self._folders)

    def _find(self, name: str, starts: Iterable[Path]) -> tuple[Path | None, str]:
        """The file that ``name`` means from one of ``starts``, in any letter case; or none, and why."""
        places = [Path(os.path.realpath(start / name.replace("\\", "/"))) for start in starts]
        allowed = [place for place in places if self._is_allowed(place)]
        for place in allowed:
            if (found := _in_any_case(place)) and self._is_allowed(found) and os.path.isfile(found):
                return found, ""
        if len(allowed) < len(places):
            return None, "lies outside the model's folder. Pass --root with a folder that holds both"
        return None, "is missing"

    def _linked_file(self, element: Element, folder: Path, level: int) -> Path:
        name = element.get("file", "")
        if level >= MAX_FILE_DEPTH:
            raise element.error(f"files include one another deeper than the limit of {MAX_FILE_DEPTH}.")
        found, fault = self._find(name, [folder, element.path.parent])
        if not found:
            raise element.error(f"the file {name!r} {fault}.")
        return found

    def _expand(self, parent: Element, folder: Path, level: int, depth: int, copies: int) -> None:
        """Put included files in place below ``parent``, drop what has no use, and hold the rest to the limits."""
        kept: list[Element] = []
        for child in _children(parent):
            if child.tag == "include":
                found = self._linked_file(child, folder, level)
                if found in self._included:
                    raise child.error(f"{found.name} is included twice, which MJCF does not allow.")
                self._included.add(found)
                content = self._read(found)
                self._expand(content, folder, level + 1, depth, copies)
                kept += _children(content)
            elif child.tag in _LEFT_OUT or (child.tag == "geom" and "hfield" in child.attrib):
                parts = _children(child) if child.tag in ("sensor", "keyframe", "deformable") else [child]
                for part in parts:
                    self._left_out.setdefault(child.tag, []).append(part.get("name") or f"line {part.line}")
            elif child.tag not in _UNUSED:
                _check_values(child)
                self._count(child, depth, copies)
                self._expand(child, folder, level, depth + 1, copies * _copies(child))
                child.attrib.pop("material", None)
                kept.append(child)
        parent[:] = kept

    def _count(self, element: Element, depth: int, copies: int) -> None:
        self._elements += copies * _copies(element)
        self._bodies += copies * (element.tag == "body")
        for count, limit, what in (
            (depth, MAX_DEPTH, "levels of nesting"),
            (self._elements, MAX_ELEMENTS, "elements"),
            (self._bodies, MAX_BODIES, "bodies"),
        ):
            if count > limit:
                raise element.error(f"the model has more {what} than the limit of {limit:,}.")

    def _gather_assets(self, root: Element, folder: Path, level: int) -> None:
        options: dict[str, str] = {}
        for compiler in root.iter("compiler"):
            options |= {key: compiler.attrib.pop(key) for key in _FILE_OPTIONS if key in compiler.attrib}
        mesh_folder = folder / options.get("meshdir", options.get("assetdir", "")).replace("\\", "/")
        for parent in list(root.iter()):
            for element in _children(parent):
                name = element.get("file", "").replace("\\", "/")
                if element.tag == "model" and name:
                    self._gather_model(root, element, folder, level)
                elif element.tag == "mesh" and name:
                    element.attrib.setdefault("name", Path(name).stem)
                    name = Path(name).name if options.get("strippath") == "true" else name
                    if not self._gather_mesh(element, name, [mesh_folder, element.path.parent]):
                        parent.remove(element)
                elif any(key.startswith("file") for key in element.attrib):
                    raise element.error(f"<{element.tag}> cannot name a file here.")

    def _gather_model(self, root: Element, element: Element, folder: Path, level: int) -> None:
        """A model that <attach> can copy from. Each copy counts towards the limits."""
        elements, bodies = self._elements, self._bodies
        found = self._linked_file(element, folder, level)
        text = self._model(found, level + 1)
        element.set("file", f"model{len(self.assets)}.xml")
        element.attrib.pop("content_type", None)
        self.assets[element.attrib["file"]] = text.encode()
        spare = max(_attachments(root, element.get("name")) - 1, 0)
        self._elements += spare * (self._elements - elements)
        self._bodies += spare * (self._bodies - bodies)
        self._count(element, 0, 1)

    def _gather_mesh(self, element: Element, name: str, starts: list[Path]) -> bool:
        found, fault = self._find(name, starts)
        if not found:
            element.set("fault", f"the mesh {name!r} {fault}")
            self.missing[element.attrib["name"]] = element
            return False
        if found.suffix.lower() not in (".stl", ".obj", ".msh"):
            raise element.error(f"the mesh {name!r} is not .stl, .obj or .msh.")
        self._mesh_bytes += check_input(found, MAX_MESH_BYTES).stat().st_size
        if self._mesh_bytes > MAX_MESH_BYTES:
            raise element.error(f"the model's meshes are over the limit of {MAX_MESH_BYTES >> 20} MiB.")
        element.set("file", f"{len(self.assets)}-{re.sub(r'[^A-Za-z0-9_]', '_', found.stem)}{found.suffix.lower()}")
        self.assets[element.attrib["file"]] = found.read_bytes()
        return True

    def _text(self, element: Element) -> Iterator[str]:
        self._lines.append(element)
        attributes = "".join(f" {key}={quoteattr(' '.join(value.split()))}" for key, value in element.attrib.items())
        yield f"<{element.tag}{attributes}{'' if len(element) else '/'}>"
        if len(element):
            for child in _children(element):
                yield from self._text(child)
            self._lines.append(element)
            yield f"</{element.tag}>"


def mend(text: str) -> str:
    """Put right two slips that MuJoCo forgives: ``--`` inside a comment, and no space between attributes."""
    pieces, start = [], 0
    while (opening := text.find("<!--", start)) >= 0 and (closing := text.find("-->", opening + 4)) >= 0:
        pieces += [text[start:opening], re.sub(r"[^\r\n]", "", text[opening:closing])]
        start = closing + 3
    return re.sub(r'="[^"<]*"', r"\g<0> ", "".join([*pieces, text[start:]]))


def _children(parent: Iterable[object]) -> list[Element]:
    return [child for child in parent if isinstance(child, Element)]


def _check_values(element: Element) -> None:
    """Refuse what MuJoCo would take without a word: nan, and a built-in mesh of any size."""
    for key, value in element.attrib.items():
        if key not in _NOT_NUMBERS and "nan" in value.lower().replace("-", " ").split():
            raise element.error(f"{key} is {value[:40]!r}, which is not a number.")
    if element.tag == "mesh" and any(
        len(word) > 3 or "e" in word.lower() for word in _whole_parts(element.get("params", ""))
    ):
        raise element.error("a built-in mesh's params are over the limit of 999.")


def _whole_parts(numbers: str) -> list[str]:
    return re.sub(r"\.[0-9]*|[eE]-[0-9]+", "", numbers).split()


def _copies(element: Element) -> int:
    """How many times the element's content stands in the compiled model."""
    if element.tag != "replicate":
        return 1
    if not re.fullmatch(r"\s*[0-9]{1,9}\s*", count := element.get("count", "")):
        raise element.error(f"count must be a whole number below {MAX_ELEMENTS:,}, not {count[:20]!r}.")
    return max(int(count), 1)


def _attachments(element: Element, model: str | None) -> int:
    """How many copies <attach> makes of ``model`` at most; of any model, if that has no name."""
    own = element.tag == "attach" and model in (None, element.get("model"))
    return own + _copies(element) * sum(_attachments(child, model) for child in _children(element))


def _in_any_case(path: Path) -> Path | None:
    """``path`` as it is spelled on disk. Models made on Windows and macOS often differ from it in letter case."""
    if os.path.exists(path):
        return path
    folder = _in_any_case(path.parent) if len(path.parts) < 100 else None
    if not folder or not os.path.isdir(folder):
        return None
    return next((entry for entry in sorted(folder.iterdir()) if entry.name.lower() == path.name.lower()), None)
