"""Which policy a walk gets, and what is refused or warned of."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sinew import Run, SinewError, Tuning, evaluate, play
from sinew_tasks.doctor import check_up
from sinew_tasks.locomotion.selection import IMITATE, TERRAIN, VELOCITY, WALK, choose


@pytest.mark.parametrize(
    ("run", "task", "policy"),
    [
        (Run(), VELOCITY, "velocity_walker"),
        (Run(body="legs"), VELOCITY, "velocity_legs"),
        (Run(body="walker_planar"), WALK, "walker_planar"),
        (Run(terrain="flat"), VELOCITY, "velocity_walker"),
        (Run(terrain="slope:5"), TERRAIN, "terrain_walker"),
        (Run(imitate="slow"), IMITATE, "imitate_walker"),
        (Run(cpg_frequency=1.1), WALK, "walker"),
        (Run(preset="brisk"), WALK, "walker"),
        (Run(preset=Tuning(speed=3.0)), VELOCITY, "velocity_walker"),
        (Run(cpg_amplitude=0.9, turn=0.5), VELOCITY, "velocity_walker"),
        (Run("walker", cpg_left=0.8), WALK, "walker"),
        (Run("goal_walker"), VELOCITY, "goal_walker"),
    ],
)
def test_a_run_gets_the_policy_that_was_trained_for_it(run, task, policy):
    choice = choose(run)
    assert (choice.task, choice.policy.path.stem, choice.notes) == (task, policy, [])


@given(st.floats(0.3, 3.1), st.floats(0.8, 1.25), st.floats(0.5, 1.5))
def test_no_retuning_swaps_in_a_policy_that_did_not_learn_the_speed(speed, frequency, amplitude):
    slowest, fastest = choose(Run(speed=speed, cpg_frequency=frequency, cpg_amplitude=amplitude)).policy.speeds
    assert slowest <= speed <= fastest


@pytest.mark.parametrize(
    ("run", "note"),
    [
        (Run(speed=2.4, cpg_frequency=1.1), "velocity_walker was trained at the CPG's own frequency"),
        (Run(body="walker_planar", speed=2.0), "walker_planar was trained from 0.8 to 1.6 m/s"),
        (Run(body="legs", terrain="slope:5"), "has no policy for Sinew-Terrain-v0, and walks by velocity_legs"),
    ],
)
def test_what_goes_beyond_training_is_said(run, note):
    (said,) = choose(run).notes
    assert note in said


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: choose(Run(terrain="rough", speed=2.0)), "terrain_walker was trained up to 1.5 m/s"),
        (lambda: choose(Run("walker", terrain="rough")), "cannot run Sinew-Terrain-v0"),
        (lambda: choose(Run("velocity_walker"), WALK), "needs one of its own"),
        (lambda: choose(Run("vision")), "not a walking policy"),
        (lambda: play(VELOCITY, Run(terrain="rough")), "needs Sinew-Terrain-v0"),
        (lambda: play("Sinew-Reach-v0", Run(speed=1.0)), "speed: Sinew-Reach-v0 is not a walk"),
        (lambda: evaluate(VELOCITY, Run(turn=0.2)), "turn: an evaluation sets its own"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(SinewError, match=message):
        call()


def test_the_doctor_checks_the_policy_that_a_walk_gets():
    assert check_up(False, lambda done, total: None)["checks"]["policy"].startswith("ok: velocity_walker,")
