"""The USD schema of a body, derived from the classes in :mod:`sinew.anatomy.body`.

The class ``Muscle`` is the prim type ``SinewMuscle``, and its field ``max_isometric_force`` the attribute
``sinew:maxIsometricForce``. The body itself is an Xform with ``SinewBodyAPI``, and a mesh a plain USD mesh.
``python -m sinew.anatomy.schema`` rewrites the plugin in ``usd_assets/schema``.
"""

import dataclasses
import functools
import inspect
import json
import typing
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from pxr import Gf, Plug, Sdf

from sinew.anatomy.body import Body, Mesh
from sinew.anatomy.curve import Curve
from sinew.files import ASSETS

FORMAT_VERSION = 1
BODY_API = "SinewBodyAPI"
VERSION_ATTRIBUTE = "sinew:formatVersion"
NAME_ATTRIBUTE = "sinew:name"
PLUGIN = ASSETS / "schema"

_TYPES = Sdf.ValueTypeNames
_PLAIN = {float: _TYPES.Double, int: _TYPES.Int, bool: _TYPES.Bool, str: _TYPES.String}
_LISTS = {float: _TYPES.DoubleArray, int: _TYPES.IntArray, bool: _TYPES.BoolArray, str: _TYPES.StringArray}
_FIXED = {2: _TYPES.Double2, 3: _TYPES.Double3, 4: _TYPES.Quatd}


class Attribute(NamedTuple):
    """One attribute of a prim type. ``path`` leads to its field; ``choices`` are a token's allowed values."""

    name: str
    path: tuple[str, ...]
    type: Any
    default: Any
    choices: tuple[str, ...] = ()


def camel_case(name: str) -> str:
    """``max_force`` as ``maxForce``."""
    first, *rest = name.split("_")
    return first + "".join(word.capitalize() for word in rest)


def prim_type(part: type) -> str:
    """The prim type that stores a class."""
    return "Mesh" if part is Mesh else f"Sinew{part.__name__}"


@functools.cache
def children(part: type) -> dict[str, type]:
    """The fields of a class that are stored as child prims, and the class of each."""
    held = {name: typing.get_args(hint) for name, hint in typing.get_type_hints(part).items()}
    return {name: args[0] for name, args in held.items() if args and isinstance(args[0], type) and _is_part(args[0])}


@functools.cache
def arrays(part: type) -> dict[str, str]:
    """The attributes that hold a class's NumPy arrays, and the field of each. A row is a USD vector."""
    hints = typing.get_type_hints(part).items()
    return {f"sinew:{camel_case(name)}": name for name, hint in hints if "ndarray" in str(hint).lower()}


def array_type(values: Any) -> Any:
    """The USD type for an array (N,) or (N, 2 to 4) of integers or floats."""
    return _TYPES.Find(f"{'int' if values.dtype.kind in 'iu' else 'float'}{''.join(map(str, values.shape[1:]))}[]")


def _is_part(hint: type) -> bool:
    return dataclasses.is_dataclass(hint) and hint is not Curve


def _attributes(part: type, path: tuple[str, ...]) -> Iterator[Attribute]:
    hints = typing.get_type_hints(part)
    for field in dataclasses.fields(part):
        hint, here = hints[field.name], (*path, field.name)
        name, args = ":".join(["sinew", *map(camel_case, here)]), typing.get_args(hint)
        if field.name == "name" or field.name in children(part) or field.name in arrays(part).values():
            continue
        if hint is Curve:
            yield from _attributes(Curve, here)
        elif typing.get_origin(hint) is Literal:
            yield Attribute(name, here, _TYPES.Token, field.default, args)
        elif typing.get_origin(hint) is tuple:
            default = () if field.default is dataclasses.MISSING else field.default
            yield Attribute(name, here, _LISTS[args[0]] if args[-1] is ... else _FIXED[len(args)], default)
        else:
            yield Attribute(name, here, _PLAIN[hint], field.default)


@functools.cache
def attributes(part: type) -> tuple[Attribute, ...]:
    """The attributes that store a class's other fields."""
    return tuple(_attributes(part, ()))


def to_usd(attribute: Attribute, value: Any) -> Any:
    """A field's value in the attribute's own type."""
    if attribute.type == _TYPES.Quatd:
        return Gf.Quatd(float(value[3]), *map(float, value[:3]))
    if isinstance(attribute.default, tuple):
        items = np.asarray(value).tolist()
        return attribute.type.type.pythonClass(items) if attribute.type.isArray else tuple(map(float, items))
    return type(attribute.default)(value)


def from_usd(attribute: Attribute, value: Any) -> Any:
    """An attribute's value as its field holds it. Raises ``TypeError`` or ``ValueError`` if it is of another kind."""
    if attribute.type == _TYPES.Quatd:
        if not hasattr(value, "GetReal"):
            raise TypeError
        return (*value.GetImaginary(), value.GetReal())
    if isinstance(value, str) != isinstance(attribute.default, str):
        raise TypeError
    if not isinstance(attribute.default, tuple):
        return type(attribute.default)(value)
    items = tuple(value)
    if attribute.type != _TYPES.StringArray and not all(isinstance(item, int | float) for item in items):
        raise TypeError
    if not attribute.type.isArray and len(items) != len(attribute.default):
        raise TypeError
    return items


def _parts(part: type = Body) -> list[type]:
    below = [each for child in children(part).values() if child is not Mesh for each in _parts(child)]
    return list(dict.fromkeys([part, *below]))


def plugin_files() -> dict[str, str]:
    """The text of each file of the codeless schema plugin."""
    layer, types = Sdf.Layer.CreateAnonymous(".usda"), {}
    layer.comment = "Written by `python -m sinew.anatomy.schema`."
    for part in _parts():
        name = BODY_API if part is Body else prim_type(part)
        prim = Sdf.PrimSpec(layer, name, Sdf.SpecifierClass, "" if part is Body else name)
        prim.documentation = " ".join(inspect.cleandoc(part.__doc__ or "").replace("``", "").split())
        Sdf.AttributeSpec(prim, NAME_ATTRIBUTE, _TYPES.String).documentation = "The name, if it is not the prim's."
        if part is Body:
            Sdf.AttributeSpec(prim, VERSION_ATTRIBUTE, _TYPES.Int)
        for attribute in attributes(part):
            spec = Sdf.AttributeSpec(prim, attribute.name, attribute.type)
            spec.default = to_usd(attribute, attribute.default)
            if attribute.choices:
                spec.allowedTokens = attribute.choices
        types[f"SinewSchema{part.__name__}"] = {
            "alias": {"UsdSchemaBase": name},
            "bases": ["UsdAPISchemaBase" if part is Body else "UsdTyped"],
            "schemaIdentifier": name,
            "schemaKind": "singleApplyAPI" if part is Body else "concreteTyped",
        }
    plugin = {"Name": "sinew", "Type": "resource", "Root": ".", "ResourcePath": ".", "LibraryPath": ""}
    info = json.dumps({"Plugins": [plugin | {"Info": {"Types": types}}]}, indent=2)
    return {"generatedSchema.usda": layer.ExportToString(), "plugInfo.json": info + "\n"}


@functools.cache
def register() -> None:
    """Tell USD of the schema. USD reads its schemas once, so this counts only before the first stage opens."""
    Plug.Registry().RegisterPlugins(str(PLUGIN))


if __name__ == "__main__":
    PLUGIN.mkdir(parents=True, exist_ok=True)
    for file_name, text in plugin_files().items():
        (PLUGIN / file_name).write_text(text)
