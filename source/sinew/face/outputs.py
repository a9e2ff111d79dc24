"""Writing a performance as it is played: video, picture, USD or table.

Each writer is a context manager that yields a function to call with every frame. Its file appears when it closes.
"""

import csv
import functools
import itertools
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from pxr import Gf, Sdf, Vt

from sinew.face import arkit
from sinew.face.appearance.bust import Bust, NeckState
from sinew.face.appearance.complexion import skin_colors
from sinew.face.appearance.hairs import Hairs
from sinew.face.appearance.portrait import rigid_motions, rigid_parts, turn_skin
from sinew.face.asset import colored_mesh, new_stage
from sinew.face.model import FaceModel
from sinew.face.performance import Cue, Performance
from sinew.face.pose import head_motion
from sinew.face.simulation import FaceState
from sinew.face.soundtrack import finish_video
from sinew.face.tracking import tables
from sinew.face.units import PAPER_UNITS
from sinew.files import USD_SUFFIXES, atomic_path, scratch_beside
from sinew.formats.video import VIDEO_SUFFIXES, VideoWriter
from sinew.graphics.puppets import Puppets
from sinew.graphics.stage import set_points

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
MOVING_SUFFIXES = (*VIDEO_SUFFIXES, *USD_SUFFIXES)
SUFFIXES = (*VIDEO_SUFFIXES, *PICTURE_SUFFIXES, *USD_SUFFIXES, ".csv")
_USD_FLUSH_FRAMES = 200
_NECK_ACTIVATIONS = "sinew:neckActivations"
_FACE_SHARE = 0.52
"""The share of the source's panel that its face fills, which is about what the head's fills of its own."""


@dataclass(eq=False)
class Frame:
    """A cue, and the face that it brought about. ``draw`` makes its picture. With no ``neck`` it has the cue's pose."""

    cue: Cue
    state: FaceState
    activation: NDArray
    draw: Callable[[], NDArray[np.uint8]]
    neck: NeckState | None = None

    @functools.cached_property
    def picture(self) -> NDArray[np.uint8]:
        return self.draw()


Writer = Callable[[Frame], None]


class SourcePanel:
    """A square of the source that drifts after the face, so that a small one can be seen."""

    def __init__(self, size: int) -> None:
        self._size, self._window = size, None

    def follow(self, cue: Cue, seconds: float) -> NDArray:
        """The square's centre and side for this cue, in the source's pixels."""
        assert cue.image is not None
        extent = np.array(cue.image.shape[1::-1], dtype=float)
        if cue.box is not None:
            side = min((cue.box[2:] - cue.box[:2]).max() / _FACE_SHARE, extent.min())
            wanted = np.append(((cue.box[:2] + cue.box[2:]) / 2).clip(side / 2, extent - side / 2), side)
            kept = 0.0 if self._window is None or seconds > 0.2 else np.exp(-seconds / 0.4)
            self._window = wanted if self._window is None else wanted + kept * (self._window - wanted)
        elif seconds > 0.2:
            self._window = None
        return np.append(extent / 2, extent.max()) if self._window is None else self._window

    def cut(self, image: NDArray[np.uint8], window: NDArray) -> NDArray:
        """That square, at the panel's size."""
        shrink = max(int(window[2] / self._size), 1)
        small = cv2.blur(image, (shrink, shrink)) if shrink > 1 else image
        scale = self._size / window[2]
        to_panel = np.column_stack([scale * np.eye(2), self._size / 2 - scale * window[:2]])
        return cv2.warpAffine(small, to_panel, (self._size, self._size))


@contextmanager
def video_writer(path: Path, performance: Performance) -> Iterator[Writer]:
    """An .mp4 file keeps each frame's own time and the sound. A .gif file has a steady rate."""
    if path.suffix.lower() == ".gif":
        with VideoWriter(path, performance.rate) as video:
            yield lambda frame: video.write(frame.picture)
        return
    times = array("d")
    with atomic_path(path) as scratch, scratch_beside(path) as silent:
        with VideoWriter(silent, performance.rate) as video:

            def write(frame: Frame) -> None:
                times.append(max(frame.cue.time, times[-1] + 1e-4) if times else 0.0)
                video.write(frame.picture)

            yield write
        finish_video(silent, scratch, times, performance.rate, performance.sound, performance.start)


@contextmanager
def picture_writer(path: Path) -> Iterator[Writer]:
    """The frame whose muscles work hardest."""
    best: list[Frame] = []

    def write(frame: Frame) -> None:
        best[:] = [max([*best, frame], key=lambda one: (one.cue.units is not None, one.activation.sum()))]

    yield write
    with atomic_path(path) as scratch:
        Image.fromarray(best[0].picture).save(scratch, quality=92)


