"""Reading XML that a stranger wrote: no entities, no includes, bounded size, and a line number on every element."""

import re
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from sinew.errors import SinewError
from sinew.formats.text import read_text

MAX_BYTES = 64 * 2**20
MAX_DEPTH = 200
MAX_ELEMENTS = 1_000_000


class Element(ElementTree.Element):
    """An element that knows the ``path`` and ``line`` it came from."""

    path: Path = Path()
    line: int = 0

    def error(self, message: str) -> SinewError:
        """An error, for the caller to raise, that names this element's file and line."""
        return SinewError(f"{self.path}, line {self.line}: {message}")


def read_xml(path: str | Path, max_bytes: int = MAX_BYTES, mend: Callable[[str], str] = str) -> Element:
    """The root of an XML file. Comments are dropped, and tags are taken as written, with no namespaces.

    ``mend`` may first repair the text of faults that the format's own programs forgive.
    """
    path = Path(path)
    # Go by the bytes: editors change a file's encoding and leave its declaration as it was.
    text = read_text(path, max_bytes).rstrip("\x1a\0 \t\r\n")
    text = re.sub(r"\A(\s*)<\?xml\s[^>]*\?>", r"\1", mend(text))
    builder = ElementTree.TreeBuilder(element_factory=Element)
    parser = expat.ParserCreate()
    depth = count = 0

    def refusal(cause: str) -> SinewError:
        return SinewError(f"{path}, line {parser.CurrentLineNumber}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MAX_DEPTH:
            raise refusal(f"elements nest deeper than the limit of {MAX_DEPTH}.")
        if count > MAX_ELEMENTS:
            raise refusal(f"more elements than the limit of {MAX_ELEMENTS:,}.")
        if tag.endswith(":include"):
            raise refusal(f"<{tag}> is not followed. Paste that file's content here.")
        element = builder.start(tag, attributes)
        assert isinstance(element, Element)
        element.path, element.line = path, parser.CurrentLineNumber

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def doctype(name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if system or public or has_subset:
            raise refusal("a DOCTYPE can declare entities, which are not allowed. Remove it.")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise SinewError(f"{path}, line {error.lineno}: broken XML, {expat.ErrorString(error.code)}.") from None
    root = builder.close()
    assert isinstance(root, Element)
    return root
