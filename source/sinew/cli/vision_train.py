"""``sinew vision-train``: teach the eyes to find a ball among clutter."""

import time
from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.errors import SinewError
from sinew.files import check_output


def command(
    output: Annotated[Path, output_option("The network to write: .safetensors.")],
    scenes: Annotated[int, typer.Option(help="How many scenes to synthesise.")] = 16000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same network on the CPU.")] = 0,
    device: DeviceOption = None,
    json: JsonFlag = False,
) -> None:
    """Train the eyes' perception on random scenes, and judge it on others."""
    with stdout_to_stderr():
        from sinew.compute import pick_device
        from sinew.vision.network import save_network
        from sinew.vision.training import UNSEEN, evaluate, train

        check_output(output, (".safetensors",))
        for name, value, low, high in (("scenes", scenes, 64, 10**6), ("seed", seed, 0, UNSEEN - 1)):
            if not low <= value <= high:
                raise SinewError(f"--{name} {value}: must be from {low} to {high}.")
        device, start = pick_device(device), time.process_time()
        with progress("Training") as update:
            network = train(scenes, seed, device, update)
        save_network(network, output)
        figures = {"scenes": scenes, "cpu_seconds": time.process_time() - start, "output": output}
        figures |= evaluate(network, min(scenes, 800), device)
    report(figures, json)
