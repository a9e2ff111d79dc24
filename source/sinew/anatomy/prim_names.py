"""Turning the names in a source model into USD prim names."""

import re

from pxr import Sdf


def prim_names(names: list[str]) -> list[str]:
    """A distinct, valid prim name for each name."""
    taken: dict[str, None] = {}
    for name in names:
        valid = re.sub(r"\W", "_", name, flags=re.ASCII)
        valid = valid if Sdf.Path.IsValidIdentifier(valid) else f"_{valid}"
        while valid in taken:
            valid += "_"
        taken[valid] = None
    return list(taken)
