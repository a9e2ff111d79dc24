"""Giving a video its frames' true times, and the sound of its source."""

import heapq
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.error import FFmpegError  # pyright: ignore[reportMissingModuleSource]
from numpy.typing import NDArray

from sinew.face.tracking.media import moving_stream, open_container

_TICK = Fraction(1, 120000)
SAMPLING = 48000


def _pictures(source: Any, stream: Any, times: Sequence[float], rate: float) -> Iterator[tuple[float, Any]]:
    def ticks(frame: int) -> int:
        # Decoding times begin before the first frame, and the last frame needs an end.
        known = min(max(frame, 0), len(times) - 1)
        return round((times[known] + (frame - known) / rate) / _TICK) + frame - known

    for packet in source.demux(video=0):
        if packet.dts is not None:
            shown, decoded = (round(float(stamp * packet.time_base) * rate) for stamp in (packet.pts, packet.dts))
            packet.time_base, packet.stream = _TICK, stream
            packet.pts, packet.dts, packet.duration = ticks(shown), ticks(decoded), ticks(shown + 1) - ticks(shown)
            yield float(packet.dts * _TICK), packet


def sound_samples(path: Path, layout: str, start: float, sampling: int = SAMPLING) -> Iterator[NDArray]:
    """The sound from ``start``, as frames of (channels, samples), with silence wherever it has a gap."""
    resampler, position = av.AudioResampler("fltp", layout, sampling), 0
    with open_container(path) as container:
        # A file of sound alone is heard from its first sample, wherever its clock starts.
        origin = start if moving_stream(container) else None
        try:
            for decoded in container.decode(audio=0):
                for frame in resampler.resample(decoded):
                    samples, stamp = frame.to_ndarray(), frame.time or 0.0
                    origin = stamp if origin is None else origin
                    late = 0 if frame.time is None else round((stamp - origin) * sampling) - position
                    if abs(late) > 0.02 * sampling:
                        for done in range(0, late, sampling):
                            yield np.zeros((len(samples), min(late - done, sampling)), np.float32)
                        samples, position = samples[:, max(-late, 0) :], position + max(late, 0)
                    position += samples.shape[1]
                    yield samples
        except (FFmpegError, ValueError):
            return  # The picture of a damaged file is still worth having, with what sound there was.


def _sound(path: Path, stream: Any, start: float, length: float) -> Iterator[tuple[float, Any]]:
    position, end, layout = 0, round(length * SAMPLING), stream.codec_context.layout.name
    for samples in sound_samples(path, layout, start):
        if position >= end:
            break
        if samples.size:
            kept = np.nan_to_num(samples[:, : end - position]).clip(-1, 1)
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(kept), "fltp", layout)
            frame.sample_rate, frame.pts, frame.time_base = SAMPLING, position, Fraction(1, SAMPLING)
            position += frame.samples
            yield from ((position / SAMPLING, packet) for packet in stream.encode(frame))
    yield from ((length, packet) for packet in stream.encode(None))


def finish_video(
    silent: Path, output: Path, times: Sequence[float], rate: float, sound: Path | None, start: float
) -> None:
    """Copy the frames of ``silent``, written at ``rate``, to ``output`` at ``times``, with sound from ``start``."""
    with (
        av.open(str(silent.absolute())) as source,
        av.open(str(output.absolute()), "w", options={"movflags": "+faststart"}) as target,
    ):
        video = target.add_stream_from_template(source.streams.video[0])
        video.time_base = _TICK
        tracks = [_pictures(source, video, times, rate)]
        if sound is not None:
            with open_container(sound) as container:
                context = container.streams.audio[0].codec_context
                layout = "mono" if context is None or context.channels == 1 else "stereo"
            audio = target.add_stream("aac", SAMPLING, layout=layout)
            tracks.append(_sound(sound, audio, start, times[-1] + 1 / rate))
        for _, packet in heapq.merge(*tracks, key=lambda item: item[0]):
            target.mux(packet)
