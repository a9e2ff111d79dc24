"""YAML files of settings."""

from pathlib import Path

import yaml

from sinew.errors import SinewError, first_line
from sinew.files import check_input

MAX_BYTES = 2**17


def read_settings(path: Path, kind: str, version: int, layout: str) -> dict:
    """The mapping in a file, less its ``version``. Errors name the ``kind`` of file, and describe its ``layout``."""
    text = check_input(path, MAX_BYTES).read_bytes()
    try:
        settings = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        raise SinewError(f"{where}: not YAML: {getattr(error, 'problem', None) or first_line(error)}.") from None
    if not isinstance(settings, dict):
        raise SinewError(f"{path}: a {kind} {layout}.")
    if settings.pop("version", version) != version:
        raise SinewError(f"{path}: this Sinew reads {kind}s of version {version} only. Upgrade Sinew.")
    return settings
