"""From a model in another program's format to a body that is ready to store."""

from collections.abc import Iterable
from pathlib import Path

from sinew.anatomy.body import Body
from sinew.anatomy.checks import check_body
from sinew.anatomy.osim import read_osim
from sinew.anatomy.safe_xml import read_xml
from sinew.errors import SinewError

MYO_SIM = "myo-sim:"


def import_model(model: str | Path, geometry: Iterable[str | Path] = ()) -> Body:
    """The body in an .osim or MJCF file, or in ``myo-sim:NAME``. ``geometry`` names folders of OpenSim meshes."""
    body = _read(str(model), geometry)
    check_body(body, str(model))
    return body


def _read(model: str, geometry: Iterable[str | Path]) -> Body:
    suffix = Path(model).suffix.lower()
    if suffix.startswith(".usd"):
        raise SinewError(f"{model}: this is USD already. Name an .osim or MJCF file.")
    if not model.startswith(MYO_SIM) and (suffix == ".osim" or read_xml(model).tag.lower().startswith("opensim")):
        return read_osim(model, geometry)
    from sinew.anatomy.mjcf import read_mjcf, read_myo_sim

    return read_myo_sim(model.removeprefix(MYO_SIM)) if model.startswith(MYO_SIM) else read_mjcf(model)
