"""``sinew bench``."""

import importlib
import pkgutil
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.errors import SinewError, closest


def command(
    name: Annotated[
        str,
        typer.Argument(
            help="opensim, mujoco-legs, mujoco-body, human, human-memory, analysis, face, eyes, flesh or scaling."
        ),
    ] = "opensim",
    device: DeviceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure speed, as a ratio to a peer in the same run."""
    with simulating():
        from sinew_tasks import benchmarks

        modules = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
        known = [module.replace("_", "-") for module in modules if not module.startswith("_")]
        if name not in known:
            raise SinewError(f"{name}: no such benchmark.{closest(name, known)} They are {', '.join(known)}.")
        from sinew.compute import pick_device

        device = pick_device(device)
        with progress(f"Measuring {name}") as update:
            figures = importlib.import_module(f"{benchmarks.__name__}.{name.replace('-', '_')}").run(device)
            update(1, 1)
    report(figures, as_json)
