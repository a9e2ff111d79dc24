"""Saving a recording in whatever format a file's name asks for."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES, check_output
from sinew.formats.table import TABLE_SUFFIXES, write_table
from sinew.formats.video import VIDEO_SUFFIXES, VideoWriter, save_picture
from sinew.motion.io.poses import poses_to_table
from sinew.motion.recording import Recording
from sinew.render.film import FilmCfg, frame_times, pictures
from sinew.render.flesh import FleshTrack, simulate_flesh
from sinew.render.playhead import check_recording
from sinew.render.sound import with_sound
from sinew.tissue.flesh.settings import FRAME, FleshCfg

RECORDING_SUFFIXES = (*VIDEO_SUFFIXES, ".png", *USD_SUFFIXES, ".glb", ".bvh", *TABLE_SUFFIXES)
LONGEST_DRAWN = 3600

Progress = Callable[[int, int], None]

_FLESH: ContextVar[tuple[FleshCfg, dict[Recording, FleshTrack]] | None] = ContextVar("flesh", default=None)
_CHARACTER = ContextVar("character", default=False)


class TableFolder(Path):
    """Among a run's outputs, the folder for its tables."""


def needs_kinetics(outputs: Iterable[Path]) -> bool:
    """Whether any of ``outputs`` holds contact forces and metabolic power."""
    return any(isinstance(path, TableFolder) or path.suffix.lower() in USD_SUFFIXES for path in outputs)


@contextmanager
def as_characters() -> Iterator[None]:
    """Within this block, :func:`save_recording` shows characters, whatever its ``cfg``."""
    token = _CHARACTER.set(True)
    try:
        yield
    finally:
        _CHARACTER.reset(token)


@contextmanager
def fleshed(cfg: FleshCfg | None = None) -> Iterator[None]:
    """Within this block, :func:`save_recording` adds flesh. Files of one recording in a row share one simulation."""
    token = _FLESH.set((cfg or FleshCfg(), {}))
    try:
        yield
    finally:
        _FLESH.reset(token)


def _flesh(recording: Recording, report: Progress, moment: float | None = None) -> FleshTrack | None:
    """The flesh that :func:`fleshed` asks for, if any: all of it, or enough to show one ``moment``, in seconds."""
    if (asked := _FLESH.get()) is None:
        return None
    cfg, done = asked
    if recording not in done:
        if moment is not None:
            run_up = min(3, int((moment - recording.times[0]) / FRAME)) * FRAME
            return simulate_flesh(recording, cfg, (moment - run_up, moment), report)
        done.clear()
        done[recording] = simulate_flesh(recording, cfg, None, report)
    return done[recording]


def check_length(path: Path, times: NDArray) -> None:
    """Refuse to draw a motion whose ``times`` (T,) span so long that its frames would not fit in memory."""
    if path.suffix.lower() in (*VIDEO_SUFFIXES, ".png") and round(times[-1] - times[0]) > LONGEST_DRAWN:
        raise SinewError(f"{path}: the motion lasts over {LONGEST_DRAWN} s. Draw a part with --start and --end.")


def save_recording(
    recording: Recording, path: str | Path, progress: Progress | None = None, cfg: FilmCfg | None = None
) -> None:
    """Write a video (.mp4, .gif), the middle frame (.png), a USD stage or glTF scene (.glb), or the first instance's
    skeleton (.bvh) or coordinates.

    Args:
        progress: Called with the frames done and the frames in all.
        cfg: How it is drawn. A USD stage takes its ``color``, ``layers``, ``view`` and ``character``.
    """
    path, cfg = check_output(path, RECORDING_SUFFIXES), cfg or FilmCfg()
    suffix, report = path.suffix.lower(), progress or (lambda done, total: None)
    cfg = replace(cfg, character=cfg.character or _CHARACTER.get())
    check_recording(recording, path)
    check_length(path, recording.times)
    if suffix in VIDEO_SUFFIXES:
        size, fps = ((640, 360), 25) if suffix == ".gif" else ((960, 540), 30)
        times = frame_times(recording, cfg.fps or fps)
        with with_sound(recording, path, times, cfg.fps or fps) as file, VideoWriter(file, cfg.fps or fps) as video:
            for picture in pictures(recording, times, cfg.size or size, cfg, _flesh(recording, report)):
                video.write(picture)
                report(video.frames, len(times))
    elif suffix in USD_SUFFIXES:
        from sinew.render.usd.recording import write_recording

        viewed = replace(recording, view=cfg.view or recording.view)
        write_recording(viewed, path, report, _flesh(recording, report), cfg.layers, cfg.color, cfg.character)
    elif suffix == ".glb":
        from sinew.render.character.build import animate
        from sinew.render.character.gltf import write_glb

        write_glb([animate(each, path) for each in (recording, *recording.others)], recording, path)
        report(1, 1)
    elif suffix == ".bvh":
        from sinew.render.character.bvh import write_bvh

        write_bvh(recording, path)
        report(1, 1)
    elif suffix == ".png":
        middle = np.array([recording.times[len(recording.times) // 2]])
        flesh = _flesh(recording, report, float(middle[0]))
        save_picture(next(pictures(recording, middle, cfg.size or (960, 540), cfg, flesh)), path)
        report(1, 1)
    else:
        write_table(poses_to_table(recording.body, recording.times, recording.poses[:, 0]), path)
        report(1, 1)
