"""``sinew perform``."""

import math
from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._character import with_character
from sinew.cli._console import DeviceOption, JsonFlag, progress, report, simulating
from sinew.cli._flesh import with_flesh
from sinew.cli._options import (
    Angles,
    Body,
    Character,
    Contact,
    Flesh,
    FleshResolution,
    Outputs,
    Person,
    Renames,
    Seed,
    Tables,
    Tasks,
    Units,
    Up,
    parse_renames,
)
from sinew.files import check_output


def command(
    motion: Annotated[Path, typer.Argument(help="A .bvh, markers (.trc, .c3d) or coordinates (.mot, .sto, .csv).")],
    output: Outputs = None,
    body: Body = "human",
    start: Annotated[float | None, typer.Option(help="The first time to perform, in seconds.")] = None,
    end: Annotated[float | None, typer.Option(help="The last time to perform, in seconds.")] = None,
    search: Annotated[bool, typer.Option(help="Where the controller alone fails, search for corrections.")] = True,
    beside: Annotated[bool, typer.Option(help="In videos and pictures, show the recording too.")] = True,
    tables: Tables = None,
    character: Character = False,
    flesh: Flesh = False,
    flesh_resolution: FleshResolution = None,
    contact: Contact = "own",
    tasks: Tasks = None,
    angles: Angles = None,
    units: Units = "",
    up: Up = "",
    person: Person = "",
    renames: Renames = None,
    seed: Seed = 0,
    device: DeviceOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Perform a recorded motion by muscles alone, and write a video (perform.mp4 unless -o or --tables is given)."""
    names = parse_renames(renames, "the body's")
    with simulating():
        from sinew.motion.reading import TrialCfg, motion_kind
        from sinew.render.outputs import RECORDING_SUFFIXES
        from sinew_tasks.launch import Run

        motion_kind(motion)
        run = Run(body=body, seed=seed, device=device, contact=contact)
        span = -math.inf if start is None else start, math.inf if end is None else end
        cfg = TrialCfg(None, tasks, angles == "degrees" if angles else None, units, up, names, *span, person)
        outputs = [check_output(path, RECORDING_SUFFIXES) for path in output or ([] if tables else ["perform.mp4"])]
        from sinew_tasks.performing.runs import perform

        with (
            with_flesh(flesh, flesh_resolution, device, outputs, body, 1, None),
            with_character(character, outputs, flesh or flesh_resolution is not None),
        ):
            figures = perform(motion, run, outputs, progress, cfg=cfg, tables=tables, search=search, beside=beside)
    report(figures, as_json)
