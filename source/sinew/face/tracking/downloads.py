"""The trackers' model files: found in ``SINEW_MODELS`` or the cache, or else downloaded once."""

import hashlib
import os
import sys
from pathlib import Path

from sinew.errors import SinewError
from sinew.files import cache_folder

LANDMARKER, DETECTOR = "face_landmarker.task", "face_detection_yunet_2023mar.onnx"
SOURCES = {
    LANDMARKER: (
        f"https://storage.googleapis.com/mediapipe-models/face_landmarker/face_landmarker/float16/1/{LANDMARKER}",
        "64184e229b263107bc2b804c6625db1341ff2bb731874b0bcc2fe6544e0bc9ff",
    ),
    DETECTOR: (
        f"https://github.com/opencv/opencv_zoo/raw/main/models/face_detection_yunet/{DETECTOR}",
        "8f2383e4dd3cfbb4553ea8718107fc0423210dc964f9f4280604804ed2552fa4",
    ),
}
"""Each file's address and SHA-256."""


def model_file(name: str) -> Path:
    """The path of a model whose checksum is right."""
    url, checksum = SOURCES[name]
    named = os.environ.get("SINEW_MODELS")
    if named and (path := Path(named).expanduser() / name).is_file():
        if hashlib.sha256(path.read_bytes()).hexdigest() != checksum:
            raise SinewError(f"{path}: the checksum is wrong. Download it again from {url}")
        return path

    import pooch

    folder = cache_folder("models")
    if (path := folder / name).is_file() and hashlib.sha256(path.read_bytes()).hexdigest() != checksum:
        print(f"{path}: this cached file is damaged. Downloading it again.", file=sys.stderr)
    try:
        return Path(pooch.retrieve(url, checksum, name, folder, downloader=pooch.HTTPDownloader(timeout=15)))  # pyright: ignore[reportArgumentType]
    except (OSError, ValueError) as error:
        cause = "its checksum was wrong" if type(error) is ValueError else "no connection"
        raise SinewError(
            f"Cannot download {name} ({cause}). Get it from {url} and put it in {folder}, "
            "or in a folder that SINEW_MODELS names."
        ) from None
