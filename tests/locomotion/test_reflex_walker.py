"""The Song-Geyer reflex walker on real PhysX. The tests share one simulation."""

import numpy as np
import pytest

from sinew.anatomy.library import load_body
from sinew.control.reflex.parameters import SCALES, load_reflexes
from sinew.errors import SinewError
from sinew.motion.gait.recorded import load_gait
from sinew_tasks.locomotion.walk.reflex_rollout import open_reflex_walk
from sinew_tasks.locomotion.walk.reflex_teacher import record_reflexes, steady_gait
from sinew_tasks.locomotion.walk.reflex_tuning import episode_costs

COUNT = 8
REFLEXES = load_reflexes("walker_planar")


@pytest.fixture(scope="module")
def walk():
    with open_reflex_walk("walker_planar", REFLEXES, COUNT, seed=977, device="cpu") as walk:
        yield walk


@pytest.fixture(scope="module")
def run(walk):
    walk.reset(seed=978)
    # The speed takes about six seconds to settle.
    return record_reflexes(walk, 12.0)


def test_reflexes_alone_walk_at_a_persons_speed_and_cadence(run):
    figures = run.trace.figures()
    assert figures["upright_fraction"] >= 7 / 8
    assert 1.1 < figures["speed_mean"] < 1.5
    assert 100 < figures["cadence"] < 125
    assert figures["alternation"] > 0.95


def test_the_shipped_teacher_is_this_walk_and_bears_the_bodys_weight(run):
    shipped = load_gait("reflex")
    gait = steady_gait(run, list(shipped.angles))
    assert (gait.period, gait.speed) == pytest.approx((shipped.period, shipped.speed), rel=0.05)
    assert np.mean(gait.loads["right"]) + np.mean(gait.loads["left"]) == pytest.approx(1.0, abs=0.03)
    for kind in ("angles", "excitations"):
        ours, theirs = (np.array(list(getattr(each, kind).values())) for each in (gait, shipped))
        assert np.sqrt(np.square(ours - theirs).mean()) < 0.03


def test_the_shipped_teacher_covers_the_free_walker_too():
    body, gait = load_body("walker"), load_gait("reflex")
    angles = {name for name in body.free_coordinates if body.coordinates[body.coordinate_index[name]].angular}
    assert (set(gait.angles), set(gait.excitations)) == (angles, set(body.muscle_names))


def test_from_one_start_only_the_candidate_without_stance_reflexes_falls(walk, run):
    sound = walk.parameters.clone()
    walk.parameters[-1, [name.endswith("_force") for name in SCALES]] = 0.0
    walk.reset(seed=5, alike=True)
    walk.parameters = sound
    assert np.ptp(walk.poses(), axis=0).max() < 1e-5
    assert (episode_costs(walk, 2.5)["fallen"] > 0).tolist() == [False] * (COUNT - 1) + [True]


def test_a_body_with_other_muscles_is_refused():
    with pytest.raises(SinewError, match="needs a body with abd_r"), open_reflex_walk("legs", REFLEXES, 1):
        pass
