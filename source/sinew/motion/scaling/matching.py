"""Which of a file's markers a body can wear, and where."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sinew.anatomy.body import Marker
from sinew.errors import SinewError, closest
from sinew.motion.io.markers import Markers, marker_key
from sinew.motion.io.scale_setup import MAX_MARKERS
from sinew.motion.scaling.marker_sets import recognize, site_of
from sinew.motion.scaling.segments import Guess, Segments, anywhere_near
from sinew.motion.trial import listing

_LISTED = 12
_UNKNOWN_SPREAD = 0.02
"""Metres by which a model's own marker may be off, if its name does not tell what it lies on."""


@dataclass(frozen=True, eq=False)
class Match:
    """A file's markers on a body.

    Args:
        marker_set: The name of their protocol; "" if it is not a known one.
        guesses: The markers that match, where the unscaled body has them.
        columns: Their places in the file.
        unmatched: The file's other markers, and why each is left out.
        missing: The body's own markers that the file lacks.
        sizing: Those of ``guesses`` that are on the head of a body with neither neck nor waist. They tell its size,
            but it does not wear them, or each nod would tilt its pelvis.
    """

    marker_set: str
    guesses: list[Guess]
    columns: list[int]
    unmatched: dict[str, str]
    missing: list[str]
    sizing: list[str]

    def notes(self) -> list[str]:
        """Sentences on which markers matched and which did not."""
        reasons: dict[str, list[str]] = {}
        for name, reason in self.unmatched.items():
            reasons.setdefault(reason, []).append(name)
        names, kind = (
            [each.marker.name for each in self.guesses],
            f" of the {self.marker_set} set" * bool(self.marker_set),
        )
        notes = [f"Matched {len(names)} markers{kind}{': ' * bool(names)}{listing(names, _LISTED)}."]
        notes += [f"Left out, as {reason}: {listing(names, _LISTED)}." for reason, names in reasons.items()]
        if self.sizing:
            notes.append(f"Used for size alone, as the body cannot move its head: {listing(self.sizing, _LISTED)}.")
        return notes + [f"Not in the file, so dropped: {listing(self.missing, _LISTED)}."] * bool(self.missing)


def match_markers(
    segments: Segments, own: list[Marker], markers: Markers, renames: Mapping[str, str], only_own: bool
) -> Match:
    """Pair a file's markers with the body's ``own`` by name, and put the rest where their names say.

    Args:
        renames: The file's marker for one of ``own`` or for a usual name such as ``RASI``; "" leaves it out.
        only_own: Leave the rest out.
    """
    body, by_key = segments.body, {marker_key(marker.name): marker for marker in own}
    seen = np.isfinite(markers.positions[..., 0]).any(axis=0)
    for theirs in renames.values():
        if theirs and theirs not in markers.names:
            raise SinewError(f"{markers.source}: no marker {theirs}.{closest(theirs, markers.names)}")
    meanings = {theirs: name for name, theirs in renames.items()}
    protocol = recognize(meanings.get(name, name) for name in markers.names)
    for name in renames:
        if marker_key(name) not in by_key and name not in markers.names and not site_of(name, protocol):
            raise SinewError(f"--map: {name} is neither a marker of {body.name} nor a usual name, such as RASI.")
    replaced, used = set(map(marker_key, renames)), set[str]()
    guesses, columns, on_head, unmatched = [], [], [], {}
    for column, name in enumerate(markers.names):
        key, found = marker_key(meanings.get(name, name)), site_of(meanings.get(name, name), protocol)
        guess = found and segments.guess(name, *found)
        if marker := by_key.get(key):
            is_like = guess and segments.of_bone[guess.marker.bone] == segments.of_bone[marker.bone]
            guess = replace(guess, marker=marker) if guess and is_like else anywhere_near(marker, _UNKNOWN_SPREAD)
        if key in replaced and name not in meanings:
            unmatched[name] = "--map says"
        elif not seen[column]:
            unmatched[name] = "never seen"
        elif key in used:
            unmatched[name] = "named twice"
        elif only_own and not marker:
            unmatched[name] = "not in the model's marker set"
        elif found and not guess:
            unmatched[name] = f"on a part that {body.name} lacks"
        elif not guess:
            is_keypoint = protocol and not key.endswith(protocol.suffix)
            unmatched[name] = "video keypoints, from which the others come" if is_keypoint else "of no known place"
        else:
            used.add(key)
            guesses.append(guess)
            columns.append(column)
            on_head += [name] if found and found[0].part == "head" and not marker else []
    if len(guesses) > MAX_MARKERS:
        raise SinewError(f"{markers.source}: {len(guesses)} markers are over the limit of {MAX_MARKERS}.")
    missing = [marker.name for key, marker in by_key.items() if key not in used]
    return Match(
        protocol.name if protocol else "", guesses, columns, unmatched, missing, on_head * segments.is_rigid_above
    )
