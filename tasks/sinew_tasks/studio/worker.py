"""The studio in a process of its own, for the Kit extension: ``python -m sinew_tasks.studio.worker FOLDER``.

Each line of stdin is ``[key, value]`` in JSON, and each line of stdout an object with some of these:

| ``version`` | of this protocol; the first line |
| ``forms``, ``values`` | the panels, and the controls that changed |
| ``stage`` | a USD file in FOLDER to reference in place of the last |
| ``moves`` | ``[prim, attribute, value]`` under that reference; the host sends ``["drawn", null]`` for each |
| ``follow`` | whether to look through its camera |
| ``capture`` | a path at which to save the viewport |

An array is an object of its ``dtype``, ``shape`` and base-64 ``bytes``.
"""

import base64
import json
import os
import queue
import sys
import threading
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from pxr import Usd, UsdGeom

from sinew.graphics.cameras import lit_from_beside
from sinew.graphics.figure import SKIN_COLOR
from sinew.graphics.puppets import MOVING_TYPES, Puppets, extent
from sinew.graphics.scene import Look
from sinew.graphics.stage import bind_material, define_mesh, dress_stage, looking
from sinew_tasks.studio.desk import Sight, Viewing
from sinew_tasks.studio.session import Studio, drain
from sinew_tasks.studio.staging import AZIMUTH, Staged

PROTOCOL_VERSION = 1


class Pipe:
    """The front end at the other end of two text streams."""

    def __init__(self, studio: Studio, source: TextIO, sink: TextIO, folder: Path) -> None:
        self._studio, self._sink, self._folder = studio, sink, folder
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._cast, self._stages, self._undrawn = (None, 0), 0, 0
        threading.Thread(target=self._listen, args=(source,), daemon=True).start()
        self._send(version=PROTOCOL_VERSION)

    def receive(self, patience: float) -> list[tuple[str, Any]] | None:
        actions = drain(self._inbox, patience)
        if None in actions:
            return None
        self._undrawn -= sum(key == "drawn" for key, _ in actions)
        return [(key, value) for key, value in actions if key != "drawn"]

    def show_forms(self, forms: list[dict[str, Any]]) -> None:
        self._send(forms=forms)

    def show_values(self, values: dict[str, Any]) -> None:
        self._send(values=values)

    def show_sight(self, sight: Sight, viewing: Viewing) -> bool:
        if self._undrawn > 1:
            return False
        self._send(**self._changes(sight, viewing))
        return True

    def capture(self, path: Path) -> None:
        """Have the host draw the present sight and save its picture."""
        desk = self._studio.desk
        assert desk.sight is not None
        self._send(**self._changes(desk.sight, desk.viewing), capture=str(path))

    def _changes(self, sight: Sight, viewing: Viewing) -> dict[str, Any]:
        staged, changes = Staged(sight, viewing), {}
        if self._cast != (sight.figure, len(sight.poses)):
            changes["stage"] = self._write_stage(staged)
            self._cast = sight.figure, len(sight.poses)
        values: dict[tuple[str, str], Any] = self._puppets.values(staged.placed, staged.levels)
        for layer in ("bones", "muscles", "skin"):
            values[layer.capitalize(), "visibility"] = "inherited" if layer in viewing.layers else "invisible"
        if "skin" in viewing.layers and sight.figure.body.skins:
            values["Skin", "points"] = points = staged.skin()[0]
            values["Skin", "extent"] = extent(points)
        eye = np.add(staged.focus, self._camera.position)
        values["Camera", "xformOp:transform"] = np.array(looking(self._camera.axes, eye))
        # By whole pairs of tiles, so that the floor seems endless and still.
        values["Ground", "xformOp:transform"] = np.array(looking(np.diag([1, -1, -1]), 2 * np.round(staged.focus / 2)))
        self._undrawn += 1
        return changes | {"moves": [[*place, value] for place, value in values.items()], "follow": viewing.follow}

    def _write_stage(self, staged: Staged) -> str:
        self._stages += 1
        path = str(self._folder / f"stage-{self._stages}.usdc")
        stage = Usd.Stage.CreateNew(path)
        root = UsdGeom.Xform.Define(stage, "/Sinew").GetPrim()
        stage.SetDefaultPrim(root)
        UsdGeom.SetStageUpAxis(stage, UsdGeom.Tokens.z)
        UsdGeom.SetStageMetersPerUnit(stage, 1.0)
        self._puppets, self._camera = Puppets(staged.figure, len(staged.levels)), staged.camera()
        self._puppets.define(stage)
        for (prim, name), values in self._puppets.values(staged.placed, staged.levels).items():
            kind = MOVING_TYPES[name]
            root.GetChild(prim).CreateAttribute(name, kind, False).Set(kind.type.pythonClass.FromNumpy(values))
        if staged.figure.body.skins:
            skin = define_mesh(stage, root.GetPath().AppendChild("Skin"), *staged.skin())
            skin.CreateSubdivisionSchemeAttr(UsdGeom.Tokens.loop)
            bind_material(skin.GetPrim(), "Skin", 0.5, SKIN_COLOR)
        look = Look(ground=bool(staged.placed.bounds[0, 0, 2] > -0.2), light=lit_from_beside(AZIMUTH))
        box = np.array([[-44.0] * 3, [44.0] * 3])
        dress_stage(stage, box, np.array([Usd.TimeCode.Default()]), [(self._camera, look)])
        if look.ground:
            UsdGeom.Xformable(root.GetChild("Ground")).AddTransformOp().Set(looking(np.diag([1, -1, -1]), (0, 0, 0)))
        stage.Save()
        return path

    def _listen(self, source: TextIO) -> None:
        try:
            for line in source:
                self._inbox.put(tuple(json.loads(line)))
        finally:
            self._inbox.put(None)

    def _send(self, **message: Any) -> None:
        self._sink.write(json.dumps(message, default=_encoded) + "\n")
        self._sink.flush()


def _encoded(values: Any) -> Any:
    if isinstance(values, np.generic):
        return values.item()
    return {"dtype": values.dtype.str, "shape": values.shape, "bytes": base64.b64encode(values.tobytes()).decode()}


def main() -> None:
    """Serve until stdin closes."""
    # The simulator prints to stdout, so the protocol takes that stream for itself and sends the rest to stderr.
    sink = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    studio = Studio()
    # Not sys.stdin: a thread that is reading it would keep the interpreter from exiting.
    pipe = Pipe(studio, os.fdopen(os.dup(0)), sink, Path(sys.argv[1]))
    studio.desk.capture = pipe.capture
    try:
        studio.run(pipe)
    except BrokenPipeError:
        pass
    finally:
        studio.close()


if __name__ == "__main__":
    main()
