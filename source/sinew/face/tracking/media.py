"""Pictures from photos, folders, videos and webcams: upright, in RGB, one at a time."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
from av.error import FFmpegError  # pyright: ignore[reportMissingModuleSource]
from av.stream import Disposition  # pyright: ignore[reportMissingModuleSource]
from numpy.typing import NDArray
from PIL import Image

from sinew.errors import SinewError, first_line
from sinew.files import check_input
from sinew.formats.image import MAX_BYTES, MAX_PIXELS, read_image

PHOTO_SUFFIXES = (
    *(".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".jp2", ".png", ".heic", ".heif", ".hif", ".avif", ".webp"),
    *(".bmp", ".tif", ".tiff", ".tga", ".ppm", ".pgm", ".pbm", ".pnm"),
)
MAX_VIDEO_BYTES = 256 * 2**30
_STILL_BRANDS = ("heic", "heix", "mif1", "avif")
"""Photos in a video's container, of which FFmpeg would decode one tile."""
_MOST_NAMED = 20
_PHOTO_SIDE, _VIDEO_SIDE = 2560, 1920
_CAMERA_RATE = 30.0
_FILM_RATE = 5.0
"""From this many pictures a second, a folder is the frames of one video rather than separate photos."""
_FORMATS = (
    "mov,matroska,avi,mpegts,mpeg,flv,asf,ogg,gif,apng,h264,hevc,m4v,mxf,yuv4mpegpipe,wav,w64,mp3,flac,aac,aiff,caf"
)
"""Playlists are left out, because they name other files and addresses."""


@dataclass(eq=False)
class Footage:
    """A run of pictures.

    Args:
        frames: Times in seconds from the first, and pictures (H, W, 3).
        rate: Pictures a second.
        count: How many to expect, if known.
        continuous: Whether each picture continues the last.
        sound: The file whose sound goes with them.
        start: The time in that file of the first picture.
        warnings: Filled as the frames are read.
    """

    frames: Iterator[tuple[float, NDArray[np.uint8]]]
    rate: float
    count: int | None
    continuous: bool = True
    sound: Path | None = None
    start: float = 0.0
    warnings: list[str] = field(default_factory=list)


def read_photo(path: str | Path) -> NDArray[np.uint8]:
    """A photo, turned as its tags say, with anything transparent laid over grey."""
    photo = read_image(path, _PHOTO_SIDE)[0].convert("RGBA")
    photo.thumbnail((_PHOTO_SIDE, _PHOTO_SIDE))
    return np.array(Image.alpha_composite(Image.new("RGBA", photo.size, "grey"), photo).convert("RGB"))


def open_folder(folder: Path, rate: float | None) -> Footage:
    """A folder's photos, in the order that people number them. A warning names its other files, unless hidden."""

    def order(path: Path) -> list:
        return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name.lower())]

    photos, skipped = [], []
    for path in sorted((path for path in folder.iterdir() if path.name[0] != "."), key=order):
        if path.suffix.lower() in PHOTO_SUFFIXES and not path.is_dir():
            photos.append(check_input(path, MAX_BYTES))
        else:
            skipped.append(path.name)
    if not photos:
        raise SinewError(f"{folder}: the folder holds no photos ({', '.join(PHOTO_SUFFIXES)}).")
    rate = rate or 1.0
    frames = ((index / rate, read_photo(path)) for index, path in enumerate(photos))
    more = f" and {len(skipped) - _MOST_NAMED} more" if skipped[_MOST_NAMED:] else ""
    warning = f"{folder}: skipped what is not named as a photo: {', '.join(skipped[:_MOST_NAMED])}{more}."
    return Footage(frames, rate, len(photos), continuous=rate >= _FILM_RATE, warnings=[warning] * bool(skipped))


