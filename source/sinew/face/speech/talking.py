"""A sound file as a talking face: the mouth, the gestures, and how an expression shares the face with them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.face.gaze import gaze_units
from sinew.face.soundtrack import sound_samples
from sinew.face.speech import gestures
from sinew.face.speech.formants import formant_mouth
from sinew.face.speech.mouth import RATE, SAMPLING, Mouth
from sinew.face.speech.visemes import viseme_mouth
from sinew.face.tracking.media import moving_stream, open_container
from sinew.face.units import excitations, parse_unit, unit_matrix, unit_names

MAX_SECONDS = 3 * 3600
_UPPER = frozenset(f"AU{number:02}" for number in (1, 2, 4, 5, 6, 7, 43, 45, 61, 62, 63, 64))
_PARTING = ("AU09", "AU10", "AU11", "AU16", "AU17", "AU22", "AU25", "AU27", "AU28")
"""The units whose muscles would keep the lips from meeting each other, or the teeth."""
_KEPT, _YIELDED = 0.6, 0.4
"""The share of an expression's parting of the lips that lasts through speech, and of its other pulls on the mouth
that gives way to a closure."""


def is_upper(unit: str) -> bool:
    """Whether an action unit is one of the brows, lids or eyes."""
    return unit in _UPPER


class Speech:
    """A face with M ``muscles`` that says ``samples`` with a ``mouth``, in T frames.

    Attributes:
        count: T, at ``rate`` a second.
        units: The action units that it uses.
        upper: 1 for the muscles of the brows, lids and eyes, and 0 for the rest, (M,).
        mouth: The excitations that make the sounds, (T, M).
        gestures: Those of its own blinks and brows, (T, M).
        poses: Its own pitch, yaw and roll in degrees, (T, 3), and the ``gaze`` (T, 2) up and left in the head.
        kept: The share of an expression's excitations that is added to those, (T, M).
        start: The time in its file of the first frame.
        warnings: For the user.
    """

    def __init__(self, samples: NDArray, mouth: Mouth, muscles: Sequence[str], start: float = 0.0) -> None:
        self.rate, self.count, self.start = RATE, len(mouth.levels), start
        self.warnings: list[str] = []
        gestured, self.poses, self.gaze = gestures.gestures(samples, self.count)
        self.mouth = mouth.levels @ np.array([excitations({name: 1.0}, muscles) for name in mouth.names])
        glancing = gaze_units(*self.gaze.T)
        self.gestures = gestured @ unit_matrix(gestures.UNITS, muscles)
        self._glances = np.column_stack([*glancing.values()]) @ unit_matrix([*glancing], muscles)
        named = [at for at, name in enumerate(mouth.names) if parse_unit(name)[0] in unit_names()]
        self.units = (*(mouth.names[at] for at in named), *gestures.UNITS, *glancing)
        self._levels = mouth.levels[:, named], np.column_stack([gestured, *glancing.values()])
        self.upper = unit_matrix(sorted(_UPPER), muscles).any(axis=0).astype(float)
        parting, firm = unit_matrix(_PARTING, muscles).any(axis=0), mouth.firmness[:, None]
        self.kept = np.where(self.upper, 1.0, np.where(parting, _KEPT * (1 - firm), 1 - _YIELDED * firm))

    def frame(self, at: int, expression: NDArray, own: float = 1.0) -> tuple[NDArray, NDArray, dict[str, float]]:
        """A frame's excitations (M,) under an ``expression`` (M,), its pose, and the levels of ``units``.

        ``own`` is the share of its own gestures that it makes.
        """
        gestured = own * (self.gestures[at] + self._glances[at])
        excitation = np.minimum(self.mouth[at] + gestured + self.kept[at] * expression, 1)
        levels = np.append(self._levels[0][at], own * self._levels[1][at]).tolist()
        return excitation, own * self.poses[at], dict(zip(self.units, levels, strict=True))


def read_sound(path: Path, seconds: float | None = None, sampling: int = SAMPLING) -> tuple[NDArray, float]:
    """Mono samples at ``sampling`` a second, for at most ``seconds``, and the time in the file of the first."""
    with open_container(path) as container:
        if not container.streams.audio:
            raise SinewError(f"{path}: there is no sound in it.")
        video = moving_stream(container)
        start = float((video.start_time or 0) * video.time_base) if video else 0.0
    pieces, count, most = [], 0, round(seconds * sampling) if seconds else None
    for piece in sound_samples(path, "mono", start, sampling):
        pieces.append(piece[0])
        count += len(piece[0])
        if count > MAX_SECONDS * sampling:
            raise SinewError(f"{path}: the sound is over the limit of {MAX_SECONDS // 3600} hours. Cut it.")
        if most and count >= most:
            break
    if not count:
        raise SinewError(f"{path}: no sound can be decoded. The file is cut off or damaged.")
    return np.nan_to_num(np.concatenate(pieces)[:most], posinf=0, neginf=0).clip(-1, 1), start


def _mouth(samples: NDArray) -> tuple[Mouth, list[str]]:
    """The mouth by the speech model, or else by formants and with a warning."""
    from sinew.face.speech import recognition

    try:
        encoder = recognition.load_encoder()
    except SinewError as error:
        return formant_mouth(samples), [f"The lips follow the sound's formants, which cannot tell p from t. {error}"]
    return viseme_mouth(recognition.recognize(encoder, samples), recognition.STEP, len(samples)), []


def read_speech(path: Path, muscles: Sequence[str], model: bool = True, seconds: float | None = None) -> Speech:
    """The speech in a sound or video file: by its phonemes if the ``model`` can be had, and else by its formants."""
    samples, start = read_sound(path, seconds)
    mouth, warnings = _mouth(samples) if model else (formant_mouth(samples), [])
    speech = Speech(samples, mouth, muscles, start)
    speech.warnings += warnings
    return speech
