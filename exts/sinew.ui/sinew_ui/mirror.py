"""The studio's bodies on the host's stage."""

from typing import Any

import numpy as np
from pxr import Gf, Sdf

ROOT = Sdf.Path("/Sinew")
CAMERA = ROOT.AppendChild("Camera")


class Mirror:
    """Keeps them in a layer of their own under the session layer, so the user's scene is never changed or dirtied."""

    def __init__(self) -> None:
        self._layer: Any = Sdf.Layer.CreateAnonymous("sinew")
        self._session: Any = None

    def recast(self, path: str) -> None:
        """Show the bodies in that file, in place of the last."""
        self._layer.TransferContent(Sdf.Layer.OpenAsAnonymous(path))

    def move(self, stage: Any, moves: list[list[Any]]) -> None:
        """Set ``[prim, attribute, value]`` for those prims that exist, and join ``stage`` if it is a new one."""
        session = stage.GetSessionLayer() if stage else None
        if session != self._session:
            self.leave()
            self._session = session
            if session:
                session.subLayerPaths.append(self._layer.identifier)
        with Sdf.ChangeBlock():
            for name, attribute, value in moves:
                prim = self._layer.GetPrimAtPath(ROOT.AppendChild(name))
                if not prim:
                    continue
                spec = prim.attributes.get(attribute) or Sdf.AttributeSpec(prim, attribute, Sdf.ValueTypeNames.Token)
                if isinstance(value, np.ndarray):
                    kind: Any = spec.typeName
                    spec.default = (
                        kind.type.pythonClass.FromNumpy(value) if kind.isArray else Gf.Matrix4d(value.tolist())
                    )
                elif spec.default != value:
                    spec.default = value

    def leave(self) -> None:
        """Take the bodies off the stage."""
        if self._session and self._layer.identifier in self._session.subLayerPaths:
            self._session.subLayerPaths.remove(self._layer.identifier)
        self._session = None
