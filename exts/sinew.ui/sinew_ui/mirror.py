"""The studio's bodies on the host's stage, and a copy of that stage for the studio."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from pxr import Gf, Sdf, Usd, UsdGeom, UsdUtils

ROOT = Sdf.Path("/Sinew")
CAMERA = ROOT.AppendChild("Camera")
_MOVED = "xformOp:transform:sinew"


def _edited(stage: Usd.Stage) -> Usd.Stage:
    """The stage as the user has it, without the session layer and so without the mirror."""
    return Usd.Stage.Open(stage.GetRootLayer(), Sdf.Layer.CreateAnonymous())


def export_stage(stage: Usd.Stage | None, path: str, then: Callable[[str, str], None]) -> None:
    """Write the stage with its unsaved edits and all that it refers to. ``then`` is given its file, and any fault.

    Only its own layers are copied at once. A thread does the rest, which takes long for a large scene.
    """
    if stage is None:
        return then("", "no stage is open.")
    name, layers = stage.GetRootLayer().realPath or "stage.usda", UsdUtils.FlattenLayerStack(_edited(stage))

    def write() -> None:
        try:
            fault = "" if Usd.Stage.Open(layers).Export(path) else f"{path} cannot be written."
        except Exception as error:
            fault = " ".join(str(error).split())
        then(name, fault)

    threading.Thread(target=write, name="sinew-export", daemon=True).start()


class Mirror:
    """Keeps them in a layer of their own under the session layer, so the user's scene is never changed or dirtied."""

    def __init__(self) -> None:
        self._layer = Sdf.Layer.CreateAnonymous("sinew")
        self._session: Sdf.Layer | None = None
        self._scales: dict[str, Gf.Matrix4d] = {}

    def recast(self, path: str) -> None:
        """Show the bodies in that file in place of the last, and put the user's own prims back."""
        self._layer.TransferContent(Sdf.Layer.OpenAsAnonymous(path))
        self._scales.clear()
        os.remove(path)

    def move(self, stage: Usd.Stage | None, moves: Sequence[tuple[str, str, NDArray]]) -> None:
        """Set ``[prim, attribute, value]`` for those prims that exist, and join ``stage`` if it is a new one."""
        session = stage.GetSessionLayer() if stage else None
        if session != self._session:
            self.leave()
            self._session = session
            if session:
                session.subLayerPaths.append(self._layer.identifier)
        with Sdf.ChangeBlock():
            for name, attribute, value in moves:
                if spec := self._layer.GetAttributeAtPath(ROOT.AppendPath(name).AppendProperty(attribute)):
                    kind = spec.typeName
                    spec.default = kind.type.pythonClass.FromNumpy(value) if kind.isArray else _matrix(value)

    def override(self, stage: Usd.Stage | None, movers: Mapping[str, NDArray], hidden: Sequence[str]) -> None:
        """Put the user's own rigid bodies at their frames (4, 4), and hide the prims that the mirror stands in for."""
        prims = {path: stage.GetPrimAtPath(path) for path in movers.keys() - self._scales.keys()} if stage else {}
        worlds = {path: UsdGeom.Xformable(prim).ComputeLocalToWorldTransform(0) for path, prim in prims.items() if prim}
        self._scales |= {path: each * each.RemoveScaleShear().GetInverse() for path, each in worlds.items()}
        with Sdf.ChangeBlock():
            for path in hidden:
                self._set(path, "visibility", Sdf.ValueTypeNames.Token, UsdGeom.Tokens.invisible)
            for path in movers.keys() & self._scales.keys():
                self._set(path, "xformOpOrder", Sdf.ValueTypeNames.TokenArray, ["!resetXformStack!", _MOVED])
                self._set(path, _MOVED, Sdf.ValueTypeNames.Matrix4d, self._scales[path] * _matrix(movers[path].T))

    def leave(self) -> None:
        """Take the bodies off the stage."""
        if self._session and self._layer.identifier in self._session.subLayerPaths:
            self._session.subLayerPaths.remove(self._layer.identifier)
        self._session = None

    def _set(self, path: str, name: str, kind: Sdf.ValueTypeName, value: object) -> None:
        prim = Sdf.CreatePrimInLayer(self._layer, path)
        if (spec := prim.attributes.get(name) or Sdf.AttributeSpec(prim, name, kind)).default != value:
            spec.default = value


def _matrix(rows: NDArray) -> Gf.Matrix4d:
    return Gf.Matrix4d(np.asarray(rows, dtype=float).tolist())
