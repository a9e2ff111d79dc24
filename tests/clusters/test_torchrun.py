"""Two processes that train one policy, over the loopback interface."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from sinew import SinewError
from sinew.control.policy_file import load_checkpoint
from sinew_tasks.launch import Run
from sinew_tasks.training.runs import checkpoints, train

TASK, PROGRAMS = "Sinew-Walk-v0", Path(sys.executable).parent
SMALL = """
env: {scene: {num_envs: 4}}
agent:
  save_interval: 1
  actor: {hidden_dims: [16, 8]}
  critic: {hidden_dims: [8]}
  algorithm: {lessons: 1, num_learning_epochs: 1, num_mini_batches: 2}
"""
TORCHRUN = "--nproc-per-node 2 --max-restarts 1 --rdzv-backend c10d --rdzv-endpoint 127.0.0.1:0 --local-addr 127.0.0.1"


def newest(folder):
    return max((int(path.stem[6:]) for path in checkpoints(folder)), default=0)


def wait_until(condition, process):
    deadline = time.monotonic() + 900
    while not condition():
        assert process.poll() is None, "torchrun ended early"
        assert time.monotonic() < deadline
        time.sleep(0.1)


def worker(process, rank):
    return next(each for each in psutil.Process(process.pid).children() if each.environ().get("RANK") == str(rank))


@pytest.fixture(scope="module")
def battered(tmp_path_factory):
    """A run that lost a process to SIGKILL, was restarted by torchrun, and then had SIGTERM sent to torchrun."""
    top = tmp_path_factory.mktemp("torchrun")
    folder = top / "run"
    (top / "small.yaml").write_text(SMALL)
    options = ["-o", folder, "--config", top / "small.yaml", "--seed", "7", "--device", "cpu", "--json"]
    command = [PROGRAMS / "torchrun", *TORCHRUN.split(), "--no-python", PROGRAMS / "sinew", "train", TASK, *options]
    environment = os.environ | {"GLOO_SOCKET_IFNAME": "lo", "OMP_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        try:
            wait_until(lambda: newest(folder) >= 2, process)
            writer = worker(process, 0)
            worker(process, 1).kill()
            wait_until(lambda: not writer.is_running(), process)
            at_kill = newest(folder)
            wait_until(lambda: newest(folder) >= at_kill + 2, process)
        finally:
            process.send_signal(signal.SIGTERM)
        return folder, at_kill, json.loads(process.communicate()[0])


def test_ranks_with_different_seeds_end_with_equal_weights(battered):
    ranks = battered[2]["ranks"]
    assert ranks["seeds"] == [7, 8]
    assert ranks["weights"][0] == ranks["weights"][1]


def test_the_run_goes_on_after_a_kill_and_checkpoints_on_sigterm(battered):
    folder, at_kill, figures = battered
    assert figures["interrupted"]
    assert figures["resumed_from"] == at_kill
    assert figures["iterations"] == newest(folder) >= at_kill + 2
    before, after = (
        load_checkpoint(folder / f"model_{each}.pt")["actor_state_dict"] for each in (at_kill, at_kill + 1)
    )
    assert 0 < (after["mlp.shared.0.weight"] - before["mlp.shared.0.weight"]).abs().mean() < 0.01
    assert after["mlp.senses.count"] > before["mlp.senses.count"] > 0


def test_only_rank_zero_writes(battered):
    folder, at_kill, figures = battered
    logs = sorted(folder.glob("events.*"))
    assert len(logs) == 2  # One for each start.
    steps = [event.step for event in EventAccumulator(str(logs[1])).Reload().Scalars("Loss/value")]
    assert steps == list(range(at_kill, figures["iterations"]))


def test_one_process_finishes_what_two_began(battered, tmp_path):
    folder, _, figures = battered
    (tmp_path / checkpoints(folder)[-1].name).write_bytes(checkpoints(folder)[-1].read_bytes())
    alone = train(TASK, Run(device="cpu"), tmp_path, iterations=figures["iterations"] + 1)
    assert alone["resumed_from"] == figures["iterations"]
    assert all(path.is_file() for path in alone["exported"]) and len(alone["exported"]) == 3


@pytest.mark.parametrize(
    ("environment", "device", "message"),
    [
        ({"WORLD_SIZE": "2"}, None, "Start them with torchrun"),
        ({"WORLD_SIZE": "2", "RANK": "2", "LOCAL_RANK": "0"}, None, "RANK=2.*not a place"),
        ({"WORLD_SIZE": "2", "RANK": "1", "LOCAL_RANK": "1"}, "cuda:1", "use cpu or cuda"),
        ({"WORLD_SIZE": "2", "RANK": "1", "LOCAL_RANK": "1"}, "cpu", "cannot reach.*MASTER_ADDR"),
    ],
)
def test_a_broken_launch_is_refused(monkeypatch, tmp_path, environment, device, message):
    for name in ("RANK", "LOCAL_RANK", "MASTER_ADDR", "MASTER_PORT"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(SinewError, match=message):
        train(TASK, Run(device=device), tmp_path)
