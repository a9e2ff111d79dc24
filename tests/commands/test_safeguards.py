"""No command replaces an input, hides a full disk, or leaves a half-written file."""

import errno
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import torch
import typer
from PIL import Image

from sinew.anatomy.layers import write_layer
from sinew.anatomy.library import body_path, load_body
from sinew.anatomy.usd import write_body
from sinew.cli import _application, main
from sinew.cli._guard import OUTPUTS
from sinew.files import atomic_path, check_input, check_output
from sinew.formats.table import Table, write_table
from sinew.formats.video import VideoWriter, save_picture
from sinew.muscle.fitting import fit_body
from sinew.render.outputs import save_recording
from sinew.render.usd.recording import load_recording
from sinew_tasks.training.ranks import Ranks
from sinew_tasks.training.session import Session

RELEASED = Path(__file__).parents[1] / "released" / "6c66352"
LATIN = os.fsdecode(b"caf\xe9")


@pytest.mark.parametrize(
    "command",
    [
        "walk --imitate @.mot -o @.mot",
        "walk --body @.usda -o walk.mp4 -o @.usda",
        "play Sinew-Walk-v0 --body @.usd -o @.usd",
        "gait @.json -o @.json",
        "gait walk.trc --forces @.json -o @.json",
        "analyze @.usda walk.mot -o results --save @.usda",
        "analyze legs walk.trc --forces @.mot -o results --save @.mot",
        "face clip.mp4 --neutral @.png -o @.png",
        "face --au AU12=1 --head @.usdc -o @.usdc",
        "face-build @.usd -o @.usd",
        "face-train --config @.safetensors -o a.safetensors --ablation @.safetensors",
        "sketch @.png --sheet @.png",
        "sketch-train --start @.safetensors -o @.safetensors",
        "fit @.usda --mass 80 -o @.usda",
    ],
)
@pytest.mark.parametrize("alias", ["mine", "sub/../mine", "link", "hard"])
def test_no_output_replaces_an_input_by_any_of_its_names(refusal, tmp_path, command, alias):
    suffix = re.search(r"@(\.\w+)", command)[1]
    (mine := tmp_path / f"mine{suffix}").write_text("my work")
    (tmp_path / "sub").mkdir()
    (tmp_path / f"link{suffix}").symlink_to(mine)
    (tmp_path / f"hard{suffix}").hardlink_to(mine)
    assert "this is an input" in refusal(*command.replace("@", alias, 1).replace("@", "mine").split())
    assert mine.read_text() == "my work"


def test_every_option_that_writes_is_known_to_the_guard():
    commands = typer.main.get_command(_application()).commands.values()
    writing = {
        parameter.name: parameter.opts
        for command in commands
        for parameter in command.params
        if "-o" in parameter.opts or re.search(r"to write|Also (write|draw)|An image of", parameter.help or "")
    }
    assert writing.keys() == OUTPUTS.keys()
    assert all(flag in writing[name] for name, flag in OUTPUTS.items())


def test_a_file_that_an_input_leads_to_is_an_input(refusal, tmp_path):
    shutil.copy(RELEASED / "elbow.usdc", tmp_path)
    shutil.copy(RELEASED / "weak_elbow.usda", tmp_path)
    (tmp_path / "photos").mkdir()
    for name in ("1.jpg", "2.jpg"):
        Image.new("RGB", (64, 64)).save(tmp_path / "photos" / name)
    (tmp_path / "grf.mot").write_text("time\tf_x\tf_y\tf_z\n0\t0\t1\t0\n1\t0\t1\t0\n")
    (tmp_path / "pose.csv").write_text("time,knee_angle_r (deg)\n0,-10\n1,-20\n")
    (tmp_path / "loads.xml").write_text(
        "<OpenSimDocument><ExternalLoads><objects><ExternalForce name='a'><applied_to_body>calcn_r</applied_to_body>"
        "<force_identifier>f_</force_identifier></ExternalForce></objects><datafile>grf.mot</datafile>"
        "</ExternalLoads></OpenSimDocument>"
    )
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for command in (
        "walk --body weak_elbow.usda -o elbow.usdc",
        "fit weak_elbow.usda --mass 3 -o elbow.usdc",
        "face photos --seconds 0.5 -o photos/2.jpg",
        "analyze walker pose.csv --forces loads.xml -o results --save grf.mot",
    ):
        assert "this is an input" in refusal(*command.split()), command
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


