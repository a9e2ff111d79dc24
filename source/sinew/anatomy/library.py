"""Finding a body by its built-in name or its file."""

import hashlib
import pickle
from pathlib import Path

from sinew.anatomy.body import Body
from sinew.anatomy.builtin import ASSEMBLED, assembled_path
from sinew.anatomy.rig.usd import RIG_VERSION
from sinew.anatomy.usd import read_body, write_body
from sinew.errors import SinewError, closest
from sinew.files import ASSETS, cache_folder

BODIES = ASSETS / "bodies"


def built_in_bodies() -> dict[str, Path]:
    """The file of each body that ships. Where a ``.usda`` lies over a ``.usdc`` of its name, it is the body."""
    return {path.stem: path for pattern in ("*.usdc", "*.usda") for path in sorted(BODIES.glob(pattern))}


def body_path(body: str | Path) -> Path:
    """The USD file that a built-in name or a path stands for. A model in another format is converted."""
    if is_model(body):
        return cached_path(load_body(body))
    shipped = built_in_bodies()
    if str(body) in shipped:
        return shipped[str(body)]
    if str(body) in ASSEMBLED:
        return assembled_path(str(body))
    built_in = [*shipped, *ASSEMBLED]
    if not Path(body).suffix and not Path(body).is_file():
        known = ", ".join(built_in)
        raise SinewError(f"{body}: no such body.{closest(str(body), built_in)} Name a USD file or one of {known}.")
    return Path(body)


def load_body(body: str | Path) -> Body:
    """Read a body, given its built-in name, its USD, .osim or MJCF file, or ``myo-sim:NAME``."""
    if is_model(body):
        from sinew.anatomy.importing import import_model

        return import_model(body)
    return read_body(body_path(body))


def is_model(body: str | Path) -> bool:
    """Whether it names a model in another program's format."""
    return str(body).startswith("myo-sim:") or Path(body).suffix.lower() in (".osim", ".xml", ".mjcf")


def cached_path(body: Body) -> Path:
    """A USD file of ``body`` in the user's cache."""
    path = cache_folder("bodies") / f"{hashlib.sha256(pickle.dumps((RIG_VERSION, body))).hexdigest()[:16]}.usdc"
    if not path.is_file():
        write_body(body, path)
    return path
