"""A recording as pictures."""

import itertools
from collections.abc import Callable, Collection, Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from sinew.errors import SinewError, closest
from sinew.graphics.cameras import behind_the_front, overlooking_shots, plan_shots, view_shot
from sinew.graphics.figure import DEFAULT_LAYERS, LAYERS, Figure
from sinew.graphics.raster.renderer import Renderer
from sinew.graphics.scene import Camera, Look, Shape
from sinew.graphics.scenery import flag_shape, terrain_shape
from sinew.motion.recording import Recording
from sinew.motion.scene.props import View
from sinew.muscle.strands import level_colors
from sinew.render.flesh import FleshTrack
from sinew.render.playhead import COLORINGS, has_heads, marker_places, sample, shown_layers, spread_out
from sinew.render.prop_checks import check_view
from sinew.render.prop_shapes import PropShapes, is_stage, walls_way

_POSES_AT_ONCE = 512


@dataclass(frozen=True)
class FilmCfg:
    """How a recording is drawn.

    Args:
        size: Width and height in pixels; by default 960 x 540, or 640 x 360 for a GIF.
        fps: Frames a second; by default 30, or 25 for a GIF, whose delays are whole hundredths of a second.
        color: What colours the muscles: ``activation``, or ``force`` over the maximum isometric force.
        layers: Any of ``bones``, ``muscles`` and ``skin``.
        device: ``cpu`` or ``cuda:N``; None is the first GPU, else the CPU.
        view: A still camera, in place of the recording's own or the one that follows the body.
        character: Whether to show the dressed character in place of the layers.
    """

    size: tuple[int, int] | None = None
    fps: float | None = None
    color: str = "activation"
    layers: Collection[str] = DEFAULT_LAYERS
    device: str | None = None
    view: View | None = None
    character: bool = False

    def __post_init__(self) -> None:
        for what, names, known in (("colour by", [self.color], COLORINGS), ("show", self.layers, LAYERS)):
            for name in names:
                if name not in known:
                    raise SinewError(f"Cannot {what} {name!r}.{closest(name, known)} Use {', '.join(known)}.")
        if self.fps is not None and not 1 <= self.fps <= 240:
            raise SinewError(f"Cannot draw {self.fps:g} frames a second. Use 1 to 240.")
        if self.view is not None:
            check_view(self.view, "FilmCfg")


def follow(figure: Figure, recording: Recording, times: NDArray, aspect: float) -> list[tuple[Camera, Look]]:
    """The camera and light at each of ``times``."""
    start, end, origins = recording.times[0], recording.times[-1], spread_out(recording)
    rate = 10 if len(origins) < 50 else 3
    key_times = np.linspace(start, end, int(np.ceil((end - start) * rate)) + 1)
    boxes = _boxes(figure, recording, key_times)
    ground = recording.terrain is None and figure.has_floor(boxes[:, 0])
    if recording.view is not None:
        return [view_shot(recording.view, origins[0], aspect, ground)] * len(times)
    cast = [figure.subject(boxes), *(_boxes(Figure(other.body), other, key_times) for other in recording.others)]
    if any(map(is_stage, recording.props)):
        first = np.stack([each[:, 0] for each in cast], axis=1)
        return overlooking_shots(
            key_times, first, times, aspect, ground, walls_way(recording.props, first.mean(axis=(0, 1, 2)))
        )
    return plan_shots(key_times, np.concatenate(cast, axis=1), times, aspect, ground, recording.terrain)


