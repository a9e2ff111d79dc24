"""What ``--flesh`` does to a command."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from sinew.errors import SinewError

if TYPE_CHECKING:
    from sinew.anatomy.body import Body


def with_flesh(
    wanted: bool,
    resolution: float | None,
    device: str | None,
    outputs: Sequence[Path],
    body: "Body | str | None",
    instances: int | None,
    seconds: float | None,
) -> AbstractContextManager[None]:
    """Refuse at once what cannot be done, and return a context in which saved recordings have flesh.

    A ``resolution`` implies ``wanted``. ``None`` for the last three leaves their check until the recording is saved.
    """
    if not wanted and resolution is None:
        return nullcontext()
    from sinew.anatomy.library import load_body
    from sinew.formats.table import TABLE_SUFFIXES
    from sinew.render.outputs import fleshed
    from sinew.tissue.flesh.settings import FleshCfg, check_body, check_size

    cfg = FleshCfg(FleshCfg.resolution if resolution is None else resolution, device)
    shown = {path.suffix.lower() for path in outputs} - {*TABLE_SUFFIXES, ".glb", ".bvh"}
    if not shown:
        raise SinewError("--flesh: no output would show it. Add -o with a .mp4, .gif, .png or .usd file.")
    check_size(instances or 1, 0.0 if shown == {".png"} else seconds or 0.0)
    if body is not None:
        check_body(load_body(body) if isinstance(body, str) else body)
    return fleshed(cfg)
