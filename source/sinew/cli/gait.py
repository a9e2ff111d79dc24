"""``sinew gait``: from a recorded walk or run to a gait file."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import JsonFlag, note, report, stdout_to_stderr
from sinew.cli._options import Angles, Forces, Person, Units, Up, output_option, parse_renames
from sinew.files import check_output


def command(
    recording: Annotated[Path, typer.Argument(help="Angles (.mot, .sto), markers (.trc, .c3d) or a .bvh.")],
    output: Annotated[Path, output_option("The .json gait to write.", "FILE")],
    forces: Forces = None,
    subject: Annotated[Path | None, typer.Option(help="The person's scaled .osim model, with its markers.")] = None,
    symmetric: Annotated[bool, typer.Option("--symmetric", help="Average the two legs, losing any limp.")] = False,
    credits: Annotated[str, typer.Option(help="The recording's source and licence.", show_default=False)] = "",
    start: Annotated[float, typer.Option(help="The first time to use, in seconds.", show_default=False)] = -math.inf,
    end: Annotated[float, typer.Option(help="The last time to use, in seconds.", show_default=False)] = math.inf,
    angles: Angles = None,
    units: Units = "",
    up: Up = "",
    person: Person = "",
    renames: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="OURS=THEIRS", help="The file's name for a coordinate, marker or landmark."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn a recorded walk or run into one cycle of a gait, for a policy to imitate."""
    check_output(output, (".json",))
    names = parse_renames(renames, "Sinew's")
    with stdout_to_stderr():
        import numpy as np

        from sinew.motion.gait.capture import capture
        from sinew.motion.gait.recorded import save_gait
        from sinew.motion.reading import TrialCfg

        cfg = TrialCfg(forces, None, angles == "degrees" if angles else None, units, up, names, start, end, person)
        result = capture(recording, cfg, subject, symmetric)
        gait = replace(result.gait, credits=credits or result.gait.credits)
        save_gait(gait, output)
    for sentence in result.notes:
        note(f"note: {sentence}")
    loads = np.array([gait.loads["right"], gait.loads["left"]])
    figures = {
        "strides": result.strides,
        "speed": gait.speed,
        "cadence": 120 / gait.period,
        "stance_right": (loads[0] > 0).mean(),
        "stance_left": (loads[1] > 0).mean(),
        "flight": (loads.sum(axis=0) == 0).mean(),
        "peak_ground_force": loads.max(),
        "loads": "measured" if result.measured else "estimated",
    }
    report(figures | {"gait": output}, as_json)
