"""The error that bad input raises."""

import difflib
from collections.abc import Iterable, Mapping


class SinewError(ValueError):
    """Input that Sinew cannot use. The message is one line: where, what, and what to do."""


def check_ranges(options: object, ranges: Mapping[str, tuple[float, float]]) -> None:
    """Refuse an attribute of ``options`` that is neither None nor within its range, naming it as a flag."""
    for name, (low, high) in ranges.items():
        if (value := getattr(options, name)) is not None and not low <= value <= high:
            raise SinewError(f"--{name.replace('_', '-')} {value}: must be from {low} to {high}.")


def closest(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, naming the known name most like ``name``; empty if none is."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    match = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.5)
    return f" Closest: {by_lower[match[0]]}." if match else ""


def first_line(error: BaseException) -> str:
    """The gist of another library's exception, for quoting in a one-line message."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return lines[0] if lines else type(error).__name__
