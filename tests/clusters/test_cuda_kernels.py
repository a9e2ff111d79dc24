"""Every Warp kernel compiles for CUDA. Warp brings its own compiler, which needs neither a GPU nor a driver."""

import importlib
import re
from pathlib import Path

import pytest
import warp as wp

from sinew.compute import start_warp

ROOT = Path(__file__).resolve().parents[2]
AMPERE = 80
KERNEL = re.compile(r"^\s*@(?:wp|warp)\.kernel\b", re.MULTILINE)

KERNEL_COUNTS = {
    ".".join(path.relative_to(top).with_suffix("").parts): count
    for top in (ROOT / "source", ROOT / "tasks", *ROOT.glob("exts/*"))
    for path in sorted(top.rglob("*.py"))
    if (count := len(KERNEL.findall(path.read_text())))
}


def test_the_search_finds_the_kernels():
    assert {"sinew.muscle.dynamics", "sinew.tissue.kernels", "sinew.graphics.raster.kernels"} <= set(KERNEL_COUNTS)


@pytest.mark.parametrize("name", KERNEL_COUNTS)
def test_kernels_compile_for_cuda(name, tmp_path):
    start_warp()
    module = importlib.import_module(name)
    (ptx,) = wp.compile_aot_module(module, arch=AMPERE, module_dir=tmp_path, use_ptx=True)
    # A kernel that is made inside a function, or is generic, would be left out without a word.
    assert len(re.findall(r"\.entry \w+_cuda_kernel_forward", ptx.read_text())) >= KERNEL_COUNTS[name]
