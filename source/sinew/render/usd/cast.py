"""The layout of a USD recording: moving prims for viewers, and the exact data for Sinew."""

import numpy as np
from numpy.typing import NDArray
from pxr import Kind, Sdf, Usd, UsdGeom, Vt

from sinew.anatomy.usd import author_body
from sinew.graphics.cameras import plan_shots, view_shot
from sinew.graphics.figure import Figure
from sinew.graphics.puppets import Puppets
from sinew.graphics.stage import ASPECT, dress_stage, set_sample
from sinew.motion.recording import Recording
from sinew.render.playhead import has_heads, marker_places, sample, spread_out
from sinew.render.usd.scenery import show_flags, show_terrain, store_scenery

FORMAT_VERSION = 3
CODES_PER_SECOND = 30.0

ROOT = Sdf.Path("/Recording")
BODY, BONES, MUSCLES = (ROOT.AppendChild(name) for name in ("Body", "Bones", "Muscles"))
VERSION_ATTRIBUTE, ORIGINS_ATTRIBUTE, TIME_ATTRIBUTE = "sinew:recordingVersion", "sinew:origins", "sinew:time"
NAME_ATTRIBUTE = "sinew:name"
DATA_ATTRIBUTES = {"poses": "sinew:poses", "activations": "sinew:activations", "forces": "sinew:forces"}
KINETIC_ATTRIBUTES, TOUCHED_ATTRIBUTE = {"contacts": "sinew:contacts", "power": "sinew:power"}, "sinew:contactBones"

_SHOWN_BYTES_PER_SECOND = 12e6
_SHOWN_RATES = (12.0, 60.0)


