"""Names and values of a compiled MuJoCo model, in the forms that a body uses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sinew.anatomy.body import GROUND, Quat, Vec3

type Model = Any
"""A ``mujoco.MjModel``. MuJoCo ships no type information."""

_COUNTS = {
    "body": "nbody",
    "joint": "njnt",
    "geom": "ngeom",
    "site": "nsite",
    "tendon": "ntendon",
    "actuator": "nactuator",
    "equality": "neq",
}


class Names:
    """A distinct name for every element, by kind and number: ``names["body"][3]``. Unnamed ones get ``body3``."""

    def __init__(self, model: Model) -> None:
        self._names: dict[str, list[str]] = {}
        for kind, count in _COUNTS.items():
            given = [getattr(model, kind)(index).name for index in range(getattr(model, count))]
            taken = {*given, GROUND}
            for index, name in enumerate(given):
                if not name or (kind == "body" and name == GROUND):
                    given[index] = unused(f"{name or kind}{index}", taken)
            self._names[kind] = given
        self._names["body"][0] = GROUND

    def __getitem__(self, kind: str) -> list[str]:
        return self._names[kind]


def unused(name: str, taken: set[str]) -> str:
    """``name``, lengthened until it is not in ``taken``, to which it is then added."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def vec3(values: ArrayLike) -> Vec3:
    x, y, z = np.asarray(values, dtype=float).tolist()
    return x, y, z


def quat(values: ArrayLike) -> Quat:
    """MuJoCo's (w, x, y, z) as (x, y, z, w)."""
    w, x, y, z = np.asarray(values, dtype=float).tolist()
    return x, y, z, w
