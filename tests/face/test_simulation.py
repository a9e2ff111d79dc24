"""The head as a body: what each unit moves, and what no activation may break."""

import numpy as np
import pytest

from sinew import SinewError
from sinew.face.build import teeth
from sinew.face.build.rays import cast
from sinew.face.meshes import triangulate
from sinew.face.simulation import FaceSimulation
from sinew.face.units import PAPER_UNITS, emotions, excitations, unit_names
from sinew.tissue.prisms import point_volumes

INNER_BROW, OUTER_BROW, UPPER_LID, LOWER_LID = (13, 17, 24), (46, 16, 10), (31, 5, 17), (31, -5, 16)
CORNER, UPPER_LIP, LOWER_LIP, CHIN = (25, -67, 15), (8, -63, 33), (8, -72, 30), (0, -101, 24)
OUT, UP = 0, 1


def test_there_are_more_than_the_papers_52_muscles_and_each_acts(model):
    pulling = set(model.tissue.fibres.muscle)
    assert len(pulling) >= 52
    assert pulling | set(np.flatnonzero(model.joints.drive.any(axis=0))) == set(range(len(model.muscles)))
    assert [name[:-1] + "r" for name in model.muscles[::2]] == list(model.muscles[1::2])
    assert (model.tissue.fibres.tension > 0).all()
    assert all(excitations({unit: 1}, model.muscles).any() for unit in unit_names())


@pytest.mark.parametrize(
    ("unit", "place", "axis", "least"),
    [
        ("AU01", INNER_BROW, UP, 4),
        ("AU02", OUTER_BROW, UP, 4),
        ("AU04", INNER_BROW, UP, -4),
        ("AU05", UPPER_LID, UP, 2),
        ("AU06", (42, -28, 12), UP, 3),
        ("AU07", LOWER_LID, UP, 2),
        ("AU09", (15, -36, 30), UP, 3),
        ("AU10", UPPER_LIP, UP, 4),
        ("AU12", CORNER, UP, 7),
        ("AU14", CORNER, OUT, 3),
        ("AU15", CORNER, UP, -4),
        ("AU17", CHIN, UP, 2),
        ("AU20", CORNER, OUT, 4),
        ("AU23", CORNER, OUT, -1),
        ("AU25", LOWER_LIP, UP, -3),
        ("AU26", CHIN, UP, -12),
        ("AU45", UPPER_LID, UP, -7),
    ],
)
def test_each_unit_moves_the_skin_as_facs_describes(hold, travel, unit, place, axis, least):
    assert travel(hold(**{unit: 1}), *place)[axis] / least > 1


def test_sides_work_apart_and_mirror_each_other(hold, travel):
    left, right = hold(AU12L=1), hold(AU12R=1)
    assert travel(left, *CORNER)[UP] > 5 * abs(travel(left, -25, -67, 15)[UP])
    assert travel(left, *CORNER) * [-1, 1, 1] == pytest.approx(travel(right, -25, -67, 15), abs=0.5)


def test_the_jaw_slides_forward_as_it_opens_and_swings_away_from_one_pterygoid(model, hold):
    hinge = np.append(model.joints.hinge, 1)
    assert (hold(AU27=1).jaw @ hinge - hinge)[2] > 0.005
    chin = np.array([0, -0.1, 0.02, 1])
    assert (hold(lateral_pterygoid_l=1).jaw @ chin)[0] < -0.004


def test_the_lower_lip_lifts_the_upper_by_contact(model, hold, travel):
    state = hold(mentalis=1)
    assert travel(state, 0, -67, 30.8)[UP] > 1
    upper, lower = state.points[model.skin.nearest(np.array([(0, -67.6, 30.8), (0, -68.3, 29.5)])), UP]
    assert lower - upper < 0.001


@pytest.mark.parametrize("name", [*PAPER_UNITS, *emotions()])
def test_no_expression_folds_the_skin_or_puts_teeth_through_skin(model, hold, name):
    state, skin = hold(**{name: 1}), model.skin
    triangles = triangulate(skin.quads, skin.chart)
    outer = triangles[(skin.mouth_ring[triangles] >= 4).all(axis=1) & (skin.chart[triangles, 2] > -30).all(axis=1)]
    lower = model.lower_teeth.points @ state.jaw[:3, :3].T + state.jaw[:3, 3]
    points = np.vstack([model.upper_teeth.points, lower])
    points = points[points[:, 2] > (teeth.ARCH_DEPTH + 10) / 1000]
    # A tooth that has come through has the outside of the face behind it.
    assert np.isinf(cast(state.points, outer, points, np.array([0, 0, -1.0]), 0.015)).all()

    sides = [
        np.cross(p[outer[:, 1]] - p[outer[:, 0]], p[outer[:, 2]] - p[outer[:, 0]]) for p in (skin.points, state.points)
    ]
    open_skin = (skin.eye_ring[outer] > 11).all(axis=1) & (skin.mouth_ring[outer] > 8).all(axis=1)
    assert ((sides[0] * sides[1]).sum(axis=1)[open_skin] > 0).all()


@pytest.mark.parametrize("regime", ["full", "random"])
def test_a_minute_of_activation_keeps_the_volume_and_returns_to_rest(model, regime):
    simulation, flesh, random = FaceSimulation(model), model.tissue.flesh, np.random.default_rng(0)
    rest, count = point_volumes(flesh.rest, flesh.prisms).sum(), len(model.muscles)
    for step in range(300):
        jumpy = random.random(count) if step % 2 else random.random(count) < random.random()
        simulation.step(np.ones(count) if regime == "full" else jumpy, 0.2)
        if step % 5 == 0:
            volume = point_volumes(flesh.rest + simulation.tissue.moved.numpy()[0], flesh.prisms).sum()
            assert volume == pytest.approx(rest, rel=0.05)
    assert np.abs(simulation.tissue.moved.numpy()).max() > 0.005
    simulation.step(np.zeros(count), 1.5)
    assert simulation.state().points == pytest.approx(model.skin.points, abs=5e-5)


def test_faces_in_a_batch_reset_alone_and_survive_nonsense(model):
    simulation, count = FaceSimulation(model, 3), len(model.muscles)
    simulation.step([np.ones(count), np.full(count, np.nan), np.full(count, 1e30)], 0.05)
    simulation.reset([0])
    rested, ignored, clamped = (np.abs(simulation.state(face).points - model.skin.points).max() for face in range(3))
    assert max(rested, ignored) < 1e-5
    assert 0.005 < clamped < 0.06
    with pytest.raises(SinewError, match="shape"):
        simulation.step([1, 2])


def test_lids_squeezed_shut_settle(model):
    simulation = FaceSimulation(model)
    simulation.step(excitations({"AU43": 1, "AU07": 1}, model.muscles), 1.0)
    held = simulation.state().points
    simulation.step(None, 0.02)
    assert np.abs(held - model.skin.points).max() < 0.02
    assert np.abs(simulation.state().points - held).max() < 0.001
