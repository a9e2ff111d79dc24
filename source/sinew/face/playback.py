"""Playing a performance on a face, and writing what happens."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.compute import pick_device
from sinew.errors import SinewError
from sinew.face import arkit, outputs
from sinew.face.appearance.bust import Bust, NeckState
from sinew.face.appearance.portrait import Portrait
from sinew.face.meshes import ramp
from sinew.face.model import FaceModel
from sinew.face.neck import Carrier, Neck
from sinew.face.performance import Cue, Performance
from sinew.face.pipeline import draw_behind, read_ahead
from sinew.face.simulation import SETTLING_TIME, FaceSimulation, FaceState
from sinew.files import USD_SUFFIXES, check_output
from sinew.formats.video import VIDEO_SUFFIXES

DEFAULT_SIZE = 448
_STILL_FRAMES, _STILL_RATE = 60, 30.0
_AHEAD, _AHEAD_LIVE = 8, 45
"""A camera does not wait, so more of its frames are kept while the first is simulated and drawn."""


def act(
    cues: Iterable[Cue],
    model: FaceModel,
    size: int = DEFAULT_SIZE,
    with_source: bool = True,
    device: str | None = "cpu",
    carrier: Carrier | None = None,
) -> Iterator[outputs.Frame]:
    """Simulate each cue, on the ``carrier``'s neck if there is one. Pictures are drawn only when asked for."""
    simulation, panel, last = FaceSimulation(model, 1, device), outputs.SourcePanel(size), -np.inf
    portrait = cache(lambda: Portrait(model, size, device, carrier.bust if carrier else None))

    def draw(cue: Cue, state: FaceState, neck: NeckState | None, window: NDArray | None) -> NDArray[np.uint8]:
        head = portrait().draw_on_neck(state, neck) if neck else portrait().draw(state, cue.pose)
        return head if window is None or cue.image is None else np.hstack([panel.cut(cue.image, window), head])

    for cue, neck in carrier.carry(cues) if carrier else ((cue, None) for cue in cues):
        seconds, last = min(cue.time - last, SETTLING_TIME), cue.time
        simulation.step(cue.excitation, seconds)
        window = panel.follow(cue, seconds) if with_source and cue.image is not None else None
        state, activation = simulation.state(), simulation.activation.numpy()[0].copy()
        yield outputs.Frame(cue, state, activation, partial(draw, cue, state, neck, window), neck)


def _from_rest(cue: Cue) -> Iterator[Cue]:
    """A short clip in which the head takes on one expression."""
    for time in np.arange(_STILL_FRAMES) / _STILL_RATE:
        share = ramp(time, 0.1, 0.7)
        yield replace(cue, time=float(time), excitation=cue.excitation * share, pose=cue.pose * share)


def play(
    performance: Performance,
    model: FaceModel,
    paths: Sequence[str | Path],
    size: int = DEFAULT_SIZE,
    with_source: bool = True,
    device: str | None = "cpu",
    update: Callable[[int, int], None] = lambda done, total: None,
    open_neck: Callable[[], AbstractContextManager[Neck]] | None = None,
    bare_neck: bool = False,
) -> dict:
    """Write the performance to every path, by its suffix, and return figures about it.

    ``open_neck`` starts the neck that turns the head, if the performance has poses. Without it the head is set to them.
    A ``bare_neck`` shows its bones and muscles in place of its skin.
    """
    files = [check_output(path, outputs.SUFFIXES) for path in paths]
    if not 64 <= size <= 2048:
        raise SinewError(f"--size {size}: use 64 to 2048.")
    open_neck = open_neck if performance.turns_head else None
    # Bad input is refused before the simulator starts. A camera's clock starts with its first frame, so that waits.
    opening = [] if performance.live else list(itertools.islice(performance.cues, 2))
    with ExitStack() as stack:
        carrier = Carrier(stack.enter_context(open_neck()), model, bare_neck) if open_neck else None
        cues = stack.enter_context(read_ahead(performance.cues, _AHEAD_LIVE if performance.live else _AHEAD))
        opening = opening or list(itertools.islice(cues, 2))
        simulate = partial(act, model=model, size=size, with_source=with_source, device=device, carrier=carrier)
        write = partial(_write, model=model, bust=carrier.bust if carrier else None)
        if len(opening) > 1:
            frames = simulate(itertools.chain(opening, cues))
            # A GPU's kernels share one stream, and would gain nothing from a thread.
            if pick_device(device) == "cpu" and any(path.suffix.lower() in VIDEO_SUFFIXES for path in files):
                frames = stack.enter_context(draw_behind(frames))
            figures = write(performance, frames, files, update)
        else:
            moving = [path for path in files if path.suffix.lower() in outputs.MOVING_SUFFIXES]
            still = [path for path in files if path not in moving]
            if moving:
                clip = replace(performance, rate=_STILL_RATE, count=_STILL_FRAMES, sound=None)
                write(clip, simulate(_from_rest(opening[0])), moving, update)
            figures = write(performance, simulate(opening), still, lambda done, total: None)
    performance.warnings += carrier.warnings() if carrier else []
    return figures | (carrier.figures() if carrier else {})


def _write(
    performance: Performance,
    played: Iterator[outputs.Frame],
    paths: Sequence[Path],
    update: Callable[[int, int], None],
    model: FaceModel,
    bust: Bust | None,
) -> dict:
    frames, found, last, peaks = 0, 0, 0.0, {}
    with ExitStack() as stack:
        writers = []
        for path in paths:
            suffix = path.suffix.lower()
            if suffix in VIDEO_SUFFIXES:
                writer = outputs.video_writer(path, performance)
            elif suffix in USD_SUFFIXES:
                writer = outputs.usd_writer(path, model, performance.rate, bust)
            elif path.name.lower().endswith(arkit.SUFFIX):
                writer = outputs.arkit_writer(path, model.muscles)
            elif suffix == ".csv":
                writer = outputs.table_writer(path, model.muscles, performance.units, bust)
            else:
                writer = outputs.picture_writer(path)
            writers.append(stack.enter_context(writer))
        for frame in played:
            for write in writers:
                write(frame)
            frames, found, last = frames + 1, found + (frame.cue.units is not None), frame.cue.time
            peaks |= {unit: max(float(level), peaks.get(unit, 0)) for unit, level in (frame.cue.units or {}).items()}
            update(frames, max(frames, performance.count or 0))
    strongest = {unit: round(level, 3) for unit, level in sorted(peaks.items()) if level >= 0.2}
    seconds = last + 1 / performance.rate
    return {"frames": frames, "frames_with_face": found, "seconds": seconds, "peak_units": strongest}
