"""``sinew sketch-train``: teach the pen agent to plan strokes."""

import time
from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.errors import SinewError, closest
from sinew.files import check_output

HELD_OUT = ("house", "mug")


def command(
    output: Annotated[Path, output_option("The pen agent to write: .safetensors.")],
    updates: Annotated[int, typer.Option(min=0, help="Updates on stroke demonstrations.")] = 20_000,
    frames: Annotated[int, typer.Option(min=0, help="Actions that Q-learning tries.")] = 1_400_000,
    quickdraw: Annotated[
        Path | None, typer.Option(help="A Quick, Draw! ndjson file for Q-learning. Default: synthetic strokes.")
    ] = None,
    hold_out: Annotated[
        list[str] | None,
        typer.Option(metavar="WORD", help="A category to leave out; repeatable. Default: house and mug."),
    ] = None,
    start: Annotated[Path | None, typer.Option(help="A pen agent to go on from.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="The same seed gives the same agent on the CPU.")] = 0,
    device: DeviceOption = None,
    json: JsonFlag = False,
) -> None:
    """Train the pen agent, Doodle-SDQ: stroke demonstrations, then Q-learning."""
    with stdout_to_stderr():
        import numpy as np
        import torch

        from sinew.compute import flushing_denormals, pick_device
        from sinew.vision.sketch.doodle.demonstrations import random_strokes
        from sinew.vision.sketch.doodle.network import PenNetwork, load_network, save_network
        from sinew.vision.sketch.doodle.training import imitate, q_learn, reward_share
        from sinew.vision.sketch.quickdraw import read_quickdraw

        check_output(output, (".safetensors",))
        categories = read_quickdraw(quickdraw) if quickdraw else {}
        for word in hold_out or ():
            if word not in categories:
                raise SinewError(f"--hold-out {word}: no such category in --quickdraw.{closest(word, categories)}")
        drawings = [each for word, some in categories.items() if word not in (hold_out or HELD_OUT) for each in some]
        if quickdraw and not drawings:
            raise SinewError(f"{quickdraw}: all its categories are held out. Add another to the file.")

        device, cpu_start = pick_device(device), time.process_time()
        torch.manual_seed(seed)
        network = load_network(start, device) if start else PenNetwork().to(device)
        random = np.random.default_rng([seed, 2])
        unseen = [random_strokes(random, 6) for _ in range(128)]
        # The gradients of unlikely actions underflow.
        with flushing_denormals(), progress("Demonstrations") as update:
            imitate(network, updates, seed, update)
        figures = {"reward_share_before_q_learning": reward_share(network, unseen)}
        with flushing_denormals(), progress("Q-learning") as update:
            q_learn(network, frames, drawings, seed, update)
        figures |= {"reward_share": reward_share(network, unseen), "cpu_seconds": time.process_time() - cpu_start}
        source = "Quick, Draw! by Google, CC BY 4.0" if quickdraw else "synthetic"
        save_network(network, {"drawings": source, "seed": seed}, output)
    report(figures | {"output": output}, json)
