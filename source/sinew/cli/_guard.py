"""The checks that stand round every command, so that none need remember them."""

import functools
import os
from collections.abc import Callable
from pathlib import Path

from sinew.errors import SinewError
from sinew.files import cache_root
from sinew.safeguards import GUARD, naming_full_disk

OUTPUTS = {"output": "-o", "save": "--save", "sheet": "--sheet", "ablation": "--ablation", "tables": "--tables"}
"""The parameters that name what a command writes, and their flags. A file that any other names is an input."""
_UPDATING = ("train", "experiments", "studio", "predict")
"""These go on from files of their own, and write them again."""


def _paths(value: object) -> list[str | Path]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str | Path)]


def guarded(name: str, command: Callable[..., None]) -> Callable[..., None]:
    """``command``, kept from replacing a file that it is given or reads, and from writing two things to one file."""

    @functools.wraps(command)
    def run(**options: object) -> None:
        inputs = [path for key, value in options.items() if key not in OUTPUTS for path in _paths(value)]
        outputs, flags = [(flag, path) for key, flag in OUTPUTS.items() for path in _paths(options.get(key))], {}
        with (
            GUARD.during(inputs, None if name in _UPDATING else cache_root()),
            naming_full_disk(", ".join(str(path) for _, path in outputs) or "the output"),
        ):
            for flag, path in outputs:
                GUARD.writing(path)
                if (first := flags.setdefault(os.path.realpath(path), flag)) != flag:
                    raise SinewError(f"{path}: both {first} and {flag} name this file. Name two.")
            command(**options)

    return run
