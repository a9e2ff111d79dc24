"""An .osim file as objects with typed properties, whichever version of OpenSim wrote it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import cast

from sinew.anatomy.body import ORIGIN, Vec3
from sinew.errors import SinewError
from sinew.formats.xml import Element, read_xml

MAX_MAGNITUDE = 1e30


@dataclass
class Document:
    """What all of a file's objects share: its version, its ``<defaults>``, and notes of what was approximated."""

    path: Path
    version: int
    defaults: dict[str, "Node"] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class Node:
    """An object or a property. Tags match in any letter case; ``"new|old"`` takes the first that is present."""

    def __init__(self, element: Element, document: Document, owner: "Node | None" = None) -> None:
        self.element, self.document, self.owner = element, document, owner
        self.tag, self.kind = element.tag, element.tag.lower()
        self.name = element.get("name", "").strip()
        if element.get("file"):
            raise self.error(f"it includes {element.get('file')}, which is not followed. Paste its content here.")

    @cached_property
    def children(self) -> list["Node"]:
        """The elements directly inside."""
        return [Node(cast(Element, child), self.document, self) for child in self.element]

    @property
    def label(self) -> str:
        """The nearest named object, for messages: ``Body femur_r``."""
        return f"{self.tag} {self.name}".strip() if self.name or self.owner is None else self.owner.label

    def error(self, message: str) -> SinewError:
        """An error, for the caller to raise, that names the file, line and object."""
        return self.element.error(f"{self.label}: {message}")

    def note(self, message: str) -> None:
        """Record that this object was approximated or left out."""
        self.document.notes.append(f"{self.label}: {message}")

    def find(self, tags: str) -> "Node | None":
        """A property, from the object itself or else from the file's defaults for its type."""
        for source in (self, self.document.defaults.get(self.kind)):
            for tag in tags.lower().split("|"):
                for child in source.children if source else ():
                    if child.kind == tag:
                        return child
        return None

    def objects(self, tags: str) -> list["Node"]:
        """The members of a set or list property."""
        found = self.find(tags)
        if found is None:
            return []
        members = (found.find("objects") or found).children
        return [member for member in members if member.kind not in ("groups", "defaults")]

    def descendants(self) -> Iterator["Node"]:
        """Everything inside, in the file's order, but for defaults."""
        waiting = self.children[::-1]
        while waiting:
            node = waiting.pop()
            if node.kind != "defaults":
                yield node
                waiting += node.children[::-1]

    def text(self, tags: str, default: str = "") -> str:
        """A property's text, with runs of white space made single spaces."""
        found = self.find(tags)
        return (" ".join((found.element.text or "").split()) if found else "") or default

    def flag(self, tags: str, default: bool = False) -> bool:
        """A true or false property."""
        word = self.text(tags, str(default)).lower()
        if word not in ("true", "false", "1", "0"):
            raise (self.find(tags) or self).error(f"<{tags.split('|')[0]}> is {word[:40]!r}, not true or false.")
        return word in ("true", "1")

    def numbers(self, tags: str, default: tuple[float, ...] = (), infinite: bool = False) -> tuple[float, ...]:
        """A list of numbers, as long as ``default`` if one is given. Only if ``infinite`` may one be infinite."""
        found, text = self.find(tags), self.text(tags)
        if found is None or not text:
            return default
        words = re.sub(r"[~()\[\];]|,(?!\d)", " ", text.replace("\N{MINUS SIGN}", "-")).split()
        # Between digits a comma is a decimal mark, unless it must be what parts the numbers.
        if "." in text or len(words) < len(default) or any(word.count(",") > 1 for word in words):
            words = " ".join(words).replace(",", " ").split()
        values = []
        for word in words:
            try:
                values.append(float(word.replace(",", ".")))
            except ValueError:
                raise found.error(f"<{found.tag}> holds {word[:40]!r}, which is not a number.") from None
            if math.isnan(values[-1]) or (abs(values[-1]) > MAX_MAGNITUDE and not infinite):
                raise found.error(f"<{found.tag}> holds {word[:40]!r}. It needs a finite number.")
        if default and len(values) != len(default):
            raise found.error(f"<{found.tag}> holds {len(values)} numbers. It needs {len(default)}.")
        return tuple(max(-MAX_MAGNITUDE, min(value, MAX_MAGNITUDE)) for value in values)

    def number(self, tags: str, default: float = 0.0, infinite: bool = False) -> float:
        """One number."""
        return self.numbers(tags, (default,), infinite)[0]

    def positive(self, tags: str, default: float) -> float:
        """One number, which must be above zero."""
        value = self.number(tags, default)
        if value <= 0:
            raise (self.find(tags) or self).error(f"<{tags.split('|')[0]}> is {value:g}. It must be above 0.")
        return value

    def vector(self, tags: str, default: Vec3 = ORIGIN) -> Vec3:
        """Three numbers."""
        x, y, z = self.numbers(tags, default)
        return x, y, z

    @property
    def enabled(self) -> bool:
        """Whether a force or constraint is switched on."""
        return self.flag("appliesForce|isEnforced", True) and not self.flag("isDisabled")


def read_model(path: str | Path) -> Node:
    """The file's ``<Model>``."""
    element = read_xml(path)
    version = next((value.strip() for key, value in element.items() if key.lower() == "version"), "")
    document = Document(Path(path), int(version) if re.fullmatch("[0-9]{1,9}", version) else 0)
    root = Node(element, document)
    model = root if root.kind == "model" else root.find("Model")
    if model is None:
        held = root.children[0].tag if root.kind == "opensimdocument" and root.children else root.tag
        raise element.error(f"this holds a <{held}>, not an OpenSim <Model>.")
    early = model.find("DynamicsEngine|SimmKinematicsEngine") and not model.find("BodySet")
    if early or 0 < document.version < 10905 or 30500 < document.version < 30508:
        raise model.error(f"format {document.version} is from before OpenSim 2, or a preview. Save it from OpenSim 4.")
    for holder in (model, *model.children):
        document.defaults |= {default.kind: default for default in holder.objects("defaults")}
    return model
