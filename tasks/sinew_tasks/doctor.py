"""The checks of ``sinew doctor``. Each returns what it found, or raises."""

import importlib
import os
import platform
from importlib import metadata

from sinew.errors import first_line
from sinew_tasks.launch import Figures, Report, Run

PACKAGES = ("isaaclab-sinew", "isaaclab", "ovphysx", "torch", "warp-lang", "rsl-rl-lib", "usd-exchange")


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _usd() -> str:
    if _version("usd-core") and _version("usd-exchange"):
        raise RuntimeError("usd-core and usd-exchange both own `pxr`. Remove usd-core, and reinstall usd-exchange.")
    from pxr import Usd

    from sinew.anatomy.library import load_body

    muscles = len(load_body("walker").muscles)
    if not Usd.SchemaRegistry().FindConcretePrimDefinition("SinewMuscle"):
        raise RuntimeError("the schema is not registered.")
    return f"USD {'.'.join(map(str, Usd.GetVersion()[1:]))}; the walker has {muscles} muscles"


def _devices() -> str:
    import torch
    import warp as wp

    from sinew.compute import pick_device

    device = pick_device()
    if device != "cpu" and not torch.cuda.is_available():
        raise RuntimeError("Warp sees a GPU, and torch does not.")
    return f"using {device}, of " + ", ".join(f"{each} ({each.name})" for each in wp.get_devices())


def _policy() -> str:
    from sinew_tasks.locomotion.selection import choose

    policy = choose(Run()).policy
    return f"{policy.path.stem}, {sum(weight.numel() for weight in policy.network.parameters())} weights"


def _video() -> str:
    return importlib.import_module("av").Codec("libx264", "w").long_name


def _cache() -> str:
    from sinew.files import cache_folder

    if not os.access(folder := cache_folder(""), os.W_OK):
        raise RuntimeError(f"cannot write in {folder}. Set SINEW_CACHE.")
    return str(folder)


def _kernels() -> str:
    import numpy as np

    from sinew.anatomy.library import load_body
    from sinew.compute import pick_device
    from sinew.muscle.paths import path_geometry

    body, device = load_body("walker"), pick_device()
    knee = body.coordinate_index["knee_angle_r"]
    poses = np.tile(body.default_pose, (3, 1))
    poses[:, knee] = -0.51, -0.5, -0.49
    lengths, arms = path_geometry(body, poses, device)
    if not (error := np.abs((lengths[0] - lengths[2]) / 0.02 - arms[1, :, knee]).max()) < 2e-4:
        raise RuntimeError(f"on {device}, moment arms are {error * 1000:.2f} mm from the slopes of the lengths.")
    return f"on {device}, moment arms are within {error * 1000:.3f} mm of the slopes of the lengths"


def _physics() -> str:
    from sinew_tasks.locomotion.rollout import open_walk
    from sinew_tasks.locomotion.trace import run_walk

    with open_walk(Run(num_envs=16)) as walk:
        figures = run_walk(walk, 3.0)[0].figures()
    found = f"{figures['upright_fraction']:.0%} of 16 walkers are up after 3 s, at {figures['speed_mean']:.2f} m/s"
    if figures["upright_fraction"] < 0.8:
        raise RuntimeError(f"only {found}.")
    return found


def _rendering() -> str:
    import numpy as np

    from sinew.compute import pick_device
    from sinew.graphics.raster.renderer import Renderer
    from sinew.graphics.scene import Camera, Shape

    triangle = Shape(np.array([[0, -1, 0.5], [0, 1, 0.5], [0, 0, 2]]), np.array([[0, 1, 2]]), colors=(1, 0, 0))
    middle = Renderer(64, 64, pick_device()).render([triangle], Camera((5, 0, 1), (0, 0, 1)))[32, 32].astype(int)
    if middle[0] < middle[1:].max() + 40:
        raise RuntimeError(f"a red triangle came out as {middle.tolist()}.")
    return "a red triangle is red"


def check_up(thorough: bool, report: Report) -> Figures:
    """The machine, the packages, and each check's finding. ``ok`` says whether all passed."""
    checks = [_usd, _devices, _policy, _video, _cache, *([_kernels, _physics, _rendering] if thorough else [])]
    findings, ok = {}, True
    for done, check in enumerate(checks, 1):
        try:
            findings[check.__name__[1:]] = f"ok: {check()}"
        except Exception as error:  # Whatever is wrong with an installation is this command's result.
            findings[check.__name__[1:]], ok = f"FAILED: {first_line(error)}", False
        report(done, len(checks))
    machine = f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    return {"ok": ok, "machine": machine, "packages": {name: _version(name) for name in PACKAGES}, "checks": findings}
