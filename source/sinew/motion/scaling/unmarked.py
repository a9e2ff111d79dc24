"""Following markers with a body that wears none, such as a built-in one."""

from dataclasses import replace
from pathlib import Path

from sinew.anatomy.body import Body
from sinew.formats.table import read_table
from sinew.motion.io.markers import markers_from_table
from sinew.motion.io.poses import column_key
from sinew.motion.reading import TrialCfg, motion_kind, read_trial
from sinew.motion.scaling.marker_sets import recognize
from sinew.motion.scaling.segments import Segments
from sinew.motion.scaling.subject import scale_to_markers
from sinew.motion.trial import Trial


def read_on_subject(body: Body, path: str | Path, cfg: TrialCfg) -> tuple[Body, Trial]:
    """A body and its trial. If the file holds markers and the body's legs wear none, it is first scaled to them."""
    if not _needs_markers(body, path, cfg):
        return body, read_trial(body, path, cfg)
    subject = scale_to_markers(body, path, cfg)
    trial = subject.trial or read_trial(subject.body, path, replace(cfg, renames={}))
    first = (
        f"{body.name} wears no markers, so it was scaled to this trial and given them. To keep one body for all of a"
        " person's trials, make it with `sinew scale`."
    )
    own = (note for note in trial.notes if not note.startswith(("Tracked ", "The markers fit poorly")))
    return subject.body, replace(trial, notes=tuple(dict.fromkeys((first, *subject.notes, *own))))


def _needs_markers(body: Body, path: str | Path, cfg: TrialCfg) -> bool:
    kind = motion_kind(path)
    if kind == ".bvh":
        return False
    segments = Segments(body)
    # A model from MuJoCo has a few sites for joining its parts, which are read as markers.
    worn = [segments.of_bone.get(marker.bone, "").partition("_")[0] for marker in body.markers]
    if "pelvis" not in segments.carriers or worn.count("pelvis") > 2 or {"thigh", "shank", "foot"} & set(worn):
        return False
    if kind in (".trc", ".c3d"):
        return True
    table = read_table(path)
    if set(map(column_key, table.names)) & set(map(column_key, body.coordinate_index)):
        return False
    # Only the names matter here, so any unit will do.
    markers = markers_from_table(table, "m")
    return bool(markers and recognize(markers.names))
