"""What there is to sketch: a picture, the drawings of a Quick, Draw! file, or the built-in ones."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

from sinew.errors import SinewError, closest
from sinew.vision.sketch.drawings import KINDS, builtin_drawing
from sinew.vision.sketch.picture import Picture, picture_of, read_picture
from sinew.vision.sketch.quickdraw import read_quickdraw
from sinew.vision.sketch.strokes import Stroke

Subject = Callable[[int], Picture]
"""Gives a picture of one category, for any number from 0 up."""


def _builtin(kind: str, number: int) -> Picture:
    return picture_of(builtin_drawing(kind, number))


def _one_of(drawings: list[list[Stroke]], number: int) -> Picture:
    return picture_of(drawings[number % len(drawings)])


@lru_cache(maxsize=1)
def _read(path: Path, version: object) -> dict[str, Subject]:
    """A run checks its file several times before it starts, and a large one takes seconds to read."""
    if path.suffix.lower() == ".ndjson":
        return {word: partial(_one_of, drawings) for word, drawings in read_quickdraw(path).items()}
    picture = read_picture(path)
    return {path.stem: lambda number: picture}


def load_subjects(source: str | Path = "", category: str = "") -> dict[str, Subject]:
    """The subjects by category, or only ``category``. ``source`` is a picture, an .ndjson file, or "" for built-ins."""
    path = Path(source)
    if source:
        subjects = _read(path, path.is_file() and (path.resolve(), path.stat().st_mtime_ns, path.stat().st_size))
    else:
        subjects = {kind: partial(_builtin, kind) for kind in KINDS}
    if not category:
        return dict(subjects)
    if category not in subjects:
        hint = closest(category, subjects) or f" Try {', '.join(list(subjects)[: len(KINDS)])}."
        raise SinewError(f"{category}: no such category in {source or 'the built-in drawings'}.{hint}")
    return {category: subjects[category]}
