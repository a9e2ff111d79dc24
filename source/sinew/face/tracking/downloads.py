"""The model files of the trackers and of speech: found in ``SINEW_MODELS`` or the cache, or else downloaded once."""

import hashlib
import os
import sys
from pathlib import Path

from sinew.errors import SinewError
from sinew.files import cache_folder

LANDMARKER, DETECTOR = "face_landmarker.task", "face_detection_yunet_2023mar.onnx"
SPEECH_MODEL = "wav2vec2-base-960h/model.safetensors"
_ON_THE_HUB = "facebook/wav2vec2-base-960h", "model.safetensors"
_REVISION = "22aad52d435eb6dbaf354bdad9b0da84ce7d6156"
SOURCES = {
    LANDMARKER: (
        f"https://storage.googleapis.com/mediapipe-models/face_landmarker/face_landmarker/float16/1/{LANDMARKER}",
        "64184e229b263107bc2b804c6625db1341ff2bb731874b0bcc2fe6544e0bc9ff",
    ),
    DETECTOR: (
        f"https://github.com/opencv/opencv_zoo/raw/main/models/face_detection_yunet/{DETECTOR}",
        "8f2383e4dd3cfbb4553ea8718107fc0423210dc964f9f4280604804ed2552fa4",
    ),
    SPEECH_MODEL: (
        f"https://huggingface.co/{_ON_THE_HUB[0]}/resolve/{_REVISION}/{_ON_THE_HUB[1]}",
        "8aa76ab2243c81747a1f832954586bc566090c83a0ac167df6f31f0fa917d74a",
    ),
}
"""Each file's address and SHA-256."""


def _is_whole(path: Path, checksum: str) -> bool:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == checksum


def _from_the_hub(checksum: str) -> Path:
    """The speech model, through Hugging Face's client, whose cache, mirror and offline settings are the user's."""
    import httpx
    import huggingface_hub as hub
    from huggingface_hub import constants

    constants.HF_HUB_DISABLE_TELEMETRY = True
    cached = hub.try_to_load_from_cache(*_ON_THE_HUB, revision=_REVISION)
    if isinstance(cached, str) and _is_whole(Path(cached), checksum):
        return Path(cached)
    try:
        # This fails at once where there is no connection. The download itself would try for half a minute.
        hub.get_hf_file_metadata(hub.hf_hub_url(*_ON_THE_HUB, revision=_REVISION), token=False)
        print(f"Downloading the speech model {_ON_THE_HUB[0]} (378 MB), once.", file=sys.stderr)
        path = Path(hub.hf_hub_download(*_ON_THE_HUB, revision=_REVISION, token=False, force_download=bool(cached)))
    except httpx.HTTPError as error:
        raise ConnectionError from error
    if not _is_whole(path, checksum):
        raise ValueError(path)
    return path


def model_file(name: str) -> Path:
    """The path of a model whose checksum is right."""
    url, checksum = SOURCES[name]
    named = os.environ.get("SINEW_MODELS")
    if named and (path := Path(named).expanduser() / name).is_file():
        if not _is_whole(path, checksum):
            raise SinewError(f"{path}: the checksum is wrong. Download it again from {url}")
        return path

    import pooch

    folder = cache_folder("models")
    if (path := folder / name).is_file() and not _is_whole(path, checksum):
        print(f"{path}: this cached file is damaged. Downloading it again.", file=sys.stderr)
    try:
        if name == SPEECH_MODEL and not (path.is_file() and _is_whole(path, checksum)):
            return _from_the_hub(checksum)
        return Path(pooch.retrieve(url, checksum, name, folder, downloader=pooch.HTTPDownloader(timeout=15)))  # pyright: ignore[reportArgumentType]
    except (OSError, ValueError) as error:
        cause = "its checksum was wrong" if type(error) is ValueError else "no connection"
        raise SinewError(
            f"Cannot download {name} ({cause}). Get it from {url} and put it in {path.parent}, "
            f"or as {name} in a folder that SINEW_MODELS names."
        ) from None
