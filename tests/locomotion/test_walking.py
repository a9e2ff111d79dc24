"""The shipped policy on real PhysX. The tests share one simulation."""

import numpy as np
import pytest

from sinew.motion.gait.bands import read_bands
from sinew_tasks.launch import Run
from sinew_tasks.locomotion.comparison import compare
from sinew_tasks.locomotion.rollout import open_walk
from sinew_tasks.locomotion.trace import run_walk

COUNT = 48


@pytest.fixture(scope="module")
def simulation():
    with open_walk(Run(num_envs=COUNT, seed=977, device="cpu", rough_start=True), "Sinew-Walk-v0") as walk:
        yield walk


@pytest.fixture(scope="module")
def trace(simulation):
    simulation.reset(seed=978)
    return run_walk(simulation, 20.0, lab=True)[0]


@pytest.fixture
def walk(simulation, trace):
    simulation.reset(seed=979)
    yield simulation
    simulation.controller.frequency_scale[:] = simulation.controller.amplitude_scale[
        :
    ] = simulation.controller.reflex_scale[:] = 1.0
    simulation.controller.cfg.phase_mode = "time"
    simulation.set_goal(1.3)


def test_it_walks(trace):
    figures = trace.figures()
    assert figures["upright_fraction"] >= 0.95
    assert 1.1 <= figures["speed_mean"] <= 1.5
    assert 90 < figures["cadence"] < 130
    assert figures["alternation"] > 0.99
    assert figures["foot_slip"] < 0.03
    assert 1.0 <= figures["peak_ground_force"] <= 1.5


def test_the_ground_bears_the_whole_weight(trace):
    assert trace.load[trace.counted].sum(axis=1).mean() == pytest.approx(1.0, abs=0.02)


def test_its_joints_move_like_those_of_a_person_it_never_saw(trace, data):
    folder = data / "motion/rajagopal_walk"
    person = read_bands(*(folder / name for name in ("subject_walk_scaled.osim", "coordinates.sto", "grf_walk.mot")))
    r = compare(trace, person).r
    assert np.mean([r["hip_flexion"], r["knee_flexion"], r["ankle_dorsiflexion"]]) >= 0.85


@pytest.mark.parametrize("scale", [0.85, 1.2])
def test_cadence_follows_the_cpgs_frequency(walk, trace, scale):
    walk.controller.frequency_scale[:] = scale
    figures = run_walk(walk, 6.0)[0].figures()
    assert figures["upright_fraction"] >= 0.9
    assert figures["cadence"] / trace.figures()["cadence"] == pytest.approx(scale, abs=0.06)


@pytest.mark.parametrize("silenced", ["amplitude_scale", "reflex_scale"])
def test_it_falls_without_the_cpg_or_without_the_reflex(walk, silenced):
    getattr(walk.controller, silenced)[:] = 0.0
    assert run_walk(walk, 8.0)[0].figures()["upright_fraction"] <= 0.1


def test_footsteps_can_set_the_phase(walk):
    walk.controller.cfg.phase_mode = "footsteps"
    landings = []
    for _ in range(160):
        legs = walk.controller.legs
        left = legs.stepped[:, 1] & legs.alternated
        walk.step()
        landings += walk.controller.cpg.phase[left].tolist()
    assert len(landings) > 2 * COUNT
    assert np.median(landings) == pytest.approx(np.pi + walk.controller.rate[0] * walk.env.step_dt, abs=0.03)


def test_it_turns_when_asked(walk):
    walk.set_goal(1.2, turn=0.2)
    assert run_walk(walk, 6.0)[0].figures()["upright_fraction"] >= 0.9
    assert walk.controller.legs.heading.median() == pytest.approx(1.2, abs=0.3)


def test_a_push_adds_its_momentum(walk):
    def sideways_after(impulse):
        walk.reset(seed=5)
        walk.push([0.0, impulse, 0.0])
        walk.step()
        data = walk.env.scene["robot"].data
        return (data.body_com_vel_w.torch[..., 1] * data.body_mass.torch).sum(dim=1).mean()

    assert sideways_after(15.0) - sideways_after(0.0) == pytest.approx(15.0, rel=0.25)
