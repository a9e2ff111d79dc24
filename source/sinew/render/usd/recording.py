"""Recordings as USD files, which play in any viewer and load back exactly."""

import shutil
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pxr import Sdf, Usd, UsdGeom

from sinew.anatomy.body import Body
from sinew.anatomy.library import open_stage
from sinew.anatomy.usd import body_of_prim, usd_errors, usd_silenced
from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES, atomic_path, check_output
from sinew.graphics.figure import DEFAULT_LAYERS
from sinew.motion.recording import Kinetics, Recording
from sinew.motion.scene.terrain import Terrain
from sinew.render.flesh import FleshTrack
from sinew.render.playhead import check_recording, select, shown_layers
from sinew.render.usd import cast as usd_cast
from sinew.render.usd.cast import Cast
from sinew.render.usd.face import FACE, author_face, face_values, stored_face
from sinew.render.usd.flesh import author_flesh
from sinew.render.usd.props import author_props, stored_numbers, stored_props, values_per_instance
from sinew.render.usd.scenery import stored_markers, stored_terrain
from sinew.render.usd.skin import author_skin

OTHERS = "Others"
MAX_BYTES = 16 * 2**30
MAX_VALUES = 2**30
"""Of poses, activations, forces, kinetics, props, inks and the face together: 4 GiB of memory."""


@contextmanager
def _new_layer(path: Path) -> Iterator[Sdf.Layer]:
    """A layer that replaces ``path`` if the block succeeds."""
    with atomic_path(path) as scratch, usd_errors(f"{path}: cannot be written."):
        layer = Sdf.Layer.CreateNew(str(scratch.absolute()))
        yield layer
        layer.Save()


def write_recording(
    recording: Recording,
    path: str | Path,
    progress: Callable[[int, int], None] | None = None,
    flesh: FleshTrack | None = None,
    layers: Collection[str] = DEFAULT_LAYERS,
    color: str = "activation",
    character: bool = False,
) -> None:
    """Write a whole recording as one .usd, .usda or .usdc file.

    Viewers show its ``character``, or ``flesh``, or else the ``layers``.
    """
    path = check_output(path, USD_SUFFIXES)
    check_recording(recording, path)
    with _new_layer(path) as layer:
        _author(layer, recording, path, progress, flesh, layers, color, character)
        for number, other in enumerate(recording.others):
            _author(own := Sdf.Layer.CreateAnonymous(), other, path, None, None, layers, color, character)
            root = own.GetPrimAtPath(usd_cast.ROOT)
            for name in {"Ground", "Lights", "Camera"} & {*root.nameChildren.keys()}:
                del root.nameChildren[name]
            root.ClearKind()
            scope = layer.GetPrimAtPath(usd_cast.ROOT.AppendChild(OTHERS))
            scope = scope or Sdf.PrimSpec(layer.GetPrimAtPath(usd_cast.ROOT), OTHERS, Sdf.SpecifierDef, "Scope")
            Sdf.CopySpec(own, usd_cast.ROOT, layer, scope.path.AppendChild(f"Other{number}"))


