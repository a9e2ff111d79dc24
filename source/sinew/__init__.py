"""Sinew: a muscle-driven human for Isaac Lab. docs/api.md describes the names here, which load when first used."""

import importlib
import re
from pathlib import Path

from sinew import _moved  # noqa: F401
from sinew.threads import share_cores

_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_HOMES = {name: module for module, name in re.findall(r"^from (\S+) import (\w+)", _STUB, re.MULTILINE)}
__all__ = sorted(_HOMES)  # pyright: ignore[reportUnsupportedDunderAll]

share_cores()


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sinew' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
