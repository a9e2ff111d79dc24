"""``Sinew-Face-Expression-v0`` in Isaac Lab."""

import json

TASK = "Sinew-Face-Expression-v0"


def test_the_right_muscles_reach_the_goal(sinew):
    done = sinew("eval", TASK, "--num-envs", 3, "--seconds", 1.5, "--json")
    assert done.returncode == 0, done.stderr
    figures = json.loads(done.stdout)
    assert figures["success_rate"] == 1
    assert 0 < figures["error_ratio"] < 0.25
