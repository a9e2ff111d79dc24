"""What ``--character`` does to a command."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from sinew.errors import SinewError


def with_character(wanted: bool, outputs: Sequence[Path], flesh: bool = False) -> AbstractContextManager[None]:
    """Refuse at once what cannot be done, and return a context in which saved recordings show characters."""
    if not wanted:
        return nullcontext()
    from sinew.formats.table import TABLE_SUFFIXES
    from sinew.render.outputs import as_characters

    if flesh:
        raise SinewError("--character: it takes the place of the flesh. Leave out one of them.")
    if not {path.suffix.lower() for path in outputs} - set(TABLE_SUFFIXES):
        raise SinewError("--character: no output would show it. Add -o with a .usd, .mp4, .gif or .png file.")
    return as_characters()
