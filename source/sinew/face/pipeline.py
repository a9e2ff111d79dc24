"""Threads that track the next frames and draw the last ones, while the caller's simulates.

Decoders, networks and kernels all let go of the interpreter's lock, so the three share two cores well.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from sinew.face.outputs import Frame
from sinew.face.performance import Cue
from sinew.launches import RECORDING

_UNDRAWN = 3
"""The most frames that wait for their pictures."""


@contextmanager
def _thread(name: str) -> Iterator[ThreadPoolExecutor]:
    pool = ThreadPoolExecutor(1, name)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def read_ahead(cues: Iterator[Cue], count: int) -> Iterator[Iterator[Cue]]:
    """The same cues, of which ``count`` are kept ready once the first has been asked for."""

    def ready(pool: ThreadPoolExecutor) -> Iterator[Cue]:
        coming = deque(pool.submit(next, cues, None) for _ in range(count))
        while (cue := coming.popleft().result()) is not None:
            coming.append(pool.submit(next, cues, None))
            yield cue

    with _thread("sinew-cues") as pool:
        yield ready(pool)


def _drawn(frame: Frame) -> Frame:
    with RECORDING:
        _ = frame.picture
    return frame


@contextmanager
def draw_behind(frames: Iterator[Frame]) -> Iterator[Iterator[Frame]]:
    """The same frames, each once its picture is drawn."""

    def ready(pool: ThreadPoolExecutor) -> Iterator[Frame]:
        waiting: deque[Future[Frame]] = deque()
        for frame in frames:
            waiting.append(pool.submit(_drawn, frame))
            if len(waiting) > _UNDRAWN:
                yield waiting.popleft().result()
        yield from (each.result() for each in waiting)

    with _thread("sinew-pictures") as pool:
        yield ready(pool)
