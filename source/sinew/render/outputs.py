"""Saving a recording in whatever format a file's name asks for."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from sinew.files import check_output
from sinew.motion.poses import poses_to_table
from sinew.motion.recording import Recording
from sinew.motion.table import TABLE_SUFFIXES, write_table
from sinew.render.film import FilmCfg, frame_times, pictures
from sinew.render.playhead import check_recording
from sinew.render.video import VIDEO_SUFFIXES, VideoWriter, save_picture

USD_SUFFIXES = (".usd", ".usda", ".usdc")
RECORDING_SUFFIXES = (*VIDEO_SUFFIXES, ".png", *USD_SUFFIXES, *TABLE_SUFFIXES)

Progress = Callable[[int, int], None]


def save_recording(
    recording: Recording, path: str | Path, progress: Progress | None = None, cfg: FilmCfg | None = None
) -> None:
    """Write a video (.mp4, .gif), the middle frame (.png), a USD stage, or the first instance's coordinates.

    Args:
        progress: Called with the frames done and the frames in all.
        cfg: How videos and pictures are drawn.
    """
    path, cfg = check_output(path, RECORDING_SUFFIXES), cfg or FilmCfg()
    suffix, report = path.suffix.lower(), progress or (lambda done, total: None)
    check_recording(recording, path)
    if suffix in VIDEO_SUFFIXES:
        size, fps = ((640, 360), 25) if suffix == ".gif" else ((960, 540), 30)
        times = frame_times(recording, cfg.fps or fps)
        with VideoWriter(path, cfg.fps or fps) as video:
            for picture in pictures(recording, times, cfg.size or size, cfg):
                video.write(picture)
                report(video.frames, len(times))
    elif suffix in USD_SUFFIXES:
        from sinew.render.usd import write_recording

        write_recording(recording, path, report)
    elif suffix == ".png":
        middle = np.array([recording.times[len(recording.times) // 2]])
        save_picture(next(pictures(recording, middle, cfg.size or (960, 540), cfg)), path)
        report(1, 1)
    else:
        write_table(poses_to_table(recording.body, recording.times, recording.poses[:, 0]), path)
        report(1, 1)