def test_a_command_may_replace_its_earlier_output_and_a_script_what_it_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for mass in ("60", "90"):
        monkeypatch.setattr("sys.argv", ["sinew", "fit", "walker", "--mass", mass, "-o", "me.usda"])
        with pytest.raises(SystemExit, match="0"):
            main()
    assert load_body("me.usda").mass == pytest.approx(90)
    with atomic_path(check_output(check_input("me.usda", 2**30), (".usda",))) as scratch:
        scratch.write_text("new")
    assert Path("me.usda").read_text() == "new"


@contextmanager
def room_for(size):
    """The system refuses to let any file grow past ``size`` bytes."""
    limits, bytecode = resource.getrlimit(resource.RLIMIT_FSIZE), sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        sys.dont_write_bytecode = bytecode


def noise():
    return np.random.default_rng(0).integers(256, size=(64, 64, 3), dtype=np.uint8)


def film(path):
    with VideoWriter(path, 30) as video:
        video.write(noise())


def record(path):
    save_recording(load_recording(RELEASED / "recording_v2.usdc"), path)


def checkpoint(path):
    Session(path.parent, "rsl-rl", {}, Ranks(), "cpu").write({"weights": torch.ones(9999)})


WRITERS = {
    "model_0.pt": checkpoint,
    "body.usda": lambda path: write_body(load_body("walker"), path),
    "body.usdc": lambda path: write_body(load_body("walker"), path),
    "layer.usda": lambda path: write_layer("walker", fit_body(load_body("walker"), mass=80), path),
    "recording.usda": record,
    "recording.usdc": record,
    "table.csv": lambda path: write_table(Table(("a",), np.arange(999.0), np.ones((999, 1))), path),
    "picture.png": lambda path: save_picture(noise(), path),
    "film.mp4": film,
    "film.gif": film,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_names_the_output_and_keeps_what_was_there(tmp_path, name):
    WRITERS[name](path := tmp_path / name)  # With room, it also fills the caches that it needs.
    path.write_text("before")
    with pytest.raises(OSError) as raised, room_for(1024):
        WRITERS[name](path)
    assert (raised.value.errno, raised.value.filename) == (errno.EFBIG, str(path))
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "before"


def test_a_command_says_so_in_one_line(refusal, tmp_path):
    WRITERS["layer.usda"](tmp_path / "me.usda")
    with room_for(1024):
        assert refusal("fit", "walker", "--mass", 80, "-o", "me.usda") == "error: me.usda: File too large.\n"


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_partial_file(tmp_path, ending):
    program = """
import signal, sys
from sinew.files import atomic_path
with atomic_path("whole.txt") as scratch:
    scratch.write_text("whole")
assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
with atomic_path("a.txt") as first, atomic_path("b.txt") as second:
    first.write_text("half"), second.write_text("half"), print(flush=True), sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    restore = {"preexec_fn": lambda: signal.signal(ending, signal.SIG_DFL)}  # Under nohup it would be ignored.
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, **pipes, **restore) as process:
        process.stdout.readline()
        assert len(list(tmp_path.glob(".partial-*"))) == 2
        process.send_signal(ending)
        assert process.wait(30) == -ending
    assert [path.name for path in tmp_path.iterdir()] == ["whole.txt"]


def test_a_name_that_is_not_utf_8_works_or_is_refused_at_once(sinew, refusal, tmp_path):
    strict = {"PYTHONIOENCODING": "utf-8:strict"}
    done = sinew("fit", "walker", "--mass", 80, "-o", f"{LATIN}.usda", cwd=tmp_path, env=strict)
    assert done.returncode == 0 and (tmp_path / f"{LATIN}.usda").is_file(), done.stderr
    shutil.copy(body_path("walker_planar"), tmp_path / f"{LATIN}.usdc")
    for command in (
        ("fit", f"{LATIN}.usdc", "--mass", 80, "-o", "me.usda"),
        ("fit", "walker", "--mass", 80, "-o", f"{LATIN}/me.usda"),
        ("walk", "-o", f"{LATIN}/walk.usd"),
    ):
        assert "not UTF-8" in refusal(*command)
