"""``sinew sketch`` as a user runs it."""

import json

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy.ndimage import distance_transform_edt

from sinew.render.usd.recording import load_recording


@pytest.fixture
def picture(tmp_path):
    """A tick and a dash, off centre in a wide frame, so that a mirrored or reframed copy misses."""
    image = Image.new("L", (300, 200), 255)
    for line in ((50, 40, 50, 90, 85, 90), (120, 50, 150, 40)):
        ImageDraw.Draw(image).line(line, 0, 3)
    image.save(tmp_path / "tick.png")
    return np.array(image) < 128


def test_it_draws_what_it_saw_and_lifts_the_finger_between_strokes(sinew, picture, tmp_path):
    done = sinew("sketch", "tick.png", "-o", "out.png", "-o", "out.usd", "--sheet", "sheet.png", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    figures, drawn = json.loads(done.stdout), np.array(Image.open(tmp_path / "out.png")) < 128
    assert (figures["success_rate"], figures["strokes"], figures["notes"]) == (1, 2, [])
    assert drawn.shape == picture.shape
    assert distance_transform_edt(~picture)[drawn].max() < 0.03 * 300
    assert distance_transform_edt(~drawn)[picture].max() < 0.03 * 300
    recording = load_recording(tmp_path / "out.usd")
    assert recording.times[-1] < 10
    assert np.count_nonzero(np.diff(recording.inks[0].down[:, 0])) == 4
    assert (tmp_path / "sheet.png").is_file()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.png", "no such file"),
        ("blank.png", "blank"),
        ("tick.png -o out.txt", "cannot write this kind"),
        ("tick.png -o tick.png", "this is an input"),
        ("tick.png -o out.png --sheet out.png", "both -o and --sheet"),
        ("tick.png --planner dodle", "doodle"),
        ("tick.png --seconds 2", "at least 8"),
        ("tick.png --flesh", "only the canvas"),
        ("tick.png --set planner=doodle", "its own argument"),
    ],
)
def test_bad_input_is_refused_in_one_line(arguments, message, picture, tmp_path, refusal):
    Image.new("L", (50, 50), 255).save(tmp_path / "blank.png")
    assert message in refusal("sketch", *arguments.split())
