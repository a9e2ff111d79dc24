"""Draw a recording beside a close view with flesh, taken where the head ends up."""

import argparse
import math
from pathlib import Path

import numpy as np

from sinew.formats.video import VideoWriter
from sinew.graphics.figure import Figure
from sinew.motion.scene.props import View
from sinew.render.film import FilmCfg, frame_times, pictures
from sinew.render.flesh import simulate_flesh
from sinew.render.usd.recording import load_recording
from sinew.tissue.flesh.settings import FleshCfg

EXTENT, LIFT, ASIDE = 0.21, 0.02, 0.2
"""The radius that the close view shows and its centre's height over the skull's origin, in metres, and how far the
camera stands from the head's last heading, back towards +x, in radians."""


def main(recording: str | Path, output: str | Path = "close_up.mp4", height: int = 540, fps: float = 30.0) -> None:
    scene = load_recording(recording)
    skull = Figure(scene.body).frames(scene.poses[-1, 0])[scene.body.bone_index["skull"]]
    (x, y, z), heading = skull[:3, 3].tolist(), math.atan2(skull[1, 0], skull[0, 0])
    close = View((x, y, z + LIFT), EXTENT, heading - math.copysign(ASIDE, heading), 0.0)
    times = frame_times(scene, fps)
    wide = pictures(scene, times, (3 * height // 2, height), FilmCfg())
    near = pictures(scene, times, (3 * height // 4, height), FilmCfg(view=close), simulate_flesh(scene, FleshCfg()))
    with VideoWriter(output, fps) as video:
        for pair in zip(wide, near, strict=True):
            video.write(np.hstack(pair))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("recording", help="a USD recording of `human`, such as `sinew play Sinew-Greet-v0` writes")
    parser.add_argument("-o", "--output", help=".mp4 or .gif")
    parser.add_argument("--height", type=int, help="in pixels")
    parser.add_argument("--fps", type=float)
    main(**vars(parser.parse_args()))
