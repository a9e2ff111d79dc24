"""Bodies from MuJoCo's MJCF files."""

import importlib.util
from pathlib import Path

from sinew.anatomy.body import Body
from sinew.anatomy.checks import check_body
from sinew.anatomy.mjcf.compiler import compile_document, quiet_mujoco
from sinew.anatomy.mjcf.convert import body_of_model
from sinew.anatomy.mjcf.document import Document
from sinew.anatomy.mjcf.names import Model
from sinew.errors import SinewError, first_line

__all__ = ["myo_sim_model", "read_mjcf", "read_myo_sim"]

_MYO_SIM_CREDITS = "Converted from {name} of MyoSim (Caggiano, Wang, Durandau, Sartori and Kumar 2022), Apache-2.0."


def _myo_sim_folders() -> list[Path]:
    """Where myo-sim keeps its parts and meshes. Models made from it point there."""
    package = importlib.util.find_spec("myo_sim")
    return [Path(package.origin).parent / "models"] if package and package.origin else []


def read_mjcf(path: str | Path, root: str | Path | None = None) -> Body:
    """Read an MJCF model.

    Its includes and meshes must lie within its own folder, within ``root``, or in the installed myo-sim.
    """
    path = Path(path)
    if root is not None and not Path(root).is_dir():
        raise SinewError(f"--root {root}: no such folder.")
    document = Document(path, [path.parent, *([] if root is None else [Path(root)]), *_myo_sim_folders()])
    model = compile_document(document)
    title = bytes(model.names).partition(b"\0")[0].decode(errors="replace")
    body = body_of_model(model, path.stem, f"Converted from the MJCF model {title!r}.", document.notes, str(path))
    check_body(body, str(path))
    return body


def myo_sim_model(name: str) -> Model:
    """One of myo-sim's models, such as ``myolegs``, as a ``mujoco.MjModel``. Most are composed in code."""
    import myo_sim

    try:
        with quiet_mujoco([]):
            return myo_sim.load_spec(name).compile()
    except ValueError as error:
        raise SinewError(f"myo-sim:{name}: {first_line(error)}.") from None


def read_myo_sim(name: str) -> Body:
    """Read one of the installed myo-sim's models by name, such as ``myolegs``, ``myoarm_r`` or ``myofullbody``."""
    model = myo_sim_model(name)
    notes = [f"{model.nsensor} sensors left out"] if model.nsensor else []
    body = body_of_model(model, name, _MYO_SIM_CREDITS.format(name=name), notes, f"myo-sim:{name}")
    check_body(body, f"myo-sim:{name}")
    return body
