"""The neck in a face's USD file."""

from collections.abc import Callable
from typing import Any

from pxr import Sdf, Vt

from sinew.face.appearance.bust import Bust, NeckState
from sinew.graphics.puppets import MOVING_TYPES, Puppets


def neck_prims(stage: Any, bust: Bust) -> Callable[[NeckState, float], None]:
    """Define ``Bones`` and ``Muscles`` under the default prim. Returns what writes a state at a time code."""
    root, puppets = stage.GetDefaultPrim(), Puppets(bust.figure, 1)
    puppets.define(stage)
    root.CreateAttribute("sinew:neckMuscles", Sdf.ValueTypeNames.TokenArray).Set(list(bust.muscles))
    activations = root.CreateAttribute("sinew:neckActivations", Sdf.ValueTypeNames.FloatArray)

    def move(neck: NeckState, code: float) -> None:
        activations.Set(Vt.FloatArray.FromNumpy(neck.activation), code)
        for (prim, name), values in puppets.values(neck.placed, neck.activation[None]).items():
            kind = MOVING_TYPES[name]
            attribute = root.GetChild(prim).CreateAttribute(name, kind, custom=False)
            attribute.Set(kind.type.pythonClass.FromNumpy(values), code)

    return move
