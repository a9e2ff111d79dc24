"""``sinew experiments``."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, note, progress, report, simulating
from sinew.cli._options import NumEnvs, output_option


def command(
    output: Annotated[Path, output_option("The folder of the runs and tables.")] = Path("logs/experiments"),
    iterations: Annotated[int | None, typer.Option(help="Of each run from scratch.  [default: 200]")] = None,
    minutes: Annotated[float | None, typer.Option(help="Stop each run from scratch at this much CPU time.")] = None,
    seeds: Annotated[int | None, typer.Option(help="Runs of each arm.  [default: 3]")] = None,
    body: Annotated[str | None, typer.Option(help="A built-in body, or a USD file.  [default: walker_planar]")] = None,
    start: Annotated[
        Path | None, typer.Option("--from", help="The policy that the phase trials tune. Default: the shipped one.")
    ] = None,
    num_envs: NumEnvs = None,
    starts: Annotated[int | None, typer.Option(help="Unseen starts at each frequency.  [default: 32]")] = None,
    seconds: Annotated[float | None, typer.Option(help="The length of each.  [default: 10]")] = None,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Repeat the walking experiments of Lu and Vinella, beside their figures. Run it again to go on."""
    with simulating():
        from sinew_tasks.locomotion.walk.experiments.plan import plan_for

        sizes = {"iterations": iterations, "minutes": minutes, "seeds": seeds, "starts": starts, "seconds": seconds}
        plan = plan_for(output, body=body, baseline=start and str(start.absolute()), num_envs=num_envs, **sizes)
        from sinew_tasks.locomotion.walk.experiments.running import run_experiments

        results = run_experiments(output, plan, device, progress, note)
    if results["interrupted"]:
        note("Stopped. The same command goes on from here.")
    if as_json:
        report(results, as_json)
    elif not results["interrupted"]:
        print((output / "results.md").read_text(encoding="utf-8"), end="")