def _boxes(figure: Figure, recording: Recording, times: NDArray) -> NDArray:
    """Those round its instances at ``times`` (K,), (K, N, 2, 3)."""
    origins = spread_out(recording)
    batches = np.array_split(times, min(len(times), -(-len(times) * len(origins) // _POSES_AT_ONCE)))
    return np.concatenate([figure.bounds(figure.frames(sample(recording, batch)[0], origins)) for batch in batches])


def frame_times(recording: Recording, fps: float) -> NDArray[np.float64]:
    """The times of a video's frames."""
    start, end = recording.times[0], recording.times[-1]
    return start + np.arange(int((end - start) * fps + 1e-3) + 1) / fps


def pictures(
    recording: Recording, times: NDArray, size: tuple[int, int], cfg: FilmCfg, flesh: FleshTrack | None = None
) -> Generator[NDArray[np.uint8], None, None]:
    """The recording at each of ``times``, (height, width, 3). ``flesh`` is drawn in place of the layers."""
    cfg = replace(cfg, layers=shown_layers(recording, cfg.layers, flesh is not None or cfg.character))
    renderer, view = Renderer(*size, device=cfg.device), cfg.view or recording.view
    figure = Figure(recording.body, has_heads(recording) and "skin" not in cfg.layers)
    shots = follow(figure, replace(recording, view=view), times, size[0] / size[1])
    shown = slice(None) if view is None else behind_the_front(view, spread_out(recording))
    things, cameras = PropShapes(recording, shown), [camera for camera, _ in shots]
    legend = _Legend(cfg.color, size) if "muscles" in cfg.layers and recording.body.muscles else None
    markers = marker_places(recording)
    flags = [] if markers is None else [flag_shape(markers[shown])]
    cast = [_body_shapes(recording, figure, shown, times, cameras, size, cfg, flesh)]
    for other in recording.others:
        own = replace(cfg, layers=shown_layers(other, cfg.layers or DEFAULT_LAYERS, cfg.character))
        cast.append(
            _body_shapes(
                other,
                Figure(other.body, has_heads(other) and "skin" not in own.layers),
                shown,
                times,
                cameras,
                size,
                own,
            )
        )
    for time, (camera, look), *bodies in zip(times, shots, *cast, strict=True):
        shapes = [*itertools.chain(*bodies), *things.props(time, camera), *things.inks(time)]
        if recording.terrain is not None:
            shapes.append(terrain_shape(recording.terrain, camera, look))
        picture = renderer.render(shapes + flags, camera, look)
        if legend:
            legend.stamp(picture)
        yield picture


def _body_shapes(
    recording: Recording,
    figure: Figure,
    shown: NDArray | slice,
    times: NDArray,
    cameras: list[Camera],
    size: tuple[int, int],
    cfg: FilmCfg,
    flesh: FleshTrack | None = None,
) -> Iterator[list[Shape]]:
    """The instances that are ``shown`` of one body, at each of ``times``."""
    origins, extras = spread_out(recording)[shown], list[Callable[[float, NDArray], list[Shape]]]()
    if cfg.character:
        from sinew.render.character.shapes import CharacterShapes

        extras.append(CharacterShapes(recording, shown, cfg.device).shapes)
    elif has_heads(recording) and "skin" not in cfg.layers:
        from sinew.render.heads import Heads, HeadShapes

        extras.append(HeadShapes(Heads(recording, shown, cfg.device)).shapes)
    batch = max(_POSES_AT_ONCE // len(origins), 1)
    for first in range(0, len(times), batch):
        moments = times[first : first + batch]
        poses, levels = (values[:, shown] for values in sample(recording, moments, cfg.color))
        placed = figure.place_each(poses, origins)
        for time, instances, frame_levels, camera in zip(moments, placed, levels, cameras[first:], strict=False):
            shapes = figure.shapes_in_view(instances, frame_levels, camera, size, cfg.layers)
            shapes += flesh.shapes(time, instances.frames, shown) if flesh else []
            yield shapes + [shape for extra in extras for shape in extra(time, instances.frames)]


class _Legend:
    """The muscles' colour scale, for the bottom left corner of pictures that have room for it."""

    def __init__(self, color: str, size: tuple[int, int]) -> None:
        self._em = em = max(size[1] // 42, 10)
        font, ink = ImageFont.load_default(em), (215, 220, 230, 255)
        card = Image.new("RGBA", (11 * em, 3 * em), (*ink[:3], 0))
        draw = ImageDraw.Draw(card)
        draw.text((0, 0), "muscle activation" if color == "activation" else "force / maximum", ink, font)
        for place, text in ((0, "0"), (9 * em + em // 2, "1")):
            draw.text((place, 2 * em), text, ink, font, anchor="lm")
        bar = np.tile(255 * level_colors(np.linspace(0, 1, 8 * em)), (em // 2, 1, 1))
        card.paste(Image.fromarray(bar.astype(np.uint8)), (em, 2 * em - em // 4))
        self._fits = size[0] >= 30 * em and size[1] >= 20 * em
        self._colors, self._opacity = np.array(card)[..., :3], np.array(card)[..., 3:] / np.float32(255)

    def stamp(self, picture: NDArray[np.uint8]) -> None:
        if self._fits:
            corner = picture[-4 * self._em : -self._em, 2 * self._em : 13 * self._em]
            corner[:] = corner * (1 - self._opacity) + self._colors * self._opacity
