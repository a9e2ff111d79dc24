"""``sinew gait``: from a recorded walk or run to a gait file."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import JsonFlag, report, stdout_to_stderr
from sinew.files import check_output


def command(
    recording: Annotated[Path, typer.Argument(help="Angles (.mot, .sto), markers (.trc, .c3d) or a .bvh.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The .json gait to write.")],
    forces: Annotated[Path | None, typer.Option(help="A table of ground forces, or an ExternalLoads .xml.")] = None,
    subject: Annotated[Path | None, typer.Option(help="The person's scaled .osim model, with its markers.")] = None,
    symmetric: Annotated[bool, typer.Option("--symmetric", help="Average the two legs, losing any limp.")] = False,
    credits: Annotated[str, typer.Option(help="The recording's source and licence.", show_default=False)] = "",
    as_json: JsonFlag = False,
) -> None:
    """Turn a recorded walk or run into one cycle of a gait, for a policy to imitate."""
    check_output(output, (".json",))
    with stdout_to_stderr():
        import numpy as np

        from sinew.motion.gait import save_gait
        from sinew.motion.gait_capture import capture_gait

        gait = capture_gait(recording, forces, subject, symmetric)
        save_gait(replace(gait, credits=credits or gait.credits), output)
    loads = np.array([gait.loads["right"], gait.loads["left"]])
    figures = {
        "speed": gait.speed,
        "cadence": 120 / gait.period,
        "stance_right": (loads[0] > 0).mean(),
        "stance_left": (loads[1] > 0).mean(),
        "flight": (loads.sum(axis=0) == 0).mean(),
        "peak_ground_force": loads.max(),
    }
    report(figures | {"gait": output}, as_json)
