"""Draw the scene that `errand.py` saves, sped up and from a still camera: the character beside its muscles."""

import argparse
from pathlib import Path

import numpy as np

from sinew import load_recording
from sinew.files import check_output
from sinew.formats.video import VIDEO_SUFFIXES, VideoWriter
from sinew.motion.scene.props import View
from sinew.render.film import FilmCfg, frame_times, pictures

SPEED, FPS, SIZE = 4.0, 10, (480, 320)
VIEW = View((2.65, 0.45, 0.75), 1.8, azimuth=-1.1, elevation=0.38)


def main(recording: Path, output: Path) -> None:
    output, scene = check_output(output, VIDEO_SUFFIXES, recording), load_recording(recording)
    times = frame_times(scene, FPS / SPEED)
    sides = [pictures(scene, times, SIZE, FilmCfg(view=VIEW, character=dressed)) for dressed in (True, False)]
    with VideoWriter(output, FPS) as video:
        for pair in zip(*sides, strict=True):
            video.write(np.hstack(pair))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=Path("errand.gif"))
    main(**vars(parser.parse_args()))