def _cells(pose: NDArray, activation: NDArray) -> list[str]:
    return [f"{angle:.2f}" for angle in pose] + [f"{level:.4f}" for level in activation]


@contextmanager
def table_writer(
    path: Path, muscles: tuple[str, ...], units: tuple[str, ...], bust: Bust | None = None
) -> Iterator[Writer]:
    """A row a frame. Units are empty where the face was not found, or the input does not give them."""
    units = tuple(sorted({*PAPER_UNITS, *units}))
    with atomic_path(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        table, numbers = csv.writer(file), itertools.count()
        header = ["frame", "time", "found", *units, "pitch", "yaw", "roll", *muscles, "sinew_format"]
        if bust:
            header += ["head_pitch", "head_yaw", "head_roll", *(f"neck_{name}" for name in bust.muscles)]
        table.writerow(header)

        def write(frame: Frame) -> None:
            cue, levels = frame.cue, frame.cue.units or {}
            cells = [f"{levels[unit]:.4f}" if unit in levels else "" for unit in units]
            cells += [*_cells(cue.pose, frame.activation), tables.VERSION]
            cells += _cells(frame.neck.pose, frame.neck.activation) if frame.neck else []
            table.writerow([next(numbers), f"{cue.time:.5f}", int(cue.units is not None), *cells])

        yield write


@contextmanager
def arkit_writer(path: Path, muscles: tuple[str, ...]) -> Iterator[Writer]:
    """A row a frame of ARKit's 52 curves and the turns of head and eyes, as Live Link Face writes them."""
    with atomic_path(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(arkit.HEADER)

        def write(frame: Frame) -> None:
            pose = frame.neck.pose if frame.neck else frame.cue.pose
            table.writerow(arkit.row(frame.cue.time, frame.activation, muscles, pose, frame.state.joints))

        yield write


@contextmanager
def usd_writer(path: Path, model: FaceModel, rate: float, bust: Bust | None = None) -> Iterator[Writer]:
    """The skin as a subdivision surface with moving points, rigid eyes and teeth, the activations, and any neck."""
    with atomic_path(path) as scratch:
        stage, skin, hairs = new_stage(scratch), model.skin, Hairs(model.skin)
        stage.SetTimeCodesPerSecond(rate)
        stage.SetFramesPerSecond(rate)
        stage.SetStartTimeCode(0)
        root = stage.GetDefaultPrim()
        root.CreateAttribute("sinew:muscles", Sdf.ValueTypeNames.TokenArray).Set(list(model.muscles))
        activations = root.CreateAttribute("sinew:activations", Sdf.ValueTypeNames.FloatArray)
        quads = skin.quads[bust.shows(skin.quads)] if bust else skin.quads
        surface = colored_mesh(stage, "Skin", skin.points, quads, skin_colors(skin))
        puppets = Puppets(bust.figure, 1) if bust and bust.bare else None
        if puppets:
            puppets.define(stage)
        if bust:
            root.CreateAttribute("sinew:neckMuscles", Sdf.ValueTypeNames.TokenArray).Set(list(bust.muscles))
            root.CreateAttribute(_NECK_ACTIVATIONS, Sdf.ValueTypeNames.FloatArray)
        solids = {"Hairs": hairs.on(skin.points)} | rigid_parts(model)
        meshes = [colored_mesh(stage, name, *vars(solid).values()) for name, solid in solids.items()]
        meshes[0].CreateDoubleSidedAttr(True)
        places, numbers = [mesh.AddTransformOp() for mesh in meshes], itertools.count(1)

        def write(frame: Frame) -> None:
            code, state, neck = round(frame.cue.time * rate, 3), frame.state, frame.neck
            if bust and neck:
                head, points = neck.head, bust.skin(state.points, neck)
                root.GetAttribute(_NECK_ACTIVATIONS).Set(Vt.FloatArray.FromNumpy(neck.activation), code)
                if puppets:
                    puppets.show(stage.GetRootLayer(), root.GetPath(), code, neck.placed, neck.activation[None])
            else:
                head = head_motion(frame.cue.pose)
                points = turn_skin(skin, state.points, head)
            set_points(surface, points, code)
            set_points(meshes[0], hairs.on(state.points).points, code)
            for place, motion in zip(places, [np.eye(4), *rigid_motions(model, state)], strict=True):
                place.Set(Gf.Matrix4d((head @ motion).T.tolist()), code)
            activations.Set(Vt.FloatArray.FromNumpy(frame.activation), code)
            stage.SetEndTimeCode(code)
            # Saving a binary layer moves its samples out of memory.
            if next(numbers) % _USD_FLUSH_FRAMES == 0 and path.suffix.lower() != ".usda":
                stage.Save()

        yield write
        stage.Save()
