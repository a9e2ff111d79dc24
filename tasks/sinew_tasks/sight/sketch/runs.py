"""What ``sinew sketch`` does: one run of ``Sinew-Sketch-v0``, with its canvas kept."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from sinew.vision.sketch.canvas import SUFFIXES, chamfer, draw, save_image
from sinew.vision.sketch.sheet import side_by_side
from sinew_tasks.launch import Figures, Progress, Run, no_progress
from sinew_tasks.skills.rollout import skill_cfg
from sinew_tasks.skills.runs import run_episode

if TYPE_CHECKING:
    from sinew_tasks.sight.sketch.skill import Sketch

TASK = "Sinew-Sketch-v0"
MOST_SHOWN = 64
QUICKDRAW_CREDIT = "Pictures: Quick, Draw!, by the game's players; Google, CC BY 4.0"


def _sheet(skill: "Sketch") -> np.ndarray:
    """(H, W) bytes: each instance's picture, what it remembered, and its canvas."""
    groups = []
    for instance in range(min(len(skill.sittings), MOST_SHOWN)):
        sitting, ink = skill.sittings[instance], skill.canvas.strokes(instance)
        result = f"{chamfer(ink, sitting.picture.points()):.2%}" if ink else "blank"
        pair = {"remembered": sitting.memory.image(), f"drawn, {sitting.planner}: {result}": draw(ink)}
        groups.append({f"picture: {sitting.category[:18]}": 1.0 - sitting.picture.ink} | pair)
    credit = QUICKDRAW_CREDIT if skill.cfg.picture.lower().endswith(".ndjson") else ""
    return side_by_side(groups, across=1 if len(groups) < 4 else 2, side=160, footer=credit)


def sketch(
    run: Run,
    settings: Mapping[str, str],
    outputs: Sequence[Path],
    sheet: Path | None = None,
    progress: Progress = no_progress,
) -> Figures:
    """Draw, write the files, and return the figures.

    Args:
        settings: Those of the skill that are text, which may hold commas.
        outputs: An image gets the first instance's canvas, and any other file the recording.
        sheet: An image for the pictures and their sketches, side by side.
    """
    cfg, refinement = skill_cfg(TASK, run)
    vars(cfg.commands.skill).update(settings)
    recorded = [path for path in outputs if path.suffix.lower() not in SUFFIXES]
    figures, skill = run_episode(TASK, cfg, refinement, recorded, progress)
    skill = cast("Sketch", skill)
    if sheet:
        save_image(_sheet(skill), sheet)
    for path in set(outputs) - set(recorded):
        save_image(draw(skill.canvas.strokes(0), skill.sittings[0].picture.size), path)
    return figures | {"notes": figures.get("notes", []), "files": [*outputs, *([sheet] if sheet else [])]}
