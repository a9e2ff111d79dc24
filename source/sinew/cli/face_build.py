"""``sinew face-build``: put bones, tissue and muscles inside a head."""

from pathlib import Path
from typing import Annotated

import typer

from sinew.cli._console import DeviceOption, JsonFlag, note, report, stdout_to_stderr
from sinew.cli._options import output_option
from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES, check_output

_OTHER_MESHES = (".fbx", ".gltf", ".dae", ".blend", ".3ds", ".off", ".usdz", *USD_SUFFIXES)
"""These are refused as meshes, and not as videos."""


def command(
    output: Annotated[Path, output_option("The face to write: .usd, .usdc or .usda.")],
    source: Annotated[
        Path | None,
        typer.Argument(
            metavar="[INPUT]",
            help="A person's photo, folder, video or webcam[:N]; or a head as .obj, .ply, .stl or .glb. "
            "Default: Sinew's own.",
        ),
    ] = None,
    face: Annotated[int | None, typer.Option(help="Which face, from 1 at the left. Default: the largest.")] = None,
    compare: Annotated[
        Path | None, typer.Option(help="Other pictures of the person, against which to measure the head's landmarks.")
    ] = None,
    judge: Annotated[bool, typer.Option("--judge", help="With --compare: also measure them with dlib.")] = False,
    sheet: Annotated[Path | None, typer.Option(help="Also draw its action units and emotions in this .png.")] = None,
    device: DeviceOption = None,
    json: JsonFlag = False,
) -> None:
    """Build a face for `sinew face --head`, like the person in a photo or video, or in the shape of a mesh."""
    if judge and compare is None:
        raise SinewError("--judge goes with --compare, which names the pictures to judge the head by.")
    with stdout_to_stderr():
        from sinew.compute import pick_device
        from sinew.face.asset import save_face
        from sinew.face.build.fitting import MESH_SUFFIXES, fit_head
        from sinew.face.build.head import build_face
        from sinew.face.build.likeness import build_likeness
        from sinew.face.build.resemblance import Comparison
        from sinew.face.performance import Options
        from sinew.face.sheet import contact_sheet
        from sinew.formats.video import save_picture

        check_output(output, USD_SUFFIXES)
        sheet, device = sheet and check_output(sheet, (".png",)), pick_device(device)
        pictured = source is not None and source.suffix.lower() not in (*MESH_SUFFIXES, *_OTHER_MESHES)
        if face is not None and not pictured:
            raise SinewError("--face chooses a person in a photo or video, and there is none.")
        comparison = Comparison(compare, judge) if compare else None
        if source and pictured:
            likeness = build_likeness(source, Options(face=face), device, note)
            model, warnings = likeness.model, likeness.warnings
            fitted = {"pictures": likeness.pictures, "fit_error_mm": 1000 * likeness.error}
        else:
            fit = None if source is None else fit_head(source)
            note("Fitting the muscles' fibres...")
            model, warnings = build_face(None if fit is None else fit.points, device), []
            fitted = {} if fit is None else {"fit_error_mm": 1000 * fit.distance}
        save_face(model, output)
        if sheet:
            save_picture(contact_sheet(model, device), sheet)
        compared = {"landmark_error_percent": comparison.figures(model, device)} if comparison else {}
    for warning in warnings + (comparison.warnings if comparison else []):
        note(f"warning: {warning}")
    tissue = model.tissue
    figures = {"muscles": len(model.muscles), "fibres": len(tissue.fibres.muscle), "prisms": len(tissue.flesh.prisms)}
    report(figures | fitted | compared | {"output": output}, json)
