"""Reading a motion for a body to perform."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body
from sinew.errors import SinewError
from sinew.motion.reading import TrialCfg, read_trial
from sinew.motion.reference import Reference, followable, why_cannot_follow


def read_reference(body: Body, path: str | Path, cfg: TrialCfg | None = None) -> Reference:
    """A BVH, marker or coordinate file, retargeted so that the body can follow it."""
    if reason := why_cannot_follow(body) or (not body.muscles and f"{body.name} has no muscles to perform with."):
        raise SinewError(reason)
    trial = read_trial(body, path, cfg)
    if reason := why_cannot_follow(body, trial):
        raise SinewError(f"{path}: {reason}")
    locked = [each.locked for each in body.coordinates]
    notes = (*trial.notes, *["The file's measured forces are not used."] * bool(trial.loads))
    return followable(body, replace(trial, poses=np.where(locked, body.default_pose, trial.poses), notes=notes))