def _author(
    layer: Sdf.Layer,
    recording: Recording,
    path: Path,
    progress: Callable[[int, int], None] | None,
    flesh: FleshTrack | None,
    layers: Collection[str],
    color: str,
    character: bool,
) -> None:
    """One body's recording, with its props, at the layer's root."""
    layers = shown_layers(recording, layers, character or flesh is not None)
    cast, frames = Cast(recording, color, not character), len(recording.times)
    step = cast.stride * max(2048 // len(recording.origins), 8)
    cast.define(layer)
    stage = Usd.Stage.Open(layer)
    root = stage.GetDefaultPrim()
    if character:
        from sinew.render.character.build import animate
        from sinew.render.usd.character import author_character

        author_character(root, animate(recording, path), lambda time: cast.code(recording.times[0] + time))
    for first in range(0, max(frames - 1, 1), step):
        cast.animate(layer, select(recording, slice(first, first + step + 1)))
        if progress:
            progress(min(first + step + 1, frames), frames)
    cast.finish(layer)
    author_props(root, recording, [cast.code(time) for time in recording.times])
    author_face(root, recording, cast.code, path, not character)
    if flesh:
        author_flesh(root, recording, flesh, cast.code)
    if "skin" in layers:
        author_skin(root, recording, cast.shown(recording.times), cast.code)
    hidden = {"Bones": "bones" not in layers, "Muscles": "muscles" not in layers, FACE: "skin" in layers}
    for prim in root.GetChildren():
        if hidden.get(prim.GetName()):
            UsdGeom.Imageable(prim).CreateVisibilityAttr(UsdGeom.Tokens.invisible)


class RecordingWriter:
    """Streams a recording to a USD file. Use it in a ``with`` block.

    While it is open, ``path`` is a small file that plays the pieces in a folder beside it, so a killed run leaves
    all but its last moments readable. Closing it, even after an exception, joins the pieces into one file.

    Args:
        origins: Where each instance's ground origin lies in the world, (N, 3).
        piece_seconds: How much simulated time to gather before each write.
        terrain: As in a :class:`~sinew.motion.recording.Recording`, as are ``markers``.
    """

    def __init__(
        self,
        path: str | Path,
        body: Body,
        origins: ArrayLike,
        piece_seconds: float = 1.0,
        terrain: Terrain | None = None,
        markers: ArrayLike | None = None,
    ) -> None:
        self.path = check_output(path, USD_SUFFIXES).absolute()
        self._body, self._origins, self._piece_seconds = body, np.array(origins, dtype=float), piece_seconds
        self._terrain, self._markers = terrain, None if markers is None else np.array(markers, dtype=float)
        self._folder = self.path.with_name(f"pieces-{uuid.uuid4().hex[:8]}")
        self._waiting: list[tuple[Any, ...]] = []
        self._starts: list[float] = []
        self._cast: Cast | None = None
        self._touched: tuple[str, ...] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def append(
        self, time: float, poses: ArrayLike, activations: ArrayLike, forces: ArrayLike, kinetics: Kinetics | None = None
    ) -> None:
        """Add the frame at ``time`` seconds: ``poses`` (N, C), ``activations`` (N, M) and ``forces`` (N, M).

        Give ``kinetics``, whose arrays are then of this frame alone, with every frame or with none.
        """
        touched = kinetics and tuple(kinetics.bones)
        if self._waiting and touched != self._touched:
            raise SinewError(f"{self.path}: every frame needs kinetics of the same bones, or none.")
        self._touched, more = touched, (kinetics.contacts, kinetics.power) if kinetics else ()
        frame = (float(time), *(np.array(values, dtype=np.float32) for values in (poses, activations, forces, *more)))
        check_recording(self._gathered([frame]), self.path)
        if self._waiting and time <= self._waiting[-1][0]:
            raise SinewError(f"{self.path}: the time {time:g} s does not follow {self._waiting[-1][0]:g} s.")
        self._waiting.append(frame)
        if len(self._waiting) > 1 and time - self._waiting[0][0] >= self._piece_seconds - 1e-9:
            self._cast = self._cast or Cast(self._gathered(self._waiting))
            if (len(self._waiting) - 1) % self._cast.stride == 0:
                self._write_piece(self._cast)

    def close(self) -> None:
        """Write what is waiting and join the pieces. With no frames at all, nothing is written."""
        if not self._waiting:
            return
        last = self._gathered(self._waiting)
        cast = self._cast or Cast(last)
        with _new_layer(self.path) as layer:
            cast.define(layer)
            for number in range(len(self._starts)):
                usd_cast.copy_samples(Sdf.Layer.OpenAsAnonymous(str(self._folder / f"{number}.usdc")), layer)
            cast.animate(layer, last)
            cast.finish(layer)
        self._waiting = []
        shutil.rmtree(self._folder, ignore_errors=True)

    def _gathered(self, frames: list[tuple[Any, ...]]) -> Recording:
        times, poses, activations, forces, *more = map(np.array, zip(*frames, strict=True))
        recording = Recording(
            self._body, times, poses, activations, forces, self._origins, self._terrain, self._markers
        )
        return recording if self._touched is None else replace(recording, kinetics=Kinetics(self._touched, *more))

    def _write_piece(self, cast: Cast) -> None:
        with _new_layer(self._folder / f"{len(self._starts)}.usdc") as layer:
            cast.animate(layer, self._gathered(self._waiting))
        if not self._starts:
            with _new_layer(self._folder / "set.usdc") as layer:
                cast.define(layer)
                cast.finish(layer)
        # Pieces share their end frames, so that a viewer interpolates right up to each seam.
        self._starts, self._waiting = [*self._starts, cast.code(self._waiting[0][0])], self._waiting[-1:]
        with _new_layer(self.path) as layer:
            cast.describe(layer)
            pieces = [Sdf.AssetPath(f"./{self._folder.name}/{number}.usdc") for number in range(len(self._starts))]
            stage = Usd.Stage.Open(layer)
            clips = Usd.ClipsAPI(stage.OverridePrim(usd_cast.ROOT))
            clips.SetClipPrimPath(str(usd_cast.ROOT))
            clips.SetClipAssetPaths(pieces)
            clips.SetClipManifestAssetPath(pieces[0])
            clips.SetClipActive([(start, number) for number, start in enumerate(self._starts)])
            del clips, stage
            layer.subLayerPaths.append(f"./{self._folder.name}/set.usdc")


def load_recording(path: str | Path) -> Recording:
    """Read a recording that Sinew wrote, or what a killed run left of one."""
    stage = open_stage(path, MAX_BYTES)
    with usd_silenced(), usd_errors(f"{path}: the recording is damaged."):
        root = next((prim for prim in stage.Traverse() if prim.HasAttribute(usd_cast.VERSION_ATTRIBUTE)), None)
        recording = _read(root, str(path))
        others = root.GetChild(OTHERS).GetChildren() if root and root.GetChild(OTHERS) else []
        recording = replace(recording, others=tuple(_read(each, str(path)) for each in others))
    check_recording(recording, path)
    return recording


def _read(root: Usd.Prim | None, source: str) -> Recording:
    version = root.GetAttribute(usd_cast.VERSION_ATTRIBUTE).Get() if root else None
    if root is None or not isinstance(version, int) or not root.GetChild(usd_cast.BODY.name):
        raise SinewError(f"{source}: holds no Sinew recording. Make one with `sinew walk -o FILE.usd`.")
    if version > usd_cast.FORMAT_VERSION:
        raise SinewError(f"{source}: recording format {version} is newer than this Sinew reads. Upgrade Sinew.")
    body = body_of_prim(root.GetChild(usd_cast.BODY.name), source)

    def values(name: str, code: float, shape: tuple[int, ...]) -> Any:
        try:
            return stored_numbers(root, name, shape, code)
        except (TypeError, ValueError):
            raise SinewError(f"{source}, time code {code:g}: {name} is missing, or does not fit the body.") from None

    origins = values(usd_cast.ORIGINS_ATTRIBUTE, 0.0, (-1, 3))
    clock = root.GetAttribute(usd_cast.TIME_ATTRIBUTE)
    codes = clock.GetTimeSamples() if clock else []
    widths = {"poses": len(body.coordinates), "activations": len(body.muscles), "forces": len(body.muscles)}
    touched = root.GetAttribute(usd_cast.TOUCHED_ATTRIBUTE)
    bones = tuple(map(str, np.ravel(touched.Get()))) if touched else None
    widths |= {} if bones is None else {"contacts": 3 * len(bones), "power": len(body.muscles)}
    doubles = values_per_instance(root) + face_values(root)
    if len(codes) * len(origins) * (sum(widths.values()) + 2 * doubles) > MAX_VALUES:
        raise SinewError(f"{source}: {len(codes)} frames of {len(origins)} instances are over the limit of 4 GiB.")
    arrays = {field: np.empty((len(codes), len(origins), width), np.float32) for field, width in widths.items()}
    names = usd_cast.DATA_ATTRIBUTES | usd_cast.KINETIC_ATTRIBUTES
    for field, array in arrays.items():
        for frame, code in enumerate(codes):
            array[frame] = values(names[field], code, array.shape[1:])
    times = np.array([values(usd_cast.TIME_ATTRIBUTE, code, ()) for code in codes])
    terrain, markers = stored_terrain(root, source), stored_markers(root, source)
    things = stored_props(root, codes, len(origins), source)
    things["name"] = (
        root.HasAttribute(usd_cast.NAME_ATTRIBUTE) and root.GetAttribute(usd_cast.NAME_ATTRIBUTE).Get()
    ) or ""
    if bones is not None:
        contacts = arrays.pop("contacts").reshape(len(codes), len(origins), len(bones), 3)
        things["kinetics"] = Kinetics(bones, contacts, arrays.pop("power"))
    things["face"] = stored_face(root, codes, len(origins), source)
    return Recording(body=body, times=times, origins=origins, terrain=terrain, markers=markers, **arrays, **things)