def open_container(path: Path) -> Any:
    """A video or sound file, opened with PyAV."""
    path = check_input(path, MAX_VIDEO_BYTES)
    try:
        return av.open(str(path.absolute()), options={"format_whitelist": _FORMATS})
    except FFmpegError:
        raise SinewError(
            f"{path}: cannot read it as a video or sound. It is cut off, damaged or another kind of file."
        ) from None


def moving_stream(container: Any) -> Any:
    """The first video stream that is not a sound file's cover picture, or None."""
    return next((s for s in container.streams.video if not s.disposition & Disposition.attached_pic), None)


def _upright(frame: Any, pixel_aspect: float) -> NDArray[np.uint8]:
    width, height = frame.width * pixel_aspect, frame.height
    scale = min(_VIDEO_SIDE / max(width, height), 1)
    image = frame.to_ndarray(format="rgb24", width=max(round(width * scale), 1), height=max(round(height * scale), 1))
    return np.ascontiguousarray(np.rot90(image, round(frame.rotation / 90)))


def open_video(path: Path) -> Footage:
    """A video's frames at their own times. One that breaks off gives what it has, and a warning."""
    with open_container(path) as container:
        if container.metadata.get("major_brand") in _STILL_BRANDS:
            return Footage(iter([(0.0, read_photo(path))]), 30.0, 1)
        stream = moving_stream(container)
        if stream is None or stream.codec_context is None:
            raise SinewError(f"{path}: there is no video in it that can be decoded.")
        if stream.codec_context.width * stream.codec_context.height > MAX_PIXELS:
            raise SinewError(f"{path}: the frames are over the limit of {MAX_PIXELS // 10**6} megapixels.")
        rate = float(np.clip(float(stream.average_rate or stream.guessed_rate or 30), 0.01, 1000))
        length = float(stream.duration * stream.time_base) if stream.duration else (container.duration or 0) / 1e6
        count, sound = stream.frames or round(length * rate) or None, path if container.streams.audio else None

    def frames() -> Iterator[tuple[float, NDArray[np.uint8]]]:
        last, fault = None, ""
        with open_container(path) as container:
            stream = moving_stream(container)
            try:
                for packet in container.demux(stream):
                    try:
                        decoded = packet.decode()
                    except FFmpegError as error:
                        decoded, fault = [], first_line(error)
                    for frame in decoded:
                        if last is None:
                            footage.start = frame.time or 0.0
                        stamp = -1.0 if frame.time is None else frame.time - footage.start
                        last = 0.0 if last is None else stamp if stamp > last else last + 1 / rate
                        yield last, _upright(frame, float(stream.sample_aspect_ratio or 1))
            except FFmpegError as error:
                fault = first_line(error)
        if last is None:
            raise SinewError(f"{path}: no frame can be decoded. The file is cut off or damaged.")
        if fault or last + 1 / rate < length - max(0.5, 2 / rate):
            footage.warnings.append(f"{path} is cut off or damaged: read {last + 1 / rate:.2f} s of {length:.2f} s.")

    footage = Footage(frames(), rate, count, sound=sound)
    return footage


def open_webcam(number: int, seconds: float) -> Footage:
    """A camera's frames for ``seconds``, as fast as they are used."""
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)  # pyright: ignore[reportAttributeAccessIssue]
    camera = cv2.VideoCapture(number)
    if not camera.isOpened():
        raise SinewError(f"webcam:{number}: no such camera, or it is in use, or you may not use it.")
    camera.set(cv2.CAP_PROP_BUFFERSIZE, 1)
    camera.set(cv2.CAP_PROP_FPS, _CAMERA_RATE)

    def frames() -> Iterator[tuple[float, NDArray[np.uint8]]]:
        start = None
        try:
            while (grabbed := camera.read())[0]:
                now = time.monotonic()
                start = start or now
                if now - start > seconds:
                    return
                yield now - start, np.ascontiguousarray(grabbed[1][..., ::-1], dtype=np.uint8)
            raise SinewError(f"webcam:{number}: the camera stopped giving pictures.")
        finally:
            camera.release()

    return Footage(frames(), _CAMERA_RATE, None)
