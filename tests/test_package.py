"""``import sinew``, and the launcher."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sinew

ROOT = Path(__file__).resolve().parents[1]


def python(program, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OMP_")} | variables
    return subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=True)


def test_the_reference_describes_just_the_public_names():
    described = re.findall(r"^\| `(\w+)", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    assert sorted(described) == sinew.__all__
    assert all(getattr(sinew, name).__name__ == name for name in sinew.__all__)
    assert not hasattr(sinew, "nonsense")


def test_importing_loads_nothing_heavy():
    loaded = python("import sys, sinew; sinew.SinewError; print(*sys.modules)").stdout.split()
    assert not {"torch", "warp", "pxr", "numpy", "isaaclab"} & set(loaded)


def test_nothing_starts_isaac_lab_before_the_input_is_checked():
    modules = ("locomotion.runs", "skills.runs", "face.runs", "training.runs", "scripting", "studio.session")
    done = python(f"import sys, {', '.join(f'sinew_tasks.{name}' for name in modules)}; print(*sys.modules)")
    assert "isaaclab.sim.simulation_context" not in done.stdout.split() and not done.stderr


@pytest.mark.parametrize(("given", "spins"), [({}, "0"), ({"OMP_WAIT_POLICY": "ACTIVE"}, "30000000000")])
def test_openmp_does_not_spin_unless_the_user_says_so(given, spins):
    assert f"GOMP_SPINCOUNT = '{spins}'" in python("import sinew, torch", OMP_DISPLAY_ENV="VERBOSE", **given).stderr


def test_an_openmp_that_loaded_first_gets_more_threads_than_cores():
    program = """
import os, time, torch
before = len(os.listdir("/proc/self/task"))
import sinew
for _ in range(500):
    if len(os.listdir("/proc/self/task")) - before > len(os.sched_getaffinity(0)):
        break
    time.sleep(0.02)
else:
    raise SystemExit(1)
print(int(torch.ones(2**20).sum()))
"""
    assert python(program).stdout.split() == [str(2**20)]


def test_a_model_is_loaded_and_simulated_without_importing_it_first(tmp_path, monkeypatch):
    monkeypatch.setenv("SINEW_CACHE", str(tmp_path))
    (model := tmp_path / "pendulum.xml").write_text(
        '<mujoco><worldbody><site name="a" pos="0.1 0 1.2"/><body name="rod" pos="0 0 1"><joint name="pin" axis="0 1 0"'
        ' range="-60 60"/><geom type="capsule" fromto="0 0 0 0 0 -0.3" size="0.03"/><site name="b" pos="0.05 0 -0.1"/>'
        '</body></worldbody><tendon><spatial name="t"><site site="a"/><site site="b"/></spatial></tendon><actuator>'
        '<muscle name="flexor" tendon="t" force="300" lengthrange="0.2 0.35"/></actuator></mujoco>'
    )
    assert sinew.load_body(model).muscle_names == sinew.load_body(sinew.body_path(model)).muscle_names == ["flexor"]
    with pytest.raises(sinew.SinewError, match="sinew import"):
        sinew.write_layer(model, sinew.load_body(model), tmp_path / "layer.usda")
    with sinew.open_world(humans={"it": sinew.HumanCfg(model)}, copies=2, device="cpu") as world:
        world.humans["it"].excite({"flexor": [0.0, 0.5]})
        world.step(0.3)
        assert world.humans["it"].angle("pin").diff().item() < -0.2


@pytest.mark.skipif(Path(sys.prefix) != ROOT / ".venv", reason="the launcher would install another environment")
def test_the_launcher_runs_from_anywhere_and_names_a_library_that_does_not_load(tmp_path):
    (tmp_path / "libOpenGL.so.0").write_text("not a library")
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    done = subprocess.run([ROOT / "sinew.sh", "--run", "pwd"], cwd=tmp_path, env=environment, capture_output=True)
    assert done.stdout.decode().strip() == str(tmp_path)
    assert b"libOpenGL.so.0. Try: apt-get install libopengl0" in done.stderr
