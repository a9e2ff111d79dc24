"""Telling apart the people and props whose markers share a file."""

import shlex
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import compress

import numpy as np

from sinew.errors import SinewError
from sinew.motion.io.markers import Markers
from sinew.motion.trial import listing

_FEWEST = 3
"""The markers that make a person; a wand or a box may share a name or two with one."""
_UNNAMED = "unnamed"


def one_person(markers: Markers, person: str, is_wanted: Callable[[str], bool], named: Collection[str]) -> Markers:
    """The markers of one person, without their prefix, and those that are nobody's.

    Args:
        person: Whose to take; "" if only one person has the wanted markers.
        is_wanted: Whether a marker, named without its prefix, is of use. A group with too few such is a prop.
        named: Markers that are asked for by their whole name. They stay as they are, and tell whom to take.
    """
    owners, stems = _owners(markers)
    seen = np.isfinite(markers.positions[..., 0]).any(axis=0)
    wanted = [stem.casefold() if shows and is_wanted(stem) else "" for stem, shows in zip(stems, seen, strict=True)]
    useful = {owner: set[str]() for owner in owners}
    for owner, key in zip(owners, wanted, strict=True):
        useful[owner].update([key] if key else [])
    people = [owner for owner, keys in useful.items() if len(keys) >= _FEWEST]
    asked = [name != stem and name in named for name, stem in zip(markers.names, stems, strict=True)]
    if person:
        alike = [owner for owner in useful if owner.casefold() == person.removesuffix(":").casefold()]
        if not (chosen := [person] if person in useful else alike):
            raise SinewError(f"{markers.source}: nobody is called {person}. It holds {listing(list(useful), 20)}.")
    else:
        chosen = [owner for owner in people if owner in compress(owners, asked)]
    notes = []
    if not chosen:
        chosen = people or list(useful)
        if sum(count - 1 for count in Counter(key for owner in people for key in useful[owner]).values()) >= _FEWEST:
            raise SinewError(
                f"{markers.source}: it holds {len(people)} people, {listing(people, 20)}. Choose one in sinew analyze"
                f" or sinew gait, as in --person {shlex.quote(people[0])}."
            )
        if len(set(people) - {_UNNAMED}) > 1:
            notes.append(f"Took {listing(people)} for parts of one person. Pass --person if they are not.")
    taken = {key for owner in chosen for key in useful[owner]}
    # What a prop adds goes with the person, as do markers with no prefix, such as computed joint centres.
    others = {owner for owner in people if owner != _UNNAMED or len(useful[owner] & taken) >= _FEWEST}
    adds = [key and key not in taken and owner not in others for owner, key in zip(owners, wanted, strict=True)]
    kept = [column for column, owner in enumerate(owners) if owner in chosen or asked[column] or adds[column]]
    used = {owners[column] for column in kept} | ({_UNNAMED} - others)
    if left := [owner for owner in useful if owner not in used]:
        notes.append(f"Took the markers of {listing(chosen)}, and left out those of {listing(left, 20)}.")
    names = tuple(markers.names[column] if asked[column] else stems[column] for column in kept)
    return replace(markers, names=names, positions=markers.positions[:, kept], notes=(*markers.notes, *notes))


def _owners(markers: Markers) -> tuple[list[str], list[str]]:
    """Each marker's owner, and its name without their prefix. With no prefixes, a set of names that repeats tells."""
    repeats = sum(count > 1 for count in Counter(markers.names).values()) >= _FEWEST
    subjects = sorted(markers.subjects, key=lambda subject: -len(subject[1]))
    owners, stems, met = [], [], Counter[str]()
    for name in markers.names:
        owner, _, stem = name.rpartition(":")
        declared = ((who, name[len(prefix) :]) for who, prefix in subjects if prefix and name.startswith(prefix))
        owner, stem = next(declared, (owner, stem))
        met[name] += 1
        if repeats and not owner:
            owner = markers.subjects[met[name] - 1][0] if met[name] <= len(subjects) else str(met[name])
        owners.append(owner.strip() or _UNNAMED)
        stems.append(stem)
    return owners, stems
