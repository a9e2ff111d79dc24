"""Finding a body by its built-in name or its file."""

from pathlib import Path

from sinew.anatomy.body import Body
from sinew.anatomy.builtin import ASSEMBLED, assembled_path
from sinew.anatomy.usd import read_body
from sinew.errors import SinewError, closest
from sinew.files import ASSETS

BODIES = ASSETS / "bodies"


def built_in_bodies() -> dict[str, Path]:
    """The file of each body that ships. Where a ``.usda`` lies over a ``.usdc`` of its name, it is the body."""
    return {path.stem: path for pattern in ("*.usdc", "*.usda") for path in sorted(BODIES.glob(pattern))}


def body_path(body: str | Path) -> Path:
    """The USD file that a built-in name or a path stands for."""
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
    """Read a body, given its built-in name or its USD file."""
    return read_body(body_path(body))
