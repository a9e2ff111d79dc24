"""Files of settings, in YAML 1.2."""

import contextlib
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

from ruamel.yaml import YAML
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from sinew.errors import SinewError, first_line
from sinew.files import atomic_path
from sinew.formats.text import quoted, read_text

MAX_BYTES, MAX_VALUES, MAX_DEPTH = 2**17, 2**17, 50

_TAG = "tag:yaml.org,2002:"
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_AS_SPACES = re.compile(r"(?<![^\r\n])(%YAML [^\r\n]*|[ \xa0]*\xa0)|(?<=:)[ \t\xa0]+|(?<![ \t])[ \t]++(?![^#\r\n])")
"""A declared version, under which 045 could be octal, and no-break spaces and tabs that the library refuses."""


def _settle(root: Node, path: str | Path) -> None:
    """Bound what aliases expand to, refuse repeated keys, and keep keys, names and dates as they are spelled.

    The library looks for no repeats beside a merge key, and its own message spells out both values.
    """
    nodes = [root]
    for node in nodes:
        if isinstance(node, MappingNode):
            lines: dict[str, int] = {}
            for key, value in node.value:
                where = f"{path}, line {key.start_mark.line + 1}"
                if not isinstance(key, ScalarNode):
                    raise SinewError(f"{where}: a list or group cannot be a setting's name. Write name: value.")
                if key.value in lines:
                    raise SinewError(f"{where}: {quoted(key.value)} is also on line {lines[key.value]}. Give it once.")
                lines[key.value] = key.start_mark.line + 1
                if key.tag != f"{_TAG}merge":
                    key.tag = f"{_TAG}str"
                if key.value.endswith("name") and value.tag in (f"{_TAG}int", f"{_TAG}float"):
                    value.tag = f"{_TAG}str"
                nodes.append(value)
        elif not isinstance(node, ScalarNode):
            nodes += node.value
        elif node.tag in (f"{_TAG}timestamp", f"{_TAG}value"):
            node.tag = f"{_TAG}str"
        if len(nodes) > MAX_VALUES:
            raise SinewError(f"{path}: its aliases expand to over the limit of {MAX_VALUES:,} values. Use fewer.")


def read_yaml(path: str | Path, advice: str = "write lines of name: value") -> dict:
    """The mapping in a file. Its keys are text. A file that holds anything else is refused with the ``advice``."""
    text, yaml = read_text(path, MAX_BYTES), YAML(typ="safe", pure=True)
    text, yaml.max_depth = _AS_SPACES.sub(lambda found: " " * len(found[0]), text), MAX_DEPTH
    try:
        with warnings.catch_warnings(action="ignore"):
            if root := yaml.compose(text):
                _settle(root, path)
            settings = root and yaml.constructor.construct_document(root)
    except SinewError:
        raise
    except Exception as error:  # A value that does not fit its tag can raise nearly anything.
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        problem = " ".join((getattr(error, "problem", None) or first_line(error)).split())
        remedy = " Indent with spaces." * (repr("\t") in problem)
        raise SinewError(f"{where}: not YAML: {problem[:120]}.{remedy}") from None
    if not isinstance(settings, dict):
        raise SinewError(f"{path}: {advice}.")
    return settings


def read_settings(path: Path, kind: str, version: int, layout: str) -> dict:
    """The mapping in a file, less its ``version``. Errors name the ``kind`` of file, and describe its ``layout``."""
    settings = read_yaml(path, f"a {kind} {layout}")
    if (given := settings.pop("version", None)) is not None and (number := as_number(given)) != version:
        advice = "Upgrade Sinew" if (number or 0) > version else f"Write version: {version}"
        raise SinewError(f"{path}: this Sinew reads {kind}s of version {version} only. {advice}.")
    return settings


def write_yaml(settings: Mapping[str, object], path: Path) -> None:
    """Write plain values in the order given, in ASCII."""
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = yaml.allow_unicode = yaml.sort_base_mapping_type_on_output = False  # pyright: ignore[reportAttributeAccessIssue]
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii") as file:
        yaml.dump(settings, file)


def as_number(value: object) -> float | None:
    """The number that a value is or spells, if any. True and false are not numbers."""
    if isinstance(value, str):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value)
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def as_truth(value: object) -> bool | None:
    """What a value says as a switch, if anything: true, yes, on or 1, or false, no, off or 0."""
    return _TRUTHS.get(value.lower()) if isinstance(value, str) else bool(value) if value in (0, 1) else None
