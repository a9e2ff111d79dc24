"""Height maps and routes, against geometry that can be worked out by hand."""

import itertools

import numpy as np
import pytest
import torch
import trimesh
import warp as wp
from hypothesis import given
from hypothesis import strategies as st

from sinew.behaviors.standing import TOE_OUT
from sinew.behaviors.stepping import STRIDE, WIDTH, footprints
from sinew.motion.gait.pressure import share_load
from sinew.motion.scene.floors import Floors, HeightMap
from sinew.motion.scene.ground import Ground, ground_under
from sinew.motion.scene.routes import NARROWEST, FloorPlan, beside, wrapped

ROOM = [(-1.0, -3.0), (6.0, 3.0)]


def box(low, high):
    return trimesh.creation.box(bounds=[low, high]).triangles


def wall(x, first, last, bottom=0.0):
    """One with no thickness."""
    corners = np.array([(x, first, bottom), (x, last, bottom), (x, last, 2.5), (x, first, 2.5)])
    return corners[[(0, 1, 2), (0, 2, 3)],]


def mapped(*parts):
    return HeightMap.of(np.vstack(parts), ROOM, 1.9, 0.0)


def test_a_map_has_the_tops_of_things_and_thin_walls_but_no_ceiling():
    ramp = np.array([[(4, 0, 0), (5, 0, 0.1), (5, 2, 0.1)]], dtype=float)
    heights = mapped(box((1, 1, 0.7), (2, 2, 0.75)), wall(3.01, -2, 0), box((-1, -3, 2.4), (6, 3, 2.5)), ramp)
    assert heights.at([(1.5, 1.5), (3.01, -1.9), (3.01, -0.1), (0, 0), (4.8, 0.5)]) == pytest.approx(
        [0.75, 1.9, 1.9, 0, 0.08]
    )


def test_a_route_goes_through_a_door_and_keeps_its_distance():
    walls = wall(2, -3, 1), wall(2, 1.9, 3), wall(2, 1, 1.9, bottom=2.0)
    corners = FloorPlan(mapped(*walls), np.zeros(2)).route(np.array([4.0, 0.0]))
    points = np.vstack([np.linspace(*pair, 200) for pair in itertools.pairwise(corners)])
    assert corners[[0, -1]].tolist() == [[0, 0], [4, 0]]
    assert min(np.linalg.norm(points - post, axis=1).min() for post in ((2, 1), (2, 1.9))) > NARROWEST
    assert 2 * np.hypot(2, 1) < np.linalg.norm(np.diff(corners, axis=0), axis=1).sum() < 5.6


@pytest.mark.parametrize(
    ("parts", "passable"),
    [
        ([wall(2, -3, 0), wall(2, 0.4, 3)], False),
        ([box((2, -3, 0), (2.5, 3, 0.1))], False),
        ([box((3.5, -0.5, 0.7), (4.5, 0.5, 0.75))], False),
        ([box((2, -3, 0), (2.5, 3, 0.01))], True),
    ],
    ids=["a narrow gap", "a kerb", "a table over the place", "a rug"],
)
def test_what_can_be_passed(parts, passable):
    assert np.isfinite(FloorPlan(mapped(*parts), np.zeros(2)).distance((4, 0))) == passable


@wp.kernel
def _feel(ground: Ground, places: wp.array[wp.vec3], heights: wp.array[float]):
    heights[wp.tid()] = ground_under(ground, wp.tid(), places[wp.tid()])


def test_each_instance_feels_its_own_floor_and_no_furniture():
    tops = [mapped(box((2, -3, 0), (6, 3, step)), box((0.5, 1, 0), (1.5, 2, 0.8))) for step in (0.05, 0.15)]
    floors = [HeightMap(each.corner, each.cell, each.floor(np.zeros(3))) for each in tops]
    origins = np.array([(0, 0, 0), (10, 0, 0), (0, -10, 0), (10, -10, 0)], dtype=float)
    places = np.add(origins, [(4, 0, 0), (4, 0, 0), (1, 1.5, 0), (4, -50, 0)])
    ground, heights = Floors(floors, np.array([0, 1, 1, 1]), origins).ground("cpu"), wp.zeros(4, device="cpu")
    wp.launch(_feel, 4, [ground, wp.array(places, dtype=wp.vec3, device="cpu"), heights], device="cpu")
    assert heights.numpy() == pytest.approx([0.05, 0.15, 0, 0.15], abs=1e-6)


@given(st.floats(-1, 1), st.floats(-1, 1), st.floats(-3.1, 3.1))
def test_footprints_end_square_on_their_goal_and_never_cross(x, y, heading):
    first, prints = footprints(np.array([(0, -0.11, -TOE_OUT), (0, 0.11, TOE_OUT)]), goal := np.array([x, y, heading]))
    ways = 2 * ((first + np.arange(len(prints))) % 2) - 1
    assert prints[-2:, :2] == pytest.approx(beside(goal, 0.0, WIDTH * ways[-2:]), abs=1e-4)
    assert wrapped(prints[-2:, 2] - heading) == pytest.approx(TOE_OUT * ways[-2:], abs=1e-4)
    gaps = np.linalg.norm(np.diff(prints[:, :2], axis=0), axis=1)
    assert gaps.min() > 0.13 and gaps.max() < np.hypot(STRIDE, 0.4)


def test_a_soles_lowest_springs_take_its_load():
    heights, stiffness = torch.tensor([0.0, 0.002, 0.05, -1.0]), torch.tensor([5e4, 5e4, 5e4, 0.0])
    loads = share_load(torch.tensor([0.0, 60.0, 500.0]), heights.expand(3, 4), stiffness)
    assert loads.numpy() == pytest.approx(np.array([[0, 0, 0, 0], [60, 0, 0, 0], [300, 200, 0, 0]]), abs=0.01)
