"""The pen's timing, the touchscreen, and the choice of what to draw. No simulator starts."""

import json

import numpy as np
import pytest
import torch

from sinew.errors import SinewError
from sinew.vision.sketch.canvas import chamfer, draw, save_image
from sinew.vision.sketch.drawings import KINDS, builtin_drawing
from sinew.vision.sketch.memory import Board
from sinew.vision.sketch.pacing import Pace, pen_path, plan_in_time
from sinew.vision.sketch.picture import picture_of
from sinew.vision.sketch.strokes import sample
from sinew.vision.sketch.subjects import load_subjects
from sinew_tasks.sight.sketch.easel import PICTURE, picture_pieces
from sinew_tasks.sight.sketch.touchscreen import Touchscreen

PACE = Pace(speed=0.5, acceleration=2.0, step=0.01)
LINE = np.array([(0.1, 0.5), (0.9, 0.5)])


def test_a_straight_line_takes_the_time_of_a_trapezoid_of_speed():
    path = pen_path([LINE], PACE)
    assert (path[:, 2] == 0).sum() * PACE.step == pytest.approx(0.8 / 0.5 + 0.5 / 2.0, abs=0.05)


def test_the_pen_slows_for_a_corner():
    path = pen_path([np.array([(0.1, 0.1), (0.9, 0.1), (0.9, 0.9)])], PACE)[:, :2]
    speeds = np.linalg.norm(np.diff(path, axis=0), axis=1) / PACE.step
    assert speeds.max() == pytest.approx(0.5, rel=0.01)
    assert speeds[np.linalg.norm(path - (0.9, 0.1), axis=1).argmin()] < 0.15


def test_the_pen_is_low_only_over_its_strokes():
    strokes = [LINE, LINE - (0, 0.4), np.array([(0.5, 0.9)])]
    path = pen_path(strokes, PACE)
    assert chamfer(list(path[path[:, 2] < 0.2, None, :2]), sample(strokes)) < 0.002
    assert path[0, 2] == path[-1, 2] == 1


@pytest.mark.parametrize(
    "strokes",
    [builtin_drawing("cat"), list(np.mgrid[0.1:0.9:7j, 0.1:0.9:7j].reshape(2, -1, 1).transpose(1, 2, 0))],
    ids=["cat", "dots"],
)
def test_a_plan_is_cut_to_fill_the_time(strokes):
    plan, path = plan_in_time(np.ones((256, 256)), lambda image: strokes, PACE, 6.0)
    assert 4.5 < len(path) * PACE.step <= 6.0
    assert 0 < plan.cut < 1


@pytest.mark.parametrize(("strokes", "seconds", "cut"), [([], 10.0, 0), ([LINE], 0.2, 1), ([LINE], -1.0, 1)])
def test_with_no_lines_or_no_time_there_is_no_path(strokes, seconds, cut):
    plan, path = plan_in_time(np.ones((256, 256)), lambda image: strokes, PACE, seconds)
    assert (plan.strokes, plan.cut, len(path)) == ([], cut, 0)


def test_the_canvas_is_inked_only_at_its_surface_and_within_its_rim():
    screen = Touchscreen(Board((0.5, 0.0, 1.0), width=0.4), 1, 10, "cpu")
    touch, hover, through, beside = (0.498, 0.1, 1.1), (0.496, 0.0, 1.0), (0.51, 0.0, 1.0), (0.6, 0.3, 1.0)
    for tip in (touch, (0.502, 0.0, 1.1), hover, through, beside, (0.5, 0.3, 1.0), (0.5, -0.1, 0.9)):
        screen.feel(torch.tensor([tip]))
    line, dot = screen.strokes(0)
    assert line == pytest.approx(np.array([(0.25, 0.25), (0.5, 0.25)]), abs=1e-5)
    assert dot == pytest.approx(np.array([(0.75, 0.75)]), abs=1e-5)
    assert screen.deepest.item() == pytest.approx(0.01, abs=1e-5)
    screen.wipe(torch.tensor([0]))
    assert screen.strokes(0) == []


def test_a_recording_shows_the_picture_unmirrored():
    pieces = picture_pieces(picture_of([np.array([(0.1, 0.1), (0.3, 0.1)])]))
    _, left, up = np.mean([piece.position for piece in pieces], axis=0) - PICTURE.position
    assert (left, up) == pytest.approx((0.3 * 0.35, 0.4 * 0.35), abs=0.01)


def test_subjects_are_built_in_or_read_and_a_changed_file_is_read_again(tmp_path):
    assert tuple(load_subjects()) == KINDS
    (path := tmp_path / "some.ndjson").write_text(json.dumps({"word": "rod", "drawing": [[[0, 9], [0, 0]]]}))
    assert load_subjects(path, "rod")["rod"](5).ink.any()
    with pytest.raises(SinewError, match="no such category"):
        load_subjects(path, "cat")
    for size in ((64, 64), (200, 100)):
        save_image(draw([LINE], size), path := tmp_path / "line.png")
        assert load_subjects(path)["line"](0).size == size
