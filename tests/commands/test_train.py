"""Training, by ``sinew train`` and by Isaac Lab's own command."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import onnxruntime
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from sinew import SinewError
from sinew.anatomy.library import load_body
from sinew.control.locomotion.policy import load_walk_policy
from sinew.control.policy_file import load_checkpoint
from sinew_tasks.launch import Run
from sinew_tasks.training.runs import checkpoints, train

TASK, PROGRAMS = "Sinew-Walk-v0", Path(sys.executable).parent
SMALL = (
    "env: {scene: {num_envs: 8}}\nagent: {save_interval: 1, actor: {hidden_dims: [32, 16]}, algorithm: {lessons: 2}}\n"
)


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    """A run that was told to stop, and then went on with no options."""
    folder = tmp_path_factory.mktemp("train")
    (folder / "small.yaml").write_text(SMALL)
    command = [PROGRAMS / "sinew", "train", TASK, "-o", folder, "--config", folder / "small.yaml", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        while len(checkpoints(folder)) < 3 and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        first = json.loads(process.communicate()[0])
    return folder, first, train(TASK, Run(), folder, iterations=first["iterations"] + 2)


def test_sigterm_checkpoints_and_the_run_goes_on_from_there(resumed):
    folder, first, second = resumed
    assert first["interrupted"]
    assert (second["resumed_from"], second["iterations"]) == (first["iterations"], first["iterations"] + 2)
    before, after = (load_checkpoint(folder / f"model_{each['iterations']}.pt") for each in (first, second))
    change = (
        after["actor_state_dict"]["mlp.shared.0.weight"] - before["actor_state_dict"]["mlp.shared.0.weight"]
    ).abs()
    assert 0 < change.mean() < 0.01
    logged = EventAccumulator(str(folder)).Reload().Scalars("Loss/value")
    assert [event.step for event in logged] == list(range(second["iterations"]))


def test_the_exports_agree(resumed):
    folder, seen = resumed[0] / "exported", torch.randn(5, 117, generator=torch.Generator().manual_seed(0))
    expected = load_walk_policy(folder / "policy.safetensors", load_body("walker")).network(seen)
    assert expected.abs().max() > 0.1
    assert torch.allclose(torch.jit.load(folder / "policy.pt")(seen), expected, atol=1e-5)
    (actions,) = onnxruntime.InferenceSession(folder / "policy.onnx").run(None, {"obs": seen.numpy()})
    assert actions == pytest.approx(expected.numpy(), abs=1e-4)


def test_stock_isaaclab_trains_a_policy_that_sinew_loads(tmp_path):
    arguments = f"train --task {TASK} --device cpu --num_envs 8 --max_iterations 2 agent.device=cpu".split()
    environment = os.environ | {"VIRTUAL_ENV": sys.prefix}
    done = subprocess.run(
        [PROGRAMS / "isaaclab", *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    (checkpoint,) = tmp_path.glob("logs/rsl_rl/sinew_walk/*/model_1.pt")
    assert load_walk_policy(checkpoint, load_body("walker")).network(torch.zeros(1, 117)).shape == (1, 45)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("env: {rewards: {efort: {weight: 1}}}", "env.rewards.efort is not a setting. Closest: effort"),
        ("env: {rewards: {effort: {func: 'os:system'}}}", "func is not a setting"),
        ("env: {rewards: {effort: {weight: .nan}}}", "weight must be a finite number"),
        ("env: {sim: {dt: -1}}", "dt must be a finite number above 0"),
        ("env: {scene: 3}", "scene must be a group"),
        ("env: {commands: {goal: {speed: [1]}}}", "speed must be a list"),
        ("env: {actions: {cpg: {phase_mode: moon}}}", "Use time or footsteps"),
        ("env: {scene: {robot: {spawn: {body: gone.usd}}}}", "gone.usd: no such file"),
        ("agent: {algorithm: {optimizer: best}}", "optimizer must be one of"),
        ("agent: {num_steps_per_env: 2.5}", "must be a whole number"),
        ("version: 2", "version 1 only"),
        ("- 1", "under `env:` and `agent:`"),
    ],
)
def test_a_broken_config_is_refused(tmp_path, text, message):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(SinewError) as refusal:
        train(TASK, Run(num_envs=2), tmp_path / "run", tmp_path / "config.yaml")
    assert message in str(refusal.value)


def test_a_broken_checkpoint_is_refused_and_kept(tmp_path):
    (tmp_path / "model_7.pt").write_bytes(b"PK junk")
    with pytest.raises(SinewError, match=r"model_7\.pt: not a checkpoint"):
        train(TASK, Run(), tmp_path)
    assert (tmp_path / "model_7.pt").read_bytes() == b"PK junk"
