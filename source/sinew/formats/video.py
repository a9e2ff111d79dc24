"""Writing pictures to .mp4, .gif and .png files. A file appears only once it is whole."""

from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import av
import numpy as np
from av.filter import Graph
from numpy.typing import NDArray
from PIL import Image

from sinew.errors import SinewError
from sinew.files import atomic_path, check_output

VIDEO_SUFFIXES = (".mp4", ".gif")

_GIF_PALETTE_FRAMES = 150
"""A GIF's colours are chosen afresh for each run of this many frames, which bounds the memory it takes."""
_BT709 = 1


def save_picture(image: NDArray[np.uint8], path: str | Path) -> None:
    """Write ``image`` (H, W, 3) as a .png file."""
    with atomic_path(check_output(path, (".png",))) as scratch:
        Image.fromarray(image).save(scratch)


class VideoWriter:
    """Encodes pictures as they come: H.264 in an .mp4 file, or a looping .gif. Use it in a ``with`` block."""

    def __init__(self, path: str | Path, fps: float) -> None:
        self.path = check_output(path, VIDEO_SUFFIXES)
        if not 0.01 <= fps <= 1000:
            raise SinewError(f"{path}: cannot write {fps:g} frames a second. Use 0.01 to 1000.")
        self.frames = 0
        self._rate = Fraction(fps).limit_denominator(1001)
        self._is_gif = self.path.suffix.lower() == ".gif"
        self._shape: tuple[int, ...] = ()
        self._stream: Any = None
        self._palette: Any = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            scratch = stack.enter_context(atomic_path(self.path))
            options = {} if self._is_gif else {"movflags": "+faststart"}
            self._container = stack.enter_context(av.open(str(scratch.absolute()), "w", options=options))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is not None:
            self._stack.__exit__(type(error), error, trace)
            return
        with self._stack:
            if not self.frames:
                raise SinewError(f"{self.path}: there are no frames to write.")
            self._flush_palette()
            self._container.mux(self._stream.encode(None))

    def write(self, image: NDArray[np.uint8]) -> None:
        """Add a picture, (H, W, 3) in sRGB. All must have the same size."""
        if image.dtype != np.uint8 or image.shape[2:] != (3,) or image.shape != (self._shape or image.shape):
            wanted = self._shape or "(H, W, 3)"
            raise SinewError(f"{self.path}, frame {self.frames}: {image.dtype} {image.shape} should be uint8 {wanted}.")
        self._shape = image.shape
        if not self._is_gif and (image.shape[0] % 2 or image.shape[1] % 2):
            # Players need 4:2:0 colour, which needs even sides.
            image = np.pad(image, ((0, image.shape[0] % 2), (0, image.shape[1] % 2), (0, 0)), mode="edge")
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), format="rgb24")
        if self._stream is None:
            self._stream = self._add_stream(frame.width, frame.height)
        frame.pts, frame.time_base = self.frames, 1 / self._rate
        self.frames += 1
        if self._is_gif:
            self._palette = self._palette or _palette_graph(frame)
            self._palette.push(frame)
            if self.frames % _GIF_PALETTE_FRAMES == 0:
                self._flush_palette()
        else:
            frame = frame.reformat(format="yuv420p", dst_colorspace="ITU709", dst_color_range="MPEG")
            self._container.mux(self._stream.encode(frame))

    def _add_stream(self, width: int, height: int) -> Any:
        stream: Any = self._container.add_stream("gif" if self._is_gif else "libx264", rate=self._rate)
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = width, height, "pal8" if self._is_gif else "yuv420p"
        if not self._is_gif:
            context.options = {"crf": "18", "preset": "veryfast"}
            context.thread_type = "FRAME"  # x264 then encodes on its own threads, while the next picture is drawn.
            context.colorspace = context.color_primaries = context.color_trc = _BT709
        return stream

    def _flush_palette(self) -> None:
        graph, self._palette = self._palette, None
        if graph is None:
            return
        graph.push(None)
        while True:
            try:
                frame = graph.pull()
            except EOFError:
                return
            self._container.mux(self._stream.encode(frame))


def _palette_graph(frame: av.VideoFrame) -> Graph:
    """FFmpeg's filters that hold frames back, choose 256 colours for them all, and then let them through."""
    graph = Graph()
    source = graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base)
    split, choose = graph.add("split"), graph.add("palettegen")
    apply = graph.add("paletteuse", "dither=none")
    source.link_to(split)
    split.link_to(apply, 0, 0)
    split.link_to(choose, 1, 0)
    choose.link_to(apply, 0, 1)
    apply.link_to(graph.add("buffersink"))
    graph.configure()
    return graph
