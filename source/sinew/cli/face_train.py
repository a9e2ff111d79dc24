"""``sinew face-train``: teach a network which muscles give what a tracker sees."""

import time
from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, progress, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.cli.face import HeadOption, TrackerOption
from sinew.files import check_output


def command(
    output: Annotated[Path, output_option("The network to write: .safetensors.")],
    head: HeadOption = None,
    tracker: TrackerOption = "landmarker",
    config: Annotated[
        Path | None, typer.Option(help="YAML with changes to the recipe, such as `pairs: [500]`.")
    ] = None,
    ablation: Annotated[
        Path | None, typer.Option(help="Also write a network trained on the same pairs without normalisation.")
    ] = None,
    device: DeviceOption = None,
    json: JsonFlag = False,
) -> None:
    """Train the expression network for a head and a tracker, on pictures that the head makes of itself."""
    with stdout_to_stderr():
        from dataclasses import replace

        from sinew.compute import pick_device
        from sinew.face.asset import load_face
        from sinew.face.network import save_network
        from sinew.face.pairs import FaceSampler
        from sinew.face.recipe import load_recipe
        from sinew.face.tracking.trackers import open_tracker
        from sinew.face.training import fit_network, train

        for path in filter(None, (output, ablation)):
            check_output(path, (".safetensors",))
        recipe, start, cpu_start = load_recipe(config), time.perf_counter(), time.process_time()
        device = pick_device(device)
        sampler = FaceSampler(load_face(head), open_tracker(tracker, device=device), recipe.picture_size, device)
        with progress("Making pairs") as update:
            network, pairs = train(sampler, recipe, update)
        save_network(network, output)
        figures = {"pairs": len(pairs.poses), "seconds": time.perf_counter() - start}
        figures |= {"cpu_seconds": time.process_time() - cpu_start, "output": output}
        if ablation:
            plain = replace(recipe, normalise=False)
            save_network(fit_network(pairs, sampler.tracker, network.muscles, sampler.rest().features, plain), ablation)
    report(figures, json)
