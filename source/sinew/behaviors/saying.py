"""A body's face and head, as it says a sound."""

from pathlib import Path

import numpy as np
import torch

from sinew.behaviors.orders.action import Action
from sinew.face.soundtrack import SAMPLING
from sinew.face.speech.talking import read_sound, read_speech
from sinew.motion.scene.props import Sound
from sinew.tensors import floats

_AHEAD = 1.4
"""A frame of speech leads up to its time, and a recording's is held after it: so it is read these many frames early."""


class Saying:
    """The speech in the file at ``path``, from ``start`` seconds on the body's clock, for a face with M ``muscles``.

    Attributes:
        action: Ends with the sound.
        warnings: For the user.
        turn: The head's yaw, pitch and roll in radians, as ``from_euler`` takes them, (3,).
        glance: The same of the eyes in the head, (3,).
    """

    def __init__(
        self, path: Path, muscles: tuple[str, ...], model: bool, start: float, action: Action, device: str
    ) -> None:
        speech = read_speech(path, muscles, model)
        self.action, self.warnings, self._rate = action, speech.warnings, speech.rate
        self._samples, self._start = read_sound(path, sampling=SAMPLING)[0], start
        self._end = start + len(self._samples) / SAMPLING
        self._own, self._kept = floats(speech.mouth + speech.gestures, device), floats(speech.kept, device)
        angles = np.stack([speech.poses, np.pad(speech.gaze, ((0, 0), (0, 1)))], axis=1)
        self._angles = floats(np.radians(angles[..., [1, 0, 2]]) * [1, -1, 1], device)
        self._frame, (self.turn, self.glance) = 0, self._angles[0]

    def advance(self, time: float) -> None:
        """Move on to ``time`` on the body's clock."""
        self._frame = min(int((time - self._start) * self._rate + _AHEAD), len(self._own) - 1)
        self.turn, self.glance = self._angles[self._frame]
        if time >= self._end:
            self.action._end()

    def stop(self, time: float, reason: str) -> None:
        """Fall silent at ``time``, unless it has ended."""
        self._end = min(self._end, time)
        self.action._end(None, reason)

    def over(self, expression: torch.Tensor) -> torch.Tensor:
        """The excitations (N, M) of faces that speak with an ``expression`` (N, M)."""
        return expression if self.action.done else self._own[self._frame] + self._kept[self._frame] * expression

    def sound(self) -> Sound:
        """What is heard of it."""
        return Sound(self._start, self._samples[: round((self._end - self._start) * SAMPLING)], SAMPLING)
