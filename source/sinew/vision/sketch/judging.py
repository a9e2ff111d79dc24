"""Judging the planners with ideal eyes and an ideal pen. Run it as ``python -m sinew.vision.sketch.judging``."""

import json
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from sinew.errors import SinewError
from sinew.files import check_output
from sinew.vision.sketch.canvas import SUFFIXES, TARGET, chamfer, draw, save_image
from sinew.vision.sketch.drawings import KINDS, builtin_drawing
from sinew.vision.sketch.looking import look
from sinew.vision.sketch.picture import read_picture
from sinew.vision.sketch.planning import PLANNERS, Planner, load_planner, plan_strokes
from sinew.vision.sketch.quickdraw import read_quickdraw
from sinew.vision.sketch.sheet import side_by_side
from sinew.vision.sketch.strokes import Stroke, sample

SHOWN = 16


def judge(
    drawings: Sequence[tuple[str, Sequence[Stroke]]], planners: Mapping[str, Planner]
) -> tuple[dict[str, dict[str, float]], np.ndarray]:
    """Sketch each named drawing from a PNG of it, through the retina, and compare with the drawing's own strokes.

    Returns:
        Each planner's figures, with distances in canvas widths, and a sheet of ``SHOWN`` evenly spaced drawings.
    """
    rows, groups = {name: [] for name in planners}, []
    shown = np.linspace(0, len(drawings) - 1, SHOWN).round()
    for index, (word, strokes) in enumerate(drawings):
        with tempfile.TemporaryDirectory() as folder:
            save_image(image := draw(strokes), path := Path(folder) / "picture.png")
            remembered = look(read_picture(path))
        group = {word: image, "remembered": remembered}
        for name, planner in planners.items():
            start = time.process_time()
            plan = plan_strokes(remembered, planner)
            seconds, distance = time.process_time() - start, chamfer(plan.strokes, sample(strokes))
            rows[name].append((distance, len(plan.strokes), plan.length, plan.travel, plan.cut > 0, seconds))
            if index in shown:
                group[f"{name}: {distance:.2%}"] = draw(plan.strokes)
        groups += [group] * (index in shown)
    figures, columns = {}, ("chamfer", "strokes", "length", "travel", "capped", "cpu_seconds")
    for name, table in rows.items():
        distances = np.array(table)[:, 0]
        figures[name] = dict(zip(columns, np.mean(table, axis=0).tolist(), strict=True))
        figures[name] |= {"worst_chamfer": distances.max(), "within_target": np.mean(distances <= TARGET)}
        figures[name] |= {"drawings": len(table)}
    return figures, side_by_side(groups, across=2)


def _main(
    quickdraw: Annotated[Path | None, typer.Argument(help="An ndjson file. Default: the built-in drawings.")] = None,
    output: Annotated[Path | None, typer.Option("-o", "--output", help="The side-by-side sheet to write.")] = None,
    each: Annotated[int, typer.Option(min=1, help="Drawings from each category.")] = 1,
    skip: Annotated[str, typer.Option(help="Categories to leave out, with commas between.")] = "",
    policy: Annotated[list[Path] | None, typer.Option(help="Another pen agent to judge; repeatable.")] = None,
) -> None:
    """Print each planner's figures as JSON."""
    if output:
        check_output(output, SUFFIXES)
    if quickdraw:
        categories = read_quickdraw(quickdraw)
    else:
        categories = {kind: [builtin_drawing(kind, seed) for seed in range(each)] for kind in KINDS}
    drawings = [(word, one) for word, some in categories.items() if word not in skip.split(",") for one in some[:each]]
    if not drawings:
        raise SinewError(f"--skip {skip}: no category is left.")
    planners = {name: load_planner(name) for name in PLANNERS}
    figures, sheet = judge(drawings, planners | {path.name: load_planner("doodle", path) for path in policy or ()})
    if output:
        save_image(sheet, output)
    print(json.dumps(figures, indent=1))


if __name__ == "__main__":
    try:
        typer.run(_main)
    except SinewError as error:
        print("error:", error, file=sys.stderr)
        sys.exit(2)
