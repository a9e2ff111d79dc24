"""The trials in a folder, each with its forces."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sinew.anatomy.body import Body
from sinew.errors import SinewError
from sinew.formats.table import read_table
from sinew.formats.text import read_text
from sinew.motion.io.loads import loads_from_table
from sinew.motion.io.poses import column_key
from sinew.motion.reading import MOTION_SUFFIXES, TrialCfg, read_markers
from sinew.motion.trial import listing

MAX_FILES = 10_000
_FORCE_WORDS = {"grf", "grfs", "force", "forces", "kinetics", "loads", "external", "externalloads"}
_MOTION_WORDS = {"ik", "angles", "coordinates", "kinematics", "markers", "motion"}
_TABLES = (".mot", ".sto", ".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class TrialFiles:
    """A ``motion``, the ``name`` of its results, and the files that could be its ``forces``: one, if all is well."""

    name: str
    motion: Path
    forces: tuple[Path, ...]


def find_trials(body: Body, folder: Path, forces: Path | None = None) -> tuple[list[TrialFiles], list[str]]:
    """The trials in ``folder``, and notes on what else is there. Their forces lie with them, or in ``forces``.

    A motion and its forces share a name, less words such as ``ik`` and ``grf``.
    """
    if forces and not forces.is_dir():
        raise SinewError(f"--forces {forces}: for a folder of trials, name a folder of forces or leave this out.")
    listed = _listed(folder)
    near = dict.fromkeys([*listed, *(_listed(forces) if forces else ())])
    loads = [path for path in near if _holds_forces(body, path)]
    motions = [path for path in listed if path.suffix.lower() in MOTION_SUFFIXES and path not in loads]
    if not motions:
        raise SinewError(f"{folder}: holds no motion. Trials are files that end in {', '.join(MOTION_SUFFIXES)}.")
    stems, trials, used = Counter(path.stem.lower() for path in motions), [], set(motions)
    for motion in motions:
        own = [path for path in loads if path.parent == (forces or folder) and _key(path) == _key(motion)]
        own = [] if motion.suffix.lower() == ".bvh" or (own and not forces and _has_plates(motion)) else own
        used.update(own)
        # An ExternalLoads file describes the table beside it.
        own = [path for path in own if path.suffix.lower() == ".xml"] or own
        name = motion.stem if stems[motion.stem.lower()] == 1 else f"{motion.stem}_{motion.suffix[1:]}"
        trials.append(TrialFiles(name, motion, tuple(own)))
    notes = []
    if spare := [path.name for path in loads if path not in used]:
        notes.append(f"These forces went with no motion, and were not used: {listing(spare)}.")
    if others := [path.name for path in listed if path not in used and path not in loads]:
        notes.append(f"Neither motions nor forces, and left out: {listing(others)}.")
    return trials, notes


def _has_plates(path: Path) -> bool:
    """Whether this is a C3D file with forces of its own. Those exported from it are often in other axes."""
    with suppress(SinewError, OSError):
        return path.suffix.lower() == ".c3d" and bool(read_markers(path, TrialCfg())[1])
    return False


def _listed(folder: Path) -> list[Path]:
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    if len(paths) > MAX_FILES:
        raise SinewError(f"{folder}: holds {len(paths)} files, and the limit is {MAX_FILES}.")
    return paths


def _words(path: Path) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", path.stem.lower())


def _key(path: Path) -> list[str]:
    return [word for word in _words(path) if word not in _FORCE_WORDS | _MOTION_WORDS]


def _holds_forces(body: Body, path: Path) -> bool:
    """Whether a file has forces and no motion. One that cannot be read is judged by its name."""
    if path.suffix.lower() not in (".xml", *_TABLES):
        return False
    with suppress(SinewError, OSError):
        if path.suffix.lower() == ".xml":
            return "<ExternalLoads" in read_text(path)
        table = read_table(path)
        keys = {column_key(name) for name in table.names}
        posed = any(column_key(name) in keys for name in body.free_coordinates)
        if posed or any(column_key(f"{marker.name}_x") in keys for marker in body.markers):
            return False
        if loads_from_table(table):
            return True
    return not _FORCE_WORDS.isdisjoint(_words(path))