class Cast:
    """Authors a recording that may come in pieces.

    Every frame's data is stored. Bones and curves are stored every ``stride`` frames, and viewers interpolate.

    Args:
        start: The recording's first frames.
        color: What colours the muscles, as in :func:`~sinew.render.playhead.sample`.
        anatomy: Whether viewers get the bones and curves at all.
    """

    def __init__(self, start: Recording, color: str = "activation", anatomy: bool = True) -> None:
        self._anatomy, self._name = anatomy, start.name
        self._touched = start.kinetics and start.kinetics.bones
        self.body, self._figure, self._color = start.body, Figure(start.body, has_heads(start)), color
        self._origins, self._places, self._start = np.asarray(start.origins), spread_out(start), float(start.times[0])
        self._terrain, self._markers, self._flags = start.terrain, start.markers, marker_places(start)
        self._puppets, self._view = Puppets(self._figure, len(self._origins)), start.view
        rate = (len(start.times) - 1) / max(float(start.times[-1]) - self._start, 1e-9)
        shown_rate = np.clip(_SHOWN_BYTES_PER_SECOND / max(self._puppets.frame_bytes, 1), *_SHOWN_RATES)
        self.stride = max(min(int(np.ceil(rate / shown_rate - 1e-3)), int(rate / _SHOWN_RATES[0])), 1)
        self._boxes: dict[float, NDArray] = {}

    def code(self, time: float) -> float:
        """The USD time code of a time in seconds."""
        return round((float(time) - self._start) * CODES_PER_SECOND, 6)

    def shown(self, times: NDArray) -> NDArray:
        """Those of a piece's ``times`` at which what viewers draw is stored. The first and the last always are."""
        return np.union1d(times[:: self.stride], times[-1:])

    def define(self, layer: Sdf.Layer) -> None:
        """Author all that does not change with time."""
        stage, types = Usd.Stage.Open(layer), Sdf.ValueTypeNames
        root = UsdGeom.Xform.Define(stage, ROOT).GetPrim()
        Usd.ModelAPI(root).SetKind(Kind.Tokens.component)
        self.describe(layer)
        root.CreateAttribute(VERSION_ATTRIBUTE, types.Int).Set(FORMAT_VERSION)
        origins = Vt.Vec3dArray.FromNumpy(self._origins.astype(float))
        root.CreateAttribute(ORIGINS_ATTRIBUTE, types.Double3Array).Set(origins)
        root.CreateAttribute(TIME_ATTRIBUTE, types.Double)
        for name in DATA_ATTRIBUTES.values():
            root.CreateAttribute(name, types.FloatArray)
        if self._touched is not None:
            root.CreateAttribute(TOUCHED_ATTRIBUTE, types.StringArray).Set(self._touched)
            for name in KINETIC_ATTRIBUTES.values():
                root.CreateAttribute(name, types.FloatArray)
        store_scenery(root, self._terrain, self._markers)
        author_body(layer, self.body, str(BODY))
        if self._name:
            root.CreateAttribute(NAME_ATTRIBUTE, types.String).Set(self._name)
        if self._anatomy:
            self._puppets.define(stage)

    def describe(self, layer: Sdf.Layer) -> None:
        """Author the metadata that a root layer needs, for the frames so far."""
        layer.defaultPrim, layer.startTimeCode = ROOT.name, 0.0
        layer.endTimeCode = self.code(max(self._boxes, default=self._start))
        layer.timeCodesPerSecond = layer.framesPerSecond = CODES_PER_SECOND
        layer.pseudoRoot.SetInfo("upAxis", "Z")
        layer.pseudoRoot.SetInfo("metersPerUnit", 1.0)

    def animate(self, layer: Sdf.Layer, piece: Recording) -> None:
        """Author the time samples of ``piece``."""
        types, count = Sdf.ValueTypeNames, len(self._origins)
        arrays = {name: getattr(piece, field) for field, name in DATA_ATTRIBUTES.items()}
        if piece.kinetics:
            arrays |= {name: getattr(piece.kinetics, field) for field, name in KINETIC_ATTRIBUTES.items()}
        with Sdf.ChangeBlock():
            for frame, time in enumerate(piece.times.tolist()):
                set_sample(layer, ROOT, TIME_ATTRIBUTE, types.Double, self.code(time), time)
                for name, array in arrays.items():
                    values = np.asarray(array[frame], dtype=np.float32).ravel()
                    set_sample(layer, ROOT, name, types.FloatArray, self.code(time), Vt.FloatArray.FromNumpy(values))
            shown = self.shown(piece.times)
            for times in np.array_split(shown, min(len(shown), -(-len(shown) * count // 512))):
                poses, levels = sample(piece, times, self._color)
                frames = self._figure.place_each(poses, self._places)
                for time, placed, level in zip(times.tolist(), frames, levels, strict=True):
                    self._boxes[time] = placed.bounds
                    if self._anatomy:
                        self._puppets.show(layer, ROOT, self.code(time), placed, level)

    def finish(self, layer: Sdf.Layer) -> None:
        """Author what depends on all the frames so far: the time range, ground, lights and camera."""
        self.describe(layer)
        times, boxes = np.array(list(self._boxes)), np.array(list(self._boxes.values()), dtype=float)
        key_times = np.linspace(times[0], times[-1], min(len(times), int((times[-1] - times[0]) * 5) + 2))
        nearest = np.interp(key_times, times, np.arange(len(times))).round().astype(int)
        ground = self._terrain is None and self._figure.has_floor(boxes[:, 0])
        if self._view is None:
            shots = plan_shots(key_times, self._figure.subject(boxes[nearest]), times, ASPECT, ground, self._terrain)
        else:
            shots = [view_shot(self._view, self._places[0], ASPECT, ground)] * len(times)
        box = np.array([boxes.min(axis=(0, 1, 2)), boxes.max(axis=(0, 1, 2))])
        stage = Usd.Stage.Open(layer)
        dress_stage(stage, box, np.array([self.code(time) for time in times]), shots)
        if self._terrain is not None:
            show_terrain(stage, ROOT.AppendChild("Ground"), self._terrain, box)
        if self._flags is not None:
            show_flags(stage, ROOT.AppendChild("Markers"), self._flags)


def copy_samples(source: Sdf.Layer, target: Sdf.Layer) -> None:
    """Add a piece's time samples to ``target``."""
    with Sdf.ChangeBlock():
        for prim in filter(None, map(source.GetPrimAtPath, (ROOT, BONES, MUSCLES))):
            for attribute in prim.attributes:
                for code in source.ListTimeSamplesForPath(attribute.path):
                    value = source.QueryTimeSample(attribute.path, code)
                    set_sample(target, prim.path, attribute.name, attribute.typeName, code, value)
