"""``sinew bench``."""

import pkgutil
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.errors import SinewError, closest

_NAMES = (
    "opensim, mujoco-legs, mujoco-body, walker, human, errand, start, human-memory, analysis, face, eyes, flesh, "
    "studio, perform or scaling."
)


def command(
    name: Annotated[str, typer.Argument(help=_NAMES)] = "opensim",
    device: DeviceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure speed, as a ratio to a peer in the same run."""
    with simulating():
        from sinew_tasks.benchmarks import ALONE, BENCHMARKS

        if name not in BENCHMARKS:
            raise SinewError(f"{name}: no such benchmark.{closest(name, BENCHMARKS)} Use {_NAMES}")
        from sinew.compute import pick_device

        device = pick_device(device, 1 if name in ALONE else None)
        with progress(f"Measuring {name}") as update:
            figures = pkgutil.resolve_name(f"sinew_tasks.benchmarks.{BENCHMARKS[name]}")(device)
            update(1, 1)
    report(figures, as_json)
