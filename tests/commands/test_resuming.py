"""Going on after a checkpoint is damaged, and keeping a folder to one run."""

import errno
import fcntl
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from sinew import SinewError
from sinew.control.policy_file import load_checkpoint
from sinew_tasks.launch import Run
from sinew_tasks.training.folder import find_restart, locked
from sinew_tasks.training.runs import train

RELEASED = Path(__file__).parents[1] / "released" / "6c66352"
WEIGHT = torch.arange(1000.0)
DAMAGE = {
    "empty": lambda whole: b"",
    "cut": lambda whole: whole[: len(whole) // 2],
    "zeroed": lambda whole: bytes(len(whole)),
    "flipped": lambda whole: whole[:3000] + bytes([whole[3000] ^ 1]) + whole[3001:],
}


def write(folder, number, damage=bytes, **options):
    path = folder / f"model_{number}.pt"
    torch.save({"actor_state_dict": {"weight": WEIGHT}, "infos": {"iterations": number}}, path, **options)
    path.write_bytes(damage(path.read_bytes()))
    return path


@pytest.mark.parametrize("kind", DAMAGE)
def test_the_newest_sound_checkpoint_is_chosen_and_the_damaged_are_kept(tmp_path, kind):
    paths = [write(tmp_path, number, DAMAGE[kind] if number > 9 else bytes) for number in (8, 9, 10, 11)]
    (tmp_path / "model_11.pt.damaged").write_text("from before")
    contents, restart = sorted(path.read_bytes() for path in tmp_path.iterdir()), find_restart(tmp_path)
    assert (restart.path, restart.history) == (paths[1], {"iterations": 9})
    assert "cannot read model_11.pt, model_10.pt, so the run goes on from model_9.pt" in restart.set_aside()
    assert sorted(path.read_bytes() for path in tmp_path.iterdir()) == contents
    assert not find_restart(tmp_path).damaged


def test_no_flipped_byte_changes_what_is_loaded(tmp_path):
    whole = (path := write(tmp_path, 1)).read_bytes()
    for at in [*range(0, len(whole) - 600, 41), *range(len(whole) - 600, len(whole))]:
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        try:
            checkpoint = load_checkpoint(path)
        except SinewError:
            continue
        assert torch.equal(checkpoint["actor_state_dict"]["weight"], WEIGHT), at
        assert checkpoint["infos"] == {"iterations": 1}, at


def test_checkpoints_without_sums_load(tmp_path):
    write(tmp_path, 1, _use_new_zipfile_serialization=False)
    torch.serialization.set_crc32_options(False)
    try:
        write(tmp_path, 2)
    finally:
        torch.serialization.set_crc32_options(True)
    assert [load_checkpoint(tmp_path / f"model_{n}.pt")["infos"]["iterations"] for n in (1, 2)] == [1, 2]


def test_with_no_sound_checkpoint_nothing_is_touched(tmp_path, refusal):
    paths = [write(tmp_path, number, damage) for number, damage in enumerate(DAMAGE.values())]
    contents = [path.read_bytes() for path in paths]
    assert "model_3.pt: not a checkpoint" in refusal("train", "Sinew-Walk-v0", "-o", tmp_path)
    assert [path.read_bytes() for path in paths] == contents


@pytest.mark.parametrize("name", ["walk_run", "sac_run"])
def test_a_run_of_either_library_goes_on_from_before_the_damage(tmp_path, name):
    checkpoint = load_checkpoint(RELEASED / name / "model_1.pt")
    # An earlier release took `weight: no` as 0.
    checkpoint["infos"]["overrides"]["env"]["rewards"] = {"effort": {"weight": False}}
    torch.save(checkpoint, tmp_path / "model_1.pt")
    (tmp_path / "model_2.pt").write_bytes(damaged := DAMAGE["flipped"]((tmp_path / "model_1.pt").read_bytes()))
    notes = []
    figures = train("Sinew-Walk-v0", Run(device="cpu"), tmp_path, iterations=2, note=notes.append)
    assert (figures["resumed_from"], load_checkpoint(tmp_path / "model_2.pt")["iter"]) == (1, 2)
    assert len(notes) == 1 and "cannot read model_2.pt" in notes[0]
    assert (tmp_path / "model_2.pt.damaged").read_bytes() == damaged


@pytest.mark.parametrize("command", [("train", "Sinew-Walk-v0"), ("experiments",)])
def test_a_second_run_in_a_folder_is_refused(tmp_path, refusal, command):
    with locked(tmp_path / "run"):
        for _ in range(2):
            assert "run: another run is using this folder" in refusal(*command, "-o", "run")
        assert [path.name for path in (tmp_path / "run").iterdir()] == [".lock"]
    assert not list(tmp_path.iterdir())


def test_the_lock_dies_with_its_process(tmp_path):
    program = "import fcntl; fcntl.flock(file := open('.lock', 'a'), fcntl.LOCK_EX); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(SinewError, match="another run"), locked(tmp_path):
            pass
        holder.kill()
        holder.wait()
    with locked(tmp_path):
        assert (tmp_path / ".lock").exists()


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_stops_no_run(tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr(fcntl, "flock", flock)
    with locked(tmp_path / "run"):
        write(tmp_path / "run", 1)
    assert [path.name for path in (tmp_path / "run").iterdir()] == ["model_1.pt"]
