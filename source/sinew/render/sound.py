"""Giving a recording's video what its humans said."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import wavfile

from sinew.files import atomic_path, scratch_beside
from sinew.motion.recording import Recording


@contextmanager
def with_sound(recording: Recording, path: Path, times: NDArray, fps: float) -> Iterator[Path]:
    """Yield where to write frames at ``times`` (T,), so that they end up in ``path`` with any sounds mixed in."""
    sounds = [sound for human in (recording, *recording.others) for sound in human.sounds]
    if not sounds or path.suffix.lower() == ".gif":
        yield path
        return
    from sinew.face.soundtrack import finish_video

    rate = sounds[0].rate
    mixed = np.zeros(round(len(times) / fps * rate), np.float32)
    for sound in sounds:
        first = round((sound.start - times[0]) * rate)
        heard = sound.samples[max(-first, 0) : max(len(mixed) - first, 0)]
        mixed[max(first, 0) :][: len(heard)] += heard
    with atomic_path(path) as output, scratch_beside(path) as silent, scratch_beside(path.with_suffix(".wav")) as track:
        yield silent
        wavfile.write(track, rate, mixed)
        finish_video(silent, output, (times - times[0]).tolist(), fps, track, 0.0)
