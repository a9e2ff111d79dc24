"""``sinew face-build``: put bones, tissue and muscles inside a head."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, note, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.files import USD_SUFFIXES, check_output


def command(
    output: Annotated[Path, output_option("The face to write: .usd, .usdc or .usda.")],
    mesh: Annotated[
        Path | None, typer.Argument(help="A neutral head: .obj, .ply, .stl or .glb. Default: Sinew's own.")
    ] = None,
    sheet: Annotated[Path | None, typer.Option(help="Also draw its action units and emotions in this .png.")] = None,
    device: DeviceOption = None,
    json: JsonFlag = False,
) -> None:
    """Build a face for `sinew face --head`, in the shape of your own head mesh."""
    with stdout_to_stderr():
        from sinew.compute import pick_device
        from sinew.face.asset import save_face
        from sinew.face.build.fitting import fit_head
        from sinew.face.build.head import build_face
        from sinew.face.sheet import contact_sheet
        from sinew.formats.video import save_picture

        check_output(output, USD_SUFFIXES)
        sheet, device = sheet and check_output(sheet, (".png",)), pick_device(device)
        fit = None if mesh is None else fit_head(mesh)
        note("Fitting the muscles' fibres...")
        model = build_face(None if fit is None else fit.points, device)
        save_face(model, output)
        if sheet:
            save_picture(contact_sheet(model, device), sheet)
    tissue = model.tissue
    figures = {"muscles": len(model.muscles), "fibres": len(tissue.fibres.muscle), "prisms": len(tissue.flesh.prisms)}
    report(figures | ({} if fit is None else {"fit_error_mm": 1000 * fit.distance}) | {"output": output}, json)
