import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# Tests run in two processes, with a core each.
os.environ.setdefault("OMP_NUM_THREADS", "1")
gc.set_threshold(*gc.get_threshold()[:2], 1000)

settings.register_profile("sinew", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("sinew")

QUICK = {
    "anatomy": ("names", "walker_paths"),
    "commands": ("safeguards",),
    "control": ("cpg", "evolution", "motor", "policy_file", "spinal_reflexes"),
    "face": ("tables",),
    "formats": ("image", "settings", "text"),
    "importing": ("osim_files", "osim_parts"),
    "locomotion": ("faults", "learner", "physics"),
    "mjcf": ("mjcf_files", "rig", "wrap_mujoco"),
    "motion": ("c3d", "dynamics", "markers", "sense", "singular_poses", "tables", "terrain"),
    "muscle": ("single_muscle",),
    "released": ("surface",),
    "render": ("renderer", "scenery", "video"),
    "sight": ("sketch_pacing",),
    "skills": ("golf", "sit_to_stand"),
    "studio": ("access", "presets"),
    "tissue": ("flesh", "solver"),
    "vision": ("retina", "sketch_doodle", "sketch_pictures"),
}
"""The files of ``-m quick``, by folder: some of every part, and the walker on PhysX."""


def pytest_itemcollected(item):
    if item.path.stem.removeprefix("test_") in QUICK.get(item.path.parent.name, ()):
        item.add_marker(pytest.mark.quick)


@pytest.fixture(scope="session")
def data():
    """The folder of reference models and recordings, which lies beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data (../shared/data) is absent")
    return folder


@pytest.fixture(scope="session")
def opensim():
    module = pytest.importorskip("opensim")
    module.Logger.removeFileSink()
    module.Logger.setLevelString("Off")
    return module


@pytest.fixture(scope="session")
def sinew():
    """Runs the command line as a user would, and returns the finished process."""

    def run(*arguments, cwd=None, env=None):
        command = [Path(sys.executable).with_name("sinew"), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=os.environ | (env or {}))

    return run


@pytest.fixture
def refusal(tmp_path, monkeypatch, capfd):
    """Runs a bad command in ``tmp_path``, sparing the seconds that a process takes to start, and returns its line."""
    from sinew.cli import main

    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.argv", ["sinew", *map(str, arguments)])
        before = sorted(tmp_path.iterdir())
        capfd.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        out, error = capfd.readouterr()
        assert (stopped.value.code, out, error.count("\n")) == (2, "", 1), error
        assert sorted(tmp_path.iterdir()) == before
        return error

    return run


@pytest.fixture(autouse=True)
def _opensim_defaults():
    """Running OpenSim's tools changes the default muscles of every later model in the process. Undo that."""
    if module := sys.modules.get("opensim"):
        for kind in (module.Thelen2003Muscle, module.Millard2012EquilibriumMuscle):
            module.OpenSimObject.registerType(kind())
