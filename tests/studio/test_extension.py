import ast
import ctypes.util
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pxr import Usd

from sinew.face.asset import load_face

HERE = Path(__file__).parent
EXTENSION = HERE.parents[1] / "exts" / "sinew.ui"
STEPS = [
    name.id
    for loop in ast.parse((HERE / "kit_user.py").read_text()).body
    if isinstance(loop, ast.For)
    for name in loop.iter.elts
]


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """The finished process of ``kit_user.py``, and the folder that it worked in."""
    if not (ctypes.util.find_library("vulkan") and list(Path("/usr/share/vulkan/icd.d").glob("*.json"))):
        pytest.skip("omni.ui needs libvulkan1 and mesa-vulkan-drivers")
    folder = tmp_path_factory.mktemp("kit")
    environment = os.environ | {"OMNIUI_HEADLESS": "1", "PYTHONPATH": str(EXTENSION), "OMP_NUM_THREADS": "1"}
    if not ctypes.util.find_library("cuda"):
        if not shutil.which("cc"):
            pytest.skip("without a CUDA driver, omni.ui needs a C compiler")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", folder / "libcuda.so.1", HERE / "no_cuda_driver.c"], check=True)
        environment["LD_LIBRARY_PATH"] = str(folder)
    command = [sys.executable, HERE / "kit_user.py"]
    done = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    return done, folder


def test_the_panels_work_by_mouse_and_keyboard(visit):
    done, _ = visit
    assert [step for step in STEPS if f"passed {step}\n" not in done.stdout] == [], done.stdout
    assert done.returncode == 0

    # omni.ui only logs what a callback raises. The last step raises on purpose, to prove that this would see it.
    (error,) = [line for line in done.stdout.splitlines() if "[error]" in line]
    assert "no_such_attribute" in error

    stage, rest = Usd.Stage.Open(str(visit[1] / "face.usd")), load_face().skin
    skin = next(prim for prim in stage.Traverse() if prim.GetName() == "Skin").GetAttribute("points")
    first, last = (np.array(skin.Get(code)) for code in (stage.GetStartTimeCode(), stage.GetEndTimeCode()))
    lips = np.flatnonzero(rest.mouth_ring == 3)
    corners = lips[[rest.points[lips, 0].argmin(), rest.points[lips, 0].argmax()]]
    outwards, upwards = ((last - first)[corners, :2] * [[-1, 1], [1, 1]]).T
    assert (outwards > 0.002).all() and (upwards > 0.002).all()


def test_the_manifest_names_what_exists_and_only_the_entry_point_needs_kit():
    manifest = tomllib.loads((EXTENSION / "config" / "extension.toml").read_text())
    assert all((EXTENSION / manifest["package"][name]).is_file() for name in ("readme", "icon", "preview_image"))
    entry = EXTENSION / f"{manifest['python']['module'][0]['name'].replace('.', '/')}.py"
    assert "omni.ext.IExt" in entry.read_text()
    for path in (EXTENSION / "sinew_ui").glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        names |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
        foreign = {
            name for name in names if name.split(".")[0] not in {*sys.stdlib_module_names, "sinew_ui", "numpy", "pxr"}
        }
        in_every_kit = {"carb.eventdispatcher", "carb.settings", "omni.ext", "omni.kit.app"}
        assert foreign <= ({*manifest["dependencies"], *in_every_kit} if path == entry else {"omni.ui"})
