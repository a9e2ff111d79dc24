import numpy as np
import pytest
import torch

from sinew.errors import SinewError
from sinew.vision.retina import RayCaster
from sinew.vision.scene import Scene
from sinew.vision.sketch.canvas import chamfer, draw
from sinew.vision.sketch.drawings import KINDS, builtin_drawing
from sinew.vision.sketch.judging import judge
from sinew.vision.sketch.looking import EYES, aimed_at, look
from sinew.vision.sketch.memory import Board, BoardMemory
from sinew.vision.sketch.ordering import ordered, travel
from sinew.vision.sketch.picture import picture_of
from sinew.vision.sketch.planning import PLANNERS, load_planner, plan_strokes
from sinew.vision.sketch.quickdraw import read_quickdraw
from sinew.vision.sketch.strokes import arc, length, sample


def line(*coordinates):
    return np.array(coordinates, float).reshape(-1, 2)


def seen(strokes, width=0.012):
    return draw(strokes, (256, 256), width) / 255


@pytest.mark.parametrize("width", [0.012, 0.04])
def test_crossing_lines_are_traced_straight_through(width):
    plan = plan_strokes(seen([line(0.1, 0.2, 0.9, 0.8), line(0.1, 0.7, 0.9, 0.3)], width))
    chords = sorted(np.linalg.norm(stroke[-1] - stroke[0]) for stroke in plan.strokes)
    assert chords == pytest.approx([np.hypot(0.8, 0.4), 1.0], abs=0.03)


def test_a_ring_is_one_closed_stroke_and_a_dot_is_kept():
    dot, ring = plan_strokes(seen([arc(0.5, 0.5, 0.3, 0.3), line(0.5, 0.5)])).strokes
    assert length(dot) < 0.01
    assert length(ring) == pytest.approx(0.6 * np.pi, rel=0.02)
    assert ring[0] == pytest.approx(ring[-1])


def test_a_solid_area_is_outlined():
    (outline,) = plan_strokes(seen([line(0.5, 0.5)], width=0.4)).strokes
    assert np.linalg.norm(outline - 0.5, axis=1) == pytest.approx(0.2, abs=0.012)


def test_shuffled_dashes_are_drawn_in_a_row():
    dashes = [line(x / 10, 0, x / 10 + 0.05, 0)[:: (-1) ** x] for x in (3, 0, 4, 2, 1)]
    assert travel(ordered(dashes, (0, 0)), (0, 0)) == pytest.approx(0.2)


@pytest.mark.parametrize("limits", [{"max_length": 4.0}, {"max_strokes": 5}])
def test_the_limits_hold_spread_the_loss_and_are_reported(limits):
    rows = [line(0.1, y, 0.9, y) for y in np.linspace(0.05, 0.95, 10)]
    assert not plan_strokes(seen(rows)).notes
    plan = plan_strokes(seen(rows), **limits)
    assert plan.length <= limits.get("max_length", 12) + 1e-9
    assert len(plan.strokes) <= limits.get("max_strokes", 40)
    assert plan.cut == pytest.approx(0.5, abs=0.02)
    assert "left out" in plan.notes[0]
    assert chamfer(plan.strokes, sample(rows)) < 0.035


@pytest.mark.parametrize("name", PLANNERS)
def test_nothing_seen_gives_no_strokes(name):
    assert plan_strokes(BoardMemory().image(), load_planner(name)).strokes == []


def test_more_fixations_remember_more():
    cat = builtin_drawing("cat")
    errors = [np.abs(look(picture_of(cat), fixations) - seen(cat, 0.01)).mean() for fixations in (1, 12)]
    assert errors[1] < 0.7 * errors[0]


def test_a_turned_board_is_remembered_by_one_eye_that_misses_its_marks():
    house, board = builtin_drawing("house"), Board((0.5, 0.4, 1.3), (0.0, 0.0, np.sin(0.2), np.cos(0.2)))
    retina = RayCaster(Scene([board.shape(picture_of(house).board_image())]))
    retina.covered[0, 1] = True
    memory, random = BoardMemory(board), np.random.default_rng(0)
    while not memory.done:
        poses = aimed_at(memory.next_fixation() + random.normal(0, 0.01, 3), EYES + np.array([0, 0, 1.5]))
        memory.add(retina(torch.from_numpy(poses)[None])[0], poses)
    assert chamfer(plan_strokes(memory.image()).strokes, sample(house)) < 0.004
    with pytest.raises(SinewError, match="shapes"):
        memory.add(retina.signal, poses)


def assert_both_planners_copy(drawings):
    figures, sheet = judge(drawings, {name: load_planner(name) for name in PLANNERS})
    assert figures["trace"]["worst_chamfer"] < 0.005
    assert figures["doodle"]["worst_chamfer"] < 0.015
    assert sheet.min() == 0


def test_built_in_drawings_are_copied_through_the_retina():
    assert_both_planners_copy([(kind, builtin_drawing(kind)) for kind in KINDS[:2]])


def test_peoples_drawings_are_copied_through_the_retina(data):
    drawings = read_quickdraw(data / "sketch" / "quickdraw.ndjson", limit=125)
    assert_both_planners_copy([(word, some[0]) for word, some in drawings.items()])


@pytest.mark.parametrize("kind", KINDS)
def test_a_built_in_drawing_fits_the_canvas_and_varies_with_its_seed(kind):
    points = sample(builtin_drawing(kind, 0))
    assert np.abs(points - 0.5).max() == pytest.approx(0.42, abs=0.002)
    assert chamfer(builtin_drawing(kind, 1), points) > 0.002
