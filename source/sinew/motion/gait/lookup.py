"""A gait from whatever names one: a built-in name, a gait file or a recording."""

from functools import lru_cache
from pathlib import Path

from sinew.motion.gait.recorded import Gait, load_gait


@lru_cache(maxsize=32)
def _captured(path: Path, changed: float) -> Gait:
    from sinew.motion.gait.capture import capture_gait

    return capture_gait(path)


def gait_of(recording: str) -> Gait:
    """The gait that has this name, is in this gait file or its text, or is in this recording."""
    path = Path(recording)
    if recording.startswith("{") or path.suffix.lower() in ("", ".json"):
        return load_gait(recording)
    return _captured(path, path.stat().st_mtime if path.exists() else 0.0)
