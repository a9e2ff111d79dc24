"""Compiling a gathered model with MuJoCo, which applies MJCF's defaults, frames and inertias."""

# pyright: reportAttributeAccessIssue=false

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import mujoco

from sinew.anatomy.mjcf.document import Document
from sinew.anatomy.mjcf.names import Model
from sinew.errors import SinewError

MAX_RANGE_STEPS = 100_000


@contextmanager
def quiet_mujoco(heard: list[str]) -> Iterator[None]:
    """Collect MuJoCo's warnings, which it would otherwise print and log to a file in the working folder."""
    before = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(heard.append)
    try:
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            yield
        heard += [str(warning.message) for warning in raised]
    finally:
        mujoco.set_mju_user_warning(before)


def _gives_mass(spec: Any, geom: Any) -> bool:
    rule, (first, last) = spec.compiler.inertiafromgeom, spec.compiler.inertiagrouprange
    inferred = rule == mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_TRUE or (
        rule == mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_AUTO and not geom.parent.explicitinertial
    )
    weightless = geom.mass == 0 or (geom.density == 0 and not geom.mass > 0)
    return inferred and not weightless and first <= geom.group <= last and geom.parent.name != "world"


def _drop_missing_meshes(spec: Any, document: Document) -> None:
    """A mesh that is only drawn or touched can go. One that a mass is worked out from cannot."""
    for geom in list(spec.geoms):
        name = geom.meshname
        if not name or spec.mesh(name) is not None:
            continue
        # <attach> puts a prefix before the names in the model that it copies.
        prefixed = (element for key, element in document.missing.items() if name.endswith(key))
        element = document.missing.get(name) or next(prefixed, None)
        if element is None:
            continue
        if _gives_mass(spec, geom):
            raise element.error(f"{element.get('fault')}. The mass of {geom.parent.name or 'a body'} depends on it.")
        for pair in [pair for pair in spec.pairs if geom.name in (pair.geomname1, pair.geomname2)]:
            spec.delete(pair)
        spec.delete(geom)
    document.notes += [f"mesh {name} left out: {element.get('fault')}" for name, element in document.missing.items()]


def compile_document(document: Document) -> Model:
    """The compiled model. MuJoCo's warnings join the document's notes."""
    heard: list[str] = []
    try:
        with quiet_mujoco(heard):
            models = {name: content for name, content in document.assets.items() if name.endswith(".xml")}
            meshes = {name: content for name, content in document.assets.items() if name not in models}
            spec = mujoco.MjSpec.from_string(document.xml, include=models, assets=meshes)
            search = spec.compiler.LRopt
            if not 0 < search.inttotal <= MAX_RANGE_STEPS * search.timestep:
                raise SinewError(f"{document.path}: <lengthrange> asks for more than {MAX_RANGE_STEPS:,} steps.")
            _drop_missing_meshes(spec, document)
            spec.compiler.usethread = False
            model = spec.compile()
    except SinewError:
        raise
    except (ValueError, RuntimeError, MemoryError, mujoco.FatalError, mujoco.UnexpectedError) as error:
        raise document.error(str(error)) from None
    document.notes += [f"MuJoCo warns: {' '.join(message.split())}" for message in heard]
    return model
