"""Locomotion on command as a user runs it."""

import json

import pytest

from sinew.control.policy_file import load_policy
from sinew.files import CONFIG
from sinew.formats.table import read_table


def test_a_pushed_walk_climbs_a_slope(sinew, tmp_path):
    options = "--terrain slope:8 --speed 1.0 --push 15 --seconds 4 --device cpu --json -o up.mot -o up.png"
    done = sinew("walk", *options.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["upright_fraction"] == 1
    table = read_table(tmp_path / "up.mot")
    ahead, height = (table.values[:, table.names.index(name)] for name in ("pelvis_tx", "pelvis_ty"))
    assert (height[-1] - height[0]) / (ahead[-1] - ahead[0]) == pytest.approx(0.14, abs=0.03)
    assert (tmp_path / "up.png").stat().st_size > 10_000


def test_the_walkers_policy_starts_the_training_of_another_body(sinew, tmp_path):
    start = CONFIG / "policies" / "velocity_walker.safetensors"
    options = ("--body", "walker_planar", "--num-envs", 16, "--iterations", 6, "--device", "cpu", "--json")
    done = sinew("train", "Sinew-Velocity-v0", "--from", start, "-o", tmp_path, *options)
    assert done.returncode == 0, done.stderr
    trained = load_policy(tmp_path / "exported" / "policy.safetensors")
    before, after = load_policy(start).weights, trained.weights
    assert trained.metadata["roles"] == ["hip_flexion", "knee_angle", "ankle_angle"]
    change = (after["mlp.shared.2.weight"] - before["mlp.shared.2.weight"]).norm() / before[
        "mlp.shared.2.weight"
    ].norm()
    assert 0 < change < 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--terrain lava", "lava"),
        ("--push -3", "--push -3"),
        ("--imitate absent.bvh", "absent.bvh"),
        ("--imitate slow --speed 1", "a recording has its own"),
        ("--terrain rough --seconds 900", "m of ground"),
        ("--body legs --speed 2.8", "trained up to 1.6 m/s"),
        ("--body neck", "trained for another body"),
    ],
)
def test_what_cannot_be_walked_gets_one_line(refusal, arguments, message):
    assert message in refusal("walk", *arguments.split())
