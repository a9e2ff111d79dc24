"""``Sinew-Face-Expression-v0`` in Isaac Lab."""

import pytest

from sinew import Run, SinewError, evaluate
from sinew_tasks.face import terms
from sinew_tasks.face.runs import open_faces
from sinew_tasks.training.runs import train

TASK = "Sinew-Face-Expression-v0"


def test_the_shipped_policy_comes_nearer_to_scanned_people_than_each_units_own_muscles():
    shipped, units = (evaluate(TASK, Run(policy, None, 4, 1.0, device="cpu")) for policy in (None, "units"))
    assert shipped["success_rate"] >= 0.75
    assert 0 < shipped["error_ratio"] < 0.6 * units["error_ratio"]


def test_a_persons_table_gives_the_goals(tmp_path):
    (table := tmp_path / "person.csv").write_text("AU12,AU01\n0.1,0\n0.9,0.2\n")
    with open_faces(TASK, Run(settings=(f"source={table}",), device="cpu"), 2) as (rollout, _, goal):
        assert goal.command[:, [0, 8]].flatten().tolist() == pytest.approx([0.2, 0.9] * 2)
        # A smile draws the corner of the mouth out, up and back.
        out, up, forwards = goal.markers()[0, 8].tolist()
        assert min(out, up, -forwards) > 0.003
        before = terms.marker_distance(rollout.env)
        rollout.play(0.2)
        assert (terms.marker_distance(rollout.env) < 0.5 * before).all()
    table.write_text("AU12\n0.1\n")
    with pytest.raises(SinewError, match="no expression"):
        evaluate(TASK, Run(settings=(f"source={table}",), device="cpu"))


def test_a_few_hundred_steps_teach_a_policy_through_the_model_and_ppo_goes_on(tmp_path):
    agent = {"num_steps_per_env": 25, "algorithm": {"model_iterations": 3}}
    config, run = {"agent": agent}, Run(num_envs=4, device="cpu")
    train(TASK, run, tmp_path, config, iterations=3)
    learned = evaluate(TASK, Run(tmp_path / "exported" / "policy.safetensors", None, 4, 0.5, device="cpu"))
    assert learned["error_ratio"] < 0.7
    assert train(TASK, run, tmp_path, iterations=4)["resumed_from"] == 3
